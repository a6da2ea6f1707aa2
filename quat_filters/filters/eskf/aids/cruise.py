"""With no model, the velocity is only held near a cruise. An error of tilt leaks gravity into it, and so shows.

How tightly it can be held is found out as the body moves. A hand or a wave swings it to and fro, which soon averages
out: that is the `power`. A vehicle goes somewhere else, for many seconds: that is the `reach`.
The velocity that turning about a pivot gives is modelled, since it would pass for a bias of the accelerometer.
"""

from __future__ import annotations

import math

from quat_filters.filters.eskf.errors import ATTITUDE, GYRO_BIAS, PIVOT, VELOCITY
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Vector,
    apply,
    blend,
    cross,
    dot,
    scale,
    squared,
    subtract,
    transpose,
    unit,
    write,
)
from quat_filters.numerics import kernel

# The guesses at the start: a body that stays about, one that travels slowly, one that travels fast, and a poor gyro.
_SWING_SPEED = 0.05  # m/s of doubt in the velocity
_SLOW_SPEED = 2.5
_FAST_SPEED = 3.5
_SLOW_REACH = 0.62  # m/s
_FAST_REACH = 3.5
_SLOW_ODDS = 1.3
_FAST_ODDS = 5.0
_POOR_ODDS = 0.05
_POOR = 5.0  # times the prior's bias
_POOR_ALLOWANCE = 0.01  # m/s
# How they are scored.
_EVIDENCE_TIME = 1.0  # s
_EVIDENCE_FLOOR = 0.12  # m/s
_EVIDENCE_ARM = 0.9  # m/s for each rad/s of rocking
# The point that the body turns about, which moves in it.
_PIVOT_STDDEV = 0.7  # m
_PIVOT_TIME = 5.0  # s
# Swing and travel.
_ATTACK = 0.17  # s in which the power rises, and falls
_RELEASE = 8.0
_REACH_ATTACK = 1.8  # s, likewise
_REACH_RELEASE = 56.0
_SWING_TIME = 2.0  # s; a departure that outlasts this is travel
_SWAY = 0.54  # m/s; provided that it is well above this,
_SWAY_OF_ROCKING = 22.0  # and above this for each rad/s of rocking
_ROCKING = 0.085  # rad/s, at which a body counts as swung about
_CALM_REACH = 0.8  # m/s, at which it counts as travelling
# Noise densities of the measurement. Each gain turns a speed in m/s into one.
_LEAST_NOISE = 0.001  # m/s sqrt(s)
_LEVEL_GAIN = 0.94
_VERTICAL_GAIN = 0.8
_TRAVEL_TIME = 9.0  # s for which travel stays the same
_BEND_NOISE = 6.0  # for each rad/s
_BIAS_LEARNT = 0.0016  # rad/s
# Those of the process, likewise.
_CRUISE_GAIN = 0.037
_WANDER_GAIN = 0.026
_CLIMB_GAIN = 0.32
_TILT_GAIN = 0.0043
_BIAS_GAIN = 1e-4
_TRAVEL_BIAS_GAIN = 1e-5
# Where the hold ends.
_FASTEST = 40.0  # m/s
_RUNAWAY_TIME = 25.0  # s in which a wrong bias may have built such an error up
_WEIGHTLESS = 0.5  # m/s^2
_CLIMB = 1.5  # m/s
_CLIMB_TIME = 5.0  # s


@kernel
def start(hypothesis: Hypothesis, choice: int) -> None:
    """Guess that the body stays about, travels slowly or travels fast."""
    speed, reach = (_SWING_SPEED, _SLOW_SPEED, _FAST_SPEED)[choice], (0.0, _SLOW_REACH, _FAST_REACH)[choice]
    hypothesis.assume_vector(VELOCITY, ZERO, speed**2)
    hypothesis.assume_vector(PIVOT, ZERO, _PIVOT_STDDEV**2)
    hypothesis.is_relative, hypothesis.smooth = True, ZERO
    hypothesis.power, hypothesis.reach = (_SWING_SPEED**2, 0.0, 0.0), reach**2
    hypothesis.allowance = reach
    hypothesis.errors.score = math.log((1.0, _SLOW_ODDS, _FAST_ODDS)[choice])


@kernel
def doubt_gyro(hypothesis: Hypothesis) -> None:
    """Guess that what looks like travel is a very poor gyro. Call this before anything has been learnt of it."""
    bias, scale = hypothesis.prior_variances
    hypothesis.errors.widen(GYRO_BIAS, 3, (_POOR**2 - 1) * bias)
    hypothesis.prior_variances, hypothesis.allowance = (_POOR**2 * bias, scale), _POOR_ALLOWANCE
    hypothesis.errors.score = math.log(_POOR_ODDS)


