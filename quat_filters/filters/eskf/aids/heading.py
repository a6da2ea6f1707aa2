"""The heading of two antennas, from true north, and with more of them the tilt."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ATTITUDE, HEADING_DELAY, HEADING_OFFSET, State
from quat_filters.filters.parts.measured_attitude import compare_angles
from quat_filters.geometry.quaternion import from_yaw, integrate, multiply, rotate
from quat_filters.geometry.vector import X_AXIS, Z_AXIS, Vector, dot, write
from quat_filters.numerics import kernel


@kernel
def model(state: State, message: Message, offset: float, out: Measurement) -> None:
    """The baseline's angles at the message's time. The yaw's row is first, where there is one."""
    body = integrate(multiply(state.quat, message.turn), message.rate, message.delay - state.value(HEADING_DELAY))
    baseline = multiply(body, from_yaw(offset + state.value(HEADING_OFFSET)))
    tilt, turn, axes = compare_angles(baseline, message.value, message.variance)
    spin, up = rotate(body, message.rate), rotate(body, Z_AXIS)
    out.begin(message.interval, tuning.SENSOR_EVIDENCE_TIME, tuning.ERROR_TIME, tuning.KNEE)
    if not math.isnan(turn) and message.variance[2] < math.inf:
        x, y, z = rotate(baseline, X_AXIS)
        _add(out, turn, message.variance[2], (-z * x / (x**2 + y**2), -z * y / (x**2 + y**2), 1.0), spin, up)
    for axis in range(2):
        if message.variance[axis] < math.inf:
            _add(out, dot(axes[axis], tilt), message.variance[axis], axes[axis], spin, up)


@kernel
def _add(out: Measurement, residual: float, variance: float, slope: Vector, spin: Vector, up: Vector) -> None:
    row = out.add(residual, variance, 0.0)
    write(row, ATTITUDE, slope)
    row[HEADING_DELAY], row[HEADING_OFFSET] = -dot(slope, spin), dot(slope, up)
