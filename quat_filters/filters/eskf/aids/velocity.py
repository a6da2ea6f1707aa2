"""A GNSS velocity: that of the antenna, a moment ago."""

from __future__ import annotations

import math

from quat_filters.filters.eskf.aids.parts.message import Message
from quat_filters.filters.eskf.errors import ACCEL_BIAS, ANTENNA, ATTITUDE, DELAY, VELOCITY
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import multiply, rotate, rotate_back
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    Z_AXIS,
    ZERO,
    Vector,
    add,
    advance,
    cross,
    scale,
    squared,
    subtract,
)
from quat_filters.numerics import kernel

REJECTED = 36.0  # squared sigmas, on both level axes together
_DOUBTED = 4.0  # sigmas beyond which a message counts for less
_TIMING = 0.1  # s by which a message's time may be out
_EVIDENCE_TIME = 0.5  # s over which a receiver's errors are one piece of evidence
_COURSE_STEP = 2.0  # sigmas


@kernel
def gained(hypothesis: Hypothesis, message: Message) -> Vector:
    """Return the velocity gained since a message's time."""
    return advance(rotate(hypothesis.quat, message.push), Z_AXIS, -GRAVITY * message.age)


@kernel
def correct_warily(hypothesis: Hypothesis, variance: float) -> None:
    errors = hypothesis.errors
    errors.correct(max(variance, (errors.innovation / _DOUBTED) ** 2 - errors.own_variance))


@kernel
def start_from(hypothesis: Hypothesis, message: Message) -> None:
    """Take the velocity from a message, which then says nothing of the attitude."""
    present = add(message.value, gained(hypothesis, message))
    hypothesis.assume_vector(VELOCITY, present, 100.0 + 100 * squared(present))
    hypothesis.is_relative, hypothesis.power = False, (hypothesis.power[0], 0.0, 0.0)
    hypothesis.course, hypothesis.course_step = present, math.sqrt(message.variance[0])
    expected = _expected(hypothesis, message)
    for axis in range(3):
        _compare(hypothesis, message, expected, axis)
        hypothesis.errors.correct(min(message.variance[axis], 4.0 + 0.2**2 * squared(present)))
    hypothesis.inject()
    hypothesis.corrected = ZERO


@kernel
def observe(hypothesis: Hypothesis, message: Message, factor: float, dt: float) -> float:
    """Correct, unless the message is far out, and return its surprise. `factor` scales its variance."""
    errors, expected, surprise = hypothesis.errors, _expected(hypothesis, message), 0.0
    timing = _TIMING**2 * squared(hypothesis.change) / dt**2
    hypothesis.course_step = _COURSE_STEP * math.sqrt(factor * message.variance[0])
    for axis in range(2):
        _compare(hypothesis, message, expected, axis)
        surprise += errors.surprise(factor * message.variance[axis] + timing)
        errors.weigh(factor * message.variance[axis] + timing, min(message.interval / _EVIDENCE_TIME, 1.0))
    for axis in range(3):
        if surprise < REJECTED and message.variance[axis] < math.inf:
            _compare(hypothesis, message, expected, axis)
            correct_warily(hypothesis, factor * message.variance[axis] + timing)
            if axis == 2:
                hypothesis.doubt_lift(factor * message.variance[axis] + timing, message.interval)
    return surprise


@kernel
def _expected(hypothesis: Hypothesis, message: Message) -> Vector:
    swing = rotate(multiply(hypothesis.quat, message.turn), cross(message.rate, hypothesis.vector(ANTENNA)))
    then = add(subtract(hypothesis.vector(VELOCITY), gained(hypothesis, message)), swing)
    return advance(then, _acceleration(hypothesis, message), -hypothesis.value(DELAY))


@kernel
def _acceleration(hypothesis: Hypothesis, message: Message) -> Vector:
    return advance(rotate(hypothesis.quat, message.force), Z_AXIS, -GRAVITY) if message.has_force else ZERO


@kernel
def _compare(hypothesis: Hypothesis, message: Message, expected: Vector, axis: int) -> None:
    errors, direction = hypothesis.errors, UNIT_MATRIX[axis]
    offset = subtract(expected, hypothesis.vector(VELOCITY))
    course = add(hypothesis.course, offset) if 4 * squared(offset) > hypothesis.course_step**2 else hypothesis.course
    age = message.age + hypothesis.value(DELAY)
    errors.depend(ATTITUDE, cross(advance(course, Z_AXIS, -GRAVITY * age), direction))
    errors.depend(ACCEL_BIAS, scale(rotate_back(hypothesis.quat, direction), age))
    errors.depend(ANTENNA, cross(rotate_back(multiply(hypothesis.quat, message.turn), direction), message.rate))
    errors.row[VELOCITY + axis], errors.row[DELAY] = 1.0, -_acceleration(hypothesis, message)[axis]
    errors.compare(message.value[axis] - expected[axis])
