"""A multirotor thrusts along z, so its x and y accelerometers read only the rotors' drag: minus a coefficient times
the velocity through the air.
"""

from __future__ import annotations

from quat_filters.filters.eskf.aids.parts.travel import believe, body_velocity, depend_on_velocity, misfit
from quat_filters.filters.eskf.errors import ACCEL_BIAS, ATTITUDE, GAIN, MOUNT, VELOCITY, WIND
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, scale
from quat_filters.numerics import kernel

PIVOT_STDDEV = 0.094  # m
_DRAG = 0.35  # 1/s
_DRAG_STDDEV = 0.11
_LEAST_DRAG = 0.15
_SETTLED = 0.05  # rad of tilt error; until then a velocity that runs away would pass for a small coefficient
_MOUNT_STDDEV = 0.02  # rad
_START_SPEED = 2.0  # m/s
WIND_STDDEV = 2.0  # m/s
_GUST = 0.12  # m/s/sqrt(s)
_NOISE = 0.26  # m/s^2
_MISFIT = 0.2  # of the recent misfit, which is taken as noise
_RELEASE = 1.2  # s
_NOISE_TIME = 0.5  # s


@kernel
def start(hypothesis: Hypothesis) -> None:
    for axis in range(2):
        hypothesis.assume(MOUNT + axis, 0.0, _MOUNT_STDDEV**2)
    hypothesis.assume(GAIN, _DRAG, _DRAG_STDDEV**2)


@kernel
def guess_velocity(hypothesis: Hypothesis) -> None:
    hypothesis.assume_vector(VELOCITY, ZERO, _START_SPEED**2)
    hypothesis.is_relative = False


@kernel
def observe(hypothesis: Hypothesis, arrow_of_time: float, dt: float) -> None:
    """Drag is the one force that changes its sign when a recording is played backward."""
    errors, velocity, force = hypothesis.errors, body_velocity(hypothesis), hypothesis.force
    hypothesis.values[GAIN] = max(hypothesis.value(GAIN), _LEAST_DRAG)
    slope = -arrow_of_time * hypothesis.value(GAIN)
    is_settled = errors.variance(ATTITUDE) + errors.variance(ATTITUDE + 1) < _SETTLED**2
    errors.widen(WIND, 2, _GUST**2 * dt)
    for axis in range(2):
        depend_on_velocity(hypothesis, scale(UNIT_MATRIX[axis], slope))
        errors.row[GAIN], errors.row[MOUNT + axis] = -arrow_of_time * velocity[axis] * is_settled, force[2]
        errors.row[ACCEL_BIAS + axis] = 1.0
        errors.compare(force[axis] - slope * velocity[axis] - hypothesis.value(MOUNT + axis) * force[2])
        unlearnt = (not is_settled) * errors.variance(GAIN) * min(velocity[axis] ** 2, _START_SPEED**2 * 10)
        believe(hypothesis, _NOISE**2 + unlearnt + _MISFIT * misfit(hypothesis, axis, _RELEASE, dt), _NOISE_TIME, dt)
