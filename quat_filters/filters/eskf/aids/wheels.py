"""A wheeled or legged vehicle travels along its x axis, forward or backward."""

from __future__ import annotations

import math

from quat_filters.filters.eskf.aids.parts.travel import believe, compare_crosswise, measure_forward, misfit
from quat_filters.filters.eskf.errors import CRUISE, GAIN, MOUNT, VELOCITY
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.quaternion import rotate
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import kernel

PIVOT_STDDEV = 0.5  # m
_MOUNT_STDDEV = 0.035  # rad
_GAIN_STDDEV = 0.04
_LEAST_SLIP = 0.05  # m/s
_SLIP = 0.005  # rad
_DIVE = 0.01  # rad by which the body pitches on its springs, for each m/s^2
_SKID = 0.15  # m: the point that the vehicle turns about moves, by this much
_BOUNCE = 0.25  # m, likewise as it pitches and rolls
_JOLT = 0.5  # m/s, likewise on a kerb or in a lift
_MISFIT = 0.7  # of the recent misfit, which is taken as noise
_RELEASE = 4.0  # s
_SLIP_TIME = 0.7  # s for which slip lasts
_WHEEL_NOISE = 0.05  # m/s, and as a share of the speed
_WHEEL_SLIP = 0.02
_CREEP = 0.005  # m/s
_SLOW = 0.6  # m/s: the speeds of a rover, of a car in town and of one on a highway
_TOWN = 9.0
_HIGHWAY = 25.0
_SPEED_DOUBT = 0.4  # of those speeds
_SPEED_VARIES = 0.15


@kernel
def start(hypothesis: Hypothesis) -> None:
    hypothesis.errors.forget(MOUNT, 2, _MOUNT_STDDEV**2)
    hypothesis.values[MOUNT], hypothesis.values[MOUNT + 1] = 0.0, 0.0
    hypothesis.assume(GAIN, 0.0, _GAIN_STDDEV**2)


@kernel
def guess_speed(hypothesis: Hypothesis, choice: int) -> None:
    """Take the first, second or third guess at the speed."""
    speed = (_SLOW, _TOWN, _HIGHWAY)[choice]
    set_speed(hypothesis, speed * (choice > 0), max(_SPEED_DOUBT * speed, _SLOW) ** 2)
    hypothesis.power, hypothesis.allowance = ((_SPEED_VARIES * speed) ** 2, 0.0, 0.0), _SPEED_VARIES * speed


@kernel
def set_speed(hypothesis: Hypothesis, speed: float, variance: float) -> None:
    errors, forward = hypothesis.errors, rotate(hypothesis.quat, (1.0, 0.0, 0.0))
    hypothesis.assume_vector(VELOCITY, rotate(hypothesis.quat, (speed, 0.0, 0.0)), 0.3**2 + (0.05 * speed) ** 2)
    hypothesis.assume(CRUISE, speed, 0.0)
    errors.depend(VELOCITY, forward)
    errors.row[CRUISE] = 1.0
    errors.widen_along_row(variance)
    hypothesis.is_relative, hypothesis.power, hypothesis.mean_speed = False, (0.0, 0.0, 0.0), speed


@kernel
def keep_speed(hypothesis: Hypothesis, speed: float) -> None:
    """Take the present speed as the cruise, as GNSS leaves off."""
    hypothesis.assume(CRUISE, speed, _SLOW**2 + (_SPEED_DOUBT * speed) ** 2)
    hypothesis.mean_speed = speed
    hypothesis.power = (_SPEED_VARIES * speed) ** 2, hypothesis.power[1], hypothesis.power[2]


@kernel
def stand_still(speed: float, variance: float) -> bool:
    return abs(speed) < _CREEP + (0.0 if math.isnan(variance) else min(3 * math.sqrt(variance), 6 * _CREEP))


@kernel
def roll(hypothesis: Hypothesis, velocity: Vector, dt: float) -> None:
    """Correct by the little that the vehicle moves to the side and upward."""
    (x, y, z), acceleration = hypothesis.rate, math.hypot(hypothesis.change[0], hypothesis.change[1]) / dt
    for axis in (1, 2):
        compare_crosswise(hypothesis, velocity, axis)
        swing = _SKID * z if axis == 1 else _BOUNCE * math.hypot(x, y)
        angle = _SLIP if axis == 1 else math.hypot(_SLIP, _DIVE * acceleration)
        slip = _LEAST_SLIP**2 + (angle * velocity[0]) ** 2 + swing**2
        believe(hypothesis, slip + _MISFIT * misfit(hypothesis, axis, _RELEASE, dt), _SLIP_TIME, dt)
    hypothesis.doubt_lift(_JOLT**2, dt)


@kernel
def measure(hypothesis: Hypothesis, velocity: Vector, speed: float, variance: float, dt: float) -> bool:
    noise = (_WHEEL_NOISE**2 if math.isnan(variance) else variance) + (_WHEEL_SLIP * speed) ** 2
    return measure_forward(hypothesis, velocity, speed, noise + (_SKID * hypothesis.rate[2]) ** 2, dt)
