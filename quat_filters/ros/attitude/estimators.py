"""The node's engine, and with the debug topics a stateless twin that gives imu/rpy/raw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.settings import Settings
from quat_filters.estimation.state import State
from quat_filters.geometry.quaternion import Quaternion, from_euler

_NAN = (math.nan, math.nan, math.nan)
_NO_STATE = State(math.nan, ((math.nan, *_NAN), (_NAN, _NAN, _NAN), _NAN, 0))
_STATELESS = {"filter": "madgwick", "stateless": True, "require_heading": False, "require_true_north": False}


class Estimators:
    def __init__(self, settings: Settings) -> None:
        self.is_compiled = True  # unless the cache lacks the code at the start: loading it later would stall the node
        self._start(settings)

    def add(self, source: Source, t: float, values: Sequence[float]) -> None:
        self.engine.add(source, t, values)
        if self._twin and source == Source.MAGNETOMETER:
            self._twin.add(source, t, values)

    def add_imu(self, t: float, gyro: Sequence[float], accel: Sequence[float]) -> None:
        self.state = self.engine.add_imu(t, gyro, accel)
        self._has_sample = True
        if self._twin:
            self.raw_state = self._twin.add_imu(t, gyro, accel)

    def start_from(self, prior: Learnt | None) -> None:
        if prior != self.engine.settings.prior:
            self._start(replace(self.engine.settings, prior=prior))

    def reset(self) -> None:
        self.state = self.raw_state = _NO_STATE
        for engine in filter(None, (self.engine, self._twin)):
            engine.reset()

    def adopt(self, settings: Settings, *, was_misled: bool = False) -> bool:
        """Take new tunable parameters and mountings. Return whether that made a running filter start afresh."""
        old, new, was_running = self.engine.settings.calibration, settings.calibration, self._has_sample
        settings = replace(settings, prior=self.engine.settings.prior)
        has_used_field = was_running and self.engine.report(Source.MAGNETOMETER).received
        was_misled |= bool(has_used_field) and differ(from_euler(old.mag_mounting), from_euler(new.mag_mounting))
        if was_misled or differ(from_euler(old.mounting), from_euler(new.mounting)):
            self._start(settings)
            return was_running
        if settings.given != self.engine.settings.given:
            self.engine.settings = settings
            self.engine.retune({})
            if self._twin:
                self._twin.settings = settings.changed(_STATELESS)
                self._twin.retune({})
        return False

    def _start(self, settings: Settings) -> None:
        self.engine = Engine(settings)
        self.is_compiled = self.is_compiled and self.engine.load_compiled()
        self._twin = Engine(settings.changed(_STATELESS), 0) if settings.publishing.publish_debug_topics else None
        self.state = self.raw_state = _NO_STATE
        self._has_sample = False


def differ(a: Quaternion, b: Quaternion) -> bool:
    return abs(sum(x * y for x, y in zip(a, b, strict=True))) < 1 - 1e-14
