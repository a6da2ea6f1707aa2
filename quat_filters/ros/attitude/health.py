"""What the filter node says of itself, in its log and on /diagnostics."""

from __future__ import annotations

import importlib.util
import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from quat_filters.estimation.events.tally import EPISODE
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.robot.messages import DISOWNED
from quat_filters.ros.attitude.estimators import Estimators
from quat_filters.ros.runtime.diagnostics import ERROR, OK, WARN, Status, traffic
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.topics import Input
from quat_filters.ros.tf.mounting import Mounting

_EXPECTED = Source.IMU, Source.MAGNETOMETER, Source.TEMPERATURE  # if they are switched on
_PAUSE = 1.0  # s without a sample, and without a tick of the clock
_ADVICE_TURNS = 10  # of the chores, between two looks at the learnt installation
_UBLOX_UNMEASURED = 1000.0  # rad^2
_NO_HEADING = "`{}` holds the output back until a magnetometer, a GNSS attitude, a pose or motion has set the heading."
_NO_FIX = "`require_true_north` holds the output back until a fix has given the declination. Or set `declination`."
_NO_MODEL = "North is magnetic north, and cannot be made true: set `declination`, or install pygeomag."


class Health:
    def __init__(
        self, node: Any, log: Log, estimators: Estimators, inputs: Mapping[Source, Input], mounting: Mounting
    ) -> None:
        self._mounting = mounting
        self._node, self._log, self._estimators, self._inputs = node, log, estimators, inputs
        estimation = estimators.engine.settings.estimation
        self._can_find_north = not math.isnan(estimation.declination) or bool(importlib.util.find_spec("pygeomag"))
        self._clock, self._ticked = 0, time.monotonic()
        self._disowned = -math.inf
        self._is_paused = False
        self._turns = itertools.count()

    def note_disowned_sample(self) -> None:
        self._disowned = time.monotonic()

    def note_attitude(self, values: Sequence[float]) -> None:
        """No receiver is as unsure of a valid heading as ublox 2.3 makes it seem."""
        is_old_ublox = values[4] == values[5] == _UBLOX_UNMEASURED != values[6] > 0.5
        convention = self._estimators.engine.settings.estimation.heading_convention
        if is_old_ublox and convention != HeadingConvention.UBLOX_2_3:
            self._log.warn_once(
                "ublox",
                f"{self._inputs[Source.ATTITUDE].topic} has a yaw variance of {values[6]:.3g} rad^2. If it comes from"
                " ublox 2.3.0 or older, which apt installs, set `heading_convention` to ublox_2_3.",
            )

    def tend(self) -> None:
        self._notice_pause()
        for event in self._estimators.engine.take_events(advise=next(self._turns) % _ADVICE_TURNS == 0):
            source = Source[event.source.upper()]
            text = f"{self._inputs[source].topic}: {self._worded(source, event.kind, event.message)}"
            if event.is_fault:
                self._log.warn((event.source, event.kind), text)
            else:
                self._log.info(text)

    def statuses(self, mounting_fault: str) -> Iterator[Status]:
        yield self._filter_status(mounting_fault)
        yield from (self._input_status(source, line) for source, line in self._inputs.items() if line.is_on)

    def _notice_pause(self) -> None:
        """A paused bag or simulation keeps its publishers, and silences them all. That is no driver's fault."""
        now, clock, imu = time.monotonic(), self._node.get_clock().now().nanoseconds, self._inputs[Source.IMU]
        if clock != self._clock:
            self._clock, self._ticked = clock, now
        stands_still = bool(clock) and now - self._ticked > _PAUSE
        is_paused = bool(imu.publishers) and imu.age > _PAUSE and (stands_still or imu.is_played)
        if is_paused and not self._is_paused:
            self._log.info(f"The bag or simulation that publishes {imu.topic} is paused.")
        self._is_paused = is_paused
        for line in self._inputs.values() if is_paused else ():
            line.excuse()

    def _worded(self, source: Source, kind: str, message: str) -> str:
        """The estimator gets a disowned sample as NaN, and cannot tell the two apart."""
        is_disowned = (source, kind) == (Source.IMU, "not_finite") and time.monotonic() - self._disowned < EPISODE
        return f"dropped a message: {DISOWNED}" if is_disowned else self._mounting.placement.with_frame(kind, message)

    def _faults(self, source: Source) -> str:
        faults = self._estimators.engine.report(source).faults
        return "; ".join(self._worded(source, kind, message) for kind, message in faults.items())

    def _input_status(self, source: Source, line: Input) -> Status:
        """Return an input's status, and warn if it is silent. The engine's own faults reach the log as events."""
        report, why = self._estimators.engine.report(source), self._faults(source)
        level, message = (WARN, why) if why else (OK, "Receiving" if line.received else "Waiting")
        if not (source in _EXPECTED or line.publishers or line.received):
            message = "Not in use"
        elif self._is_paused:
            level, message = OK, "Paused"
        elif line.has_wrong_type or (line.is_silent and source != Source.SET_POSE):
            level, message = ERROR if source == Source.IMU else WARN, line.why_silent()
            if source == Source.MAGNETOMETER:
                message += " Without a magnetometer, set `use_mag` to false."
            self._log.warn(("silent", source), message)
        elif source == Source.IMU and line.publishers > 1:
            level = WARN
            message = f"{line.topic} has {line.publishers} publishers. Give each IMU its own topic and node."
            self._log.warn("publishers", message)
        counts = {"accepted": report.accepted, "rejected": report.rejected, "why": why}
        return Status(source.name.lower(), level, message, traffic(line) | counts)

    def _filter_status(self, mounting_fault: str) -> Status:
        state = self._estimators.state
        status = state.status
        values = {
            "filter": self._estimators.engine.settings.filter,
            "aligned": status.aligned,
            "settled": status.settled,
            "heading aligned": status.heading_aligned,
            "heading source": status.heading_source,
            "magnetic north": status.magnetic_north,
            "vehicle": status.vehicle,
            "at rest": status.at_rest,
            "disturbed": status.disturbed,
        }
        sigmas = {
            f"sigma {axis} (deg)": math.degrees(math.sqrt(abs(variance))) if state.has_attitude else "none"
            for axis, variance in zip("xyz", state.covariance.diagonal(), strict=True)
        }
        for name, record in state.aids.items():
            values |= {f"{name} test ratio": round(record.test_ratio, 2), f"{name} in use": record.used}
        for name, (value, stddev) in state.installation.items():
            values[f"learnt {name}"] = f"{np.round(value, 4).tolist()} +- {np.round(stddev, 4).tolist()}"
        return Status("filter", *self._verdict(mounting_fault), values | sigmas)

    def _verdict(self, mounting_fault: str) -> tuple[bytes, str]:
        state, imu = self._estimators.state, self._inputs[Source.IMU]
        status, needs_north = state.status, self._estimators.engine.settings.estimation.require_true_north
        if self._is_paused:
            return OK, "Paused"
        if not imu.received or imu.is_silent:
            return ERROR if imu.is_silent else WARN, f"Waiting for {imu.topic}"
        if mounting_fault:
            return ERROR, mounting_fault
        if not status.aligned:
            return ERROR, self._faults(Source.IMU) or "Not aligned with gravity yet"
        if status.magnetic_north and not self._can_find_north and (needs_north or self._inputs[Source.FIX].received):
            self._log.warn_once("north", _NO_MODEL)
            return WARN, _NO_MODEL
        if not state.has_attitude:
            parameter = "require_true_north" if needs_north else "require_heading"
            message = _NO_FIX if status.magnetic_north else _NO_HEADING.format(parameter)
            self._log.warn("heading", message)
            return WARN, message
        if status.disturbed:
            return WARN, "The magnetic field is disturbed"
        return OK, "Running" if status.settled else "Settling"
