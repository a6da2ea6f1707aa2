"""What the filter node says of itself, in its log and on /diagnostics."""

from __future__ import annotations

import math
from collections.abc import Mapping

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.state import State
from quat_filters.ros.runtime.diagnostics import ERROR, OK, WARN, Status, traffic
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.topics import Input

_NO_HEADING = (
    "`require_heading` holds the output back until a magnetometer, a GNSS attitude or motion has set the heading."
)


def log_events(log: Log, engine: Engine, inputs: Mapping[Source, Input]) -> None:
    for event in engine.take_events():
        text = f"{inputs[Source[event.source.upper()]].topic}: {event.message}"
        if event.is_fault:
            log.warn((event.source, event.kind), text)
        else:
            log.info(text)


def input_status(log: Log, engine: Engine, source: Source, line: Input) -> Status:
    """Return an input's status, and warn if it is silent. The engine's own faults reach the log as events."""
    report = engine.report(source)
    why = "; ".join(report.faults.values())
    level, message = (WARN, why) if why else (OK, "Receiving" if line.received else "Waiting")
    is_expected = source in (Source.IMU, Source.MAGNETOMETER, Source.TEMPERATURE) or line.publishers or line.received
    if not is_expected:
        message = "Not in use"
    elif line.is_silent:
        level, message = ERROR if source == Source.IMU else WARN, line.why_silent()
        if source == Source.MAGNETOMETER:
            message += " Without a magnetometer, set `use_mag` to false."
        log.warn(("silent", source), message)
    elif source == Source.IMU and line.publishers > 1:
        level, message = WARN, f"{line.topic} has {line.publishers} publishers. Give each IMU its own topic and node."
        log.warn("publishers", message)
    counts = {"accepted": report.accepted, "rejected": report.rejected, "why": why}
    return Status(source.name.lower(), level, message, traffic(line) | counts)


def filter_status(log: Log, engine: Engine, state: State, imu: Input, mounting_fault: str) -> Status:
    status = state.status
    level, message = OK, "Running" if status.settled else "Settling"
    if not imu.received or imu.is_silent:
        level, message = ERROR if imu.is_silent else WARN, f"Waiting for {imu.topic}"
    elif mounting_fault:
        level, message = ERROR, mounting_fault
    elif not status.aligned:
        level, message = ERROR, "; ".join(engine.report(Source.IMU).faults.values()) or "Not aligned with gravity yet"
    elif not state.has_attitude:
        level, message = WARN, _NO_HEADING
        log.warn("heading", message)
    elif status.disturbed:
        level, message = WARN, "The magnetic field is disturbed"
    values = {
        "filter": engine.settings.filter,
        "aligned": status.aligned,
        "settled": status.settled,
        "heading aligned": status.heading_aligned,
        "heading source": status.heading_source,
        "at rest": status.at_rest,
        "disturbed": status.disturbed,
    }
    sigmas = {
        f"sigma {axis} (deg)": math.degrees(math.sqrt(abs(variance))) if state.has_attitude else "none"
        for axis, variance in zip("xyz", state.covariance.diagonal(), strict=True)
    }
    return Status("filter", level, message, values | sigmas)
