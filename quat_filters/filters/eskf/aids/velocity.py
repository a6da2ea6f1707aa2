"""A GNSS velocity: that of the antenna, a moment ago."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import acceleration, gained
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ACCEL_BIAS, ANTENNA, ATTITUDE, VELOCITY, VELOCITY_DELAY, State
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
    norm,
    scale,
    squared,
    subtract,
    write,
)
from quat_filters.numerics import kernel


@kernel
def start(state: State, message: Message, accel_bias: Vector) -> None:
    """Take the velocity from a message, with so wide a prior that the message says nothing of the attitude."""
    state.inject()
    present = add(message.value, gained(state, message, accel_bias))
    state.assume_vector(VELOCITY, present, 10 * (1 + norm(present)))
    if math.isinf(message.variance[2]):
        state.assume(VELOCITY + 2, 1, 0.0, tuning.CLIMB + tuning.SLOPE * norm(present))
    state.is_relative, state.course, state.corrected = False, present, ZERO


@kernel
def model(state: State, message: Message, accel_bias: Vector, dt: float, out: Measurement) -> None:
    """z = v + R (w x a), at the message's time."""
    then, speeding_up = multiply(state.quat, message.turn), acceleration(state, message)
    late = state.value(VELOCITY_DELAY) - message.delay
    offset = subtract(rotate(then, cross(message.rate, state.vector(ANTENNA))), gained(state, message, accel_bias))
    offset = advance(offset, speeding_up, -late)
    course = add(state.course, offset) if 4 * squared(offset) > state.course_step**2 else state.course
    age, jitter = message.age + late, tuning.TIMING_NOISE**2 * squared(state.change) / dt**2
    out.begin(message.interval, tuning.SENSOR_EVIDENCE_TIME, tuning.ERROR_TIME, tuning.KNEE)
    for axis in range(2 if math.isinf(message.variance[2]) else 3):
        direction = UNIT_MATRIX[axis]
        row = out.add(
            message.value[axis] - state.value(VELOCITY + axis) - offset[axis], message.variance[axis] + jitter, 0.0
        )
        write(row, ATTITUDE, cross(advance(course, Z_AXIS, -GRAVITY * age), direction))
        write(row, ACCEL_BIAS, scale(rotate_back(state.quat, direction), message.age))
        write(row, ANTENNA, cross(rotate_back(then, direction), message.rate))
        row[VELOCITY + axis], row[VELOCITY_DELAY] = 1.0, -speeding_up[axis]
        if axis == 2:
            out.mark_climb()
