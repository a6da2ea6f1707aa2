"""The gyro's unit and axes, judged by how gravity turns."""

from __future__ import annotations

import numpy as np

from quat_filters.analysis.calibration.arrangements import spelled
from quat_filters.analysis.calibration.axes import DEGREE, match_gravity
from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.inspection.inertial import gravity_reading, gyro_seems_in_degrees, has_gravity
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals
from quat_filters.numerics import Array


def check_gyro(signals: Signals) -> tuple[list[Finding], Array]:
    """Return the findings, and the matrix that mends the gyro, so that one fault does not fail every later check."""
    match = None
    if has_gravity(signals):
        match = match_gravity(signals.t, unbiased_gyro(signals), signals.accel, gravity_reading(signals))
    if match is None:
        unknown = Finding("Axes", "gyro against accelerometer: cannot tell; that takes tilting it well, on the spot")
        if gyro_seems_in_degrees(signals):
            return [_unit(DEGREE), unknown], DEGREE * np.eye(3)
        return [unknown], np.eye(3)

    unchecked = f" (too little turning to check {', '.join(match.unchecked)})" if match.unchecked else ""
    axes = Finding("Axes", f"the gyro agrees with the accelerometer{unchecked}")
    if not match.agrees:
        remedy = f"In the driver, give the gyro's {spelled(match.arrangement)} as its x, y, z{unchecked}."
        axes = Finding("Axes", "the gyro disagrees with the accelerometer", remedy)
    return [_unit(match.factor), axes], match.factor * match.arrangement


def _unit(factor: float) -> Finding:
    if factor == 1:
        return Finding("Units", "the gyro turns as fast as gravity does: its unit is rad/s")
    if factor == DEGREE:
        remedy = "Publish angular velocity in rad/s; for a table, give --unit gyro=deg/s."
        return Finding("Units", "the gyro's unit is deg/s", remedy)
    if factor == 1 / DEGREE:
        remedy = "The gyro's rad/s are taken for deg/s and converted: mend the driver, or give --unit gyro=rad/s."
        return Finding("Units", "the gyro reads 57 times too little", remedy)
    text = f"the gyro reads about {1 / factor:g} times the rate at which gravity turns"
    return Finding("Units", text, "Check that the driver assumes the range to which it has set the gyro.")