@kernel
def hold(hypothesis: Hypothesis, bend: float, rocking: float, dt: float) -> None:
    """`bend` is the recent rate about the vertical, and `rocking` the mean square of that about the level axes."""
    errors = hypothesis.errors
    if squared(hypothesis.force) < _WEIGHTLESS**2:  # In orbit it falls for ever, and shows nothing of gravity.
        write(hypothesis.values, VELOCITY, scale(hypothesis.vector(VELOCITY), 1 - min(dt / _TRAVEL_TIME, 1.0)))
        return
    _bound(hypothesis, dt)
    for axis in range(3):
        hypothesis.fade(PIVOT + axis, dt / _PIVOT_TIME, _PIVOT_STDDEV**2)
    swing = apply(transpose(hypothesis.axes), cross(hypothesis.rate, hypothesis.vector(PIVOT)))
    departure = subtract(hypothesis.vector(VELOCITY), swing)
    density = _adapt(hypothesis, departure, rocking, dt) + _doubt_of_bends(hypothesis, bend)
    for axis in range(3):
        errors.row[VELOCITY + axis] = 1.0
        errors.depend(PIVOT, cross(hypothesis.rate, apply(hypothesis.axes, UNIT_MATRIX[axis])))
        errors.compare(-departure[axis])
        if axis < 2:
            errors.weigh(_EVIDENCE_FLOOR**2 + _EVIDENCE_ARM**2 * rocking + hypothesis.allowance**2, dt / _EVIDENCE_TIME)
        errors.correct_by_model(density / dt)


@kernel
def hold_height(hypothesis: Hypothesis, slope: float, dt: float) -> None:
    """Where nothing else shows the vertical velocity, it is small, beside this slope of the path."""
    climb = hypothesis.value(VELOCITY + 2)
    hypothesis.errors.row[VELOCITY + 2] = 1.0
    hypothesis.errors.compare(-climb)
    variance = _CLIMB**2 + (slope * hypothesis.speed()) ** 2
    hypothesis.errors.correct_by_model(variance * _CLIMB_TIME / dt)
    hypothesis.doubt_lift(variance, dt)


@kernel
def _bound(hypothesis: Hypothesis, dt: float) -> None:
    """Nothing gains speed for ever. Beyond the fastest, what seems to be acceleration is an error of tilt."""
    velocity = hypothesis.vector(VELOCITY)
    if squared(velocity) > _FASTEST**2:
        write(hypothesis.values, VELOCITY, scale(unit(velocity), _FASTEST))
        lean = dot(unit((velocity[0], velocity[1], 0.0)), hypothesis.change) / (GRAVITY * dt)
        hypothesis.errors.widen(ATTITUDE, 2, min(lean**2, 1.0) * dt / _TRAVEL_TIME)
        hypothesis.errors.widen(GYRO_BIAS, 3, min(lean**2, 1.0) * dt / _RUNAWAY_TIME**3)


@kernel
def _adapt(hypothesis: Hypothesis, departure: Vector, rocking: float, dt: float) -> float:
    """Raise the process noise with the departure, and return the measurement's noise density, raised likewise."""
    errors, (east, north, up) = hypothesis.errors, departure
    level, _, vertical = hypothesis.power
    square = (east**2 + north**2) / 2
    level += min(dt / (_ATTACK if square > level else _RELEASE), 1.0) * (square - level)
    vertical += min(dt / _RELEASE, 1.0) * (up**2 - vertical)
    hypothesis.power = level, 0.0, vertical

    hypothesis.smooth = blend(hypothesis.smooth, (east, north, 0.0), min(dt / _SWING_TIME, 1.0))
    square, reach = squared(hypothesis.smooth) / 2, hypothesis.reach
    square *= square**2 / (square**2 + (_SWAY**2 + _SWAY_OF_ROCKING**2 * rocking) ** 2)
    hypothesis.reach += min(dt / (_REACH_ATTACK if square > reach else _REACH_RELEASE), 1.0) * (square - reach)

    # A body that is swung about strains its gyro. One that travels does not.
    swing = level * _CALM_REACH**2 / (_CALM_REACH**2 + hypothesis.reach) * rocking / (rocking + _ROCKING**2)
    errors.widen(ATTITUDE, 2, _TILT_GAIN**2 * swing * dt)
    errors.widen(GYRO_BIAS, 3, (_BIAS_GAIN**2 * swing + _TRAVEL_BIAS_GAIN**2 * level) * dt)
    errors.widen(VELOCITY, 3, (_CRUISE_GAIN**2 * level + _WANDER_GAIN**2 * hypothesis.reach) * dt)
    errors.widen(VELOCITY + 2, 1, _CLIMB_GAIN**2 * vertical * dt)
    return _LEAST_NOISE**2 + _LEVEL_GAIN**2 * level + _VERTICAL_GAIN**2 * vertical + _TRAVEL_TIME * hypothesis.reach


@kernel
def _doubt_of_bends(hypothesis: Hypothesis, bend: float) -> float:
    """Travel round a bend looks just like a gyro bias, so it is not trusted while that is being learnt."""
    errors = hypothesis.errors
    x, y, z = errors.variance(GYRO_BIAS), errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 2)
    unlearnt = ((x + y + z - max(x, y, z)) / _BIAS_LEARNT**2) ** 4
    return _BEND_NOISE**2 * min(bend**2, 1.0) * unlearnt / (unlearnt + 1)
