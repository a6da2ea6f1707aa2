"""A measured forward speed: over the ground from the wheels, or through the air from a pitot tube."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.airflow import flow_variance
from quat_filters.filters.eskf.aids.body import acceleration, depend_on_velocity, gained
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import (
    AIRSPEED_DELAY,
    AIRSPEED_SCALE,
    PIVOT,
    VELOCITY,
    WHEEL_DELAY,
    WHEEL_SCALE,
    State,
)
from quat_filters.geometry.quaternion import multiply, rotate, rotate_back
from quat_filters.geometry.vector import X_AXIS, Vector, advance, cross, subtract
from quat_filters.numerics import kernel


@kernel
def assume(state: State) -> None:
    for index in (WHEEL_SCALE, AIRSPEED_SCALE):
        state.assume(index, 1, 0.0, tuning.SPEED_SCALE)
    for index in (WHEEL_DELAY, AIRSPEED_DELAY):
        state.assume(index, 1, 0.0, tuning.OWN_DELAY)


@kernel
def model(state: State, message: Message, accel_bias: Vector, is_air: bool, has_gnss: bool, out: Measurement) -> None:
    """s = (1 + k) u_x, at the message's time."""
    scale_index, delay_index = (AIRSPEED_SCALE, AIRSPEED_DELAY) if is_air else (WHEEL_SCALE, WHEEL_DELAY)
    then, gain, speed = multiply(state.quat, message.turn), 1 + state.value(scale_index), message.value[0]
    world = advance(subtract(state.vector(VELOCITY), gained(state, message, accel_bias)), state.wind(), -1.0 * is_air)
    velocity = rotate_back(then, world)
    speeding_up = rotate_back(then, acceleration(state, message))[0] - cross(message.rate, velocity)[0]
    forward = velocity[0] - cross(message.rate, state.vector(PIVOT))[0]
    forward -= speeding_up * (state.value(delay_index) - message.delay)
    if is_air:
        variance = message.variance[0] + flow_variance(speed, tuning.SPEED_SCALE, has_gnss)
    else:
        variance = message.variance[0] if message.variance[0] > 0.0 else tuning.LEAST_SLIP**2
        variance += (tuning.WHEEL_SLIP * speed) ** 2 + (tuning.SKID * state.rate[2]) ** 2
    out.begin(message.interval, tuning.MODEL_EVIDENCE_TIME, tuning.ERROR_TIME, 0.0)
    row = out.add(speed - gain * forward, variance, tuning.ERROR_TIME)
    direction = gain, 0.0, 0.0
    depend_on_velocity(row, state, direction, rotate(then, direction), message.rate, message.age, is_air)
    # The measured speed is the better slope: an estimate that has run away would pass for a scale error.
    row[scale_index], row[delay_index] = speed / gain, -gain * speeding_up


@kernel
def stands_still(message: Message) -> bool:
    return abs(message.value[0]) < tuning.CREEP / 2 + tuning.KNEE * min(math.sqrt(message.variance[0]), tuning.CREEP)


@kernel
def start(state: State, speed: float, stddev: float) -> None:
    """Take the velocity from a forward speed, where nothing else shows it."""
    state.inject()
    across = tuning.VELOCITY_GUESS**2 + (tuning.MOUNT * speed) ** 2
    forward = rotate(state.quat, X_AXIS)
    state.assume_vector(VELOCITY, advance(state.wind(), forward, speed), across**0.5)
    state.add_vector_noise(VELOCITY, forward, stddev**2)
    state.is_relative = False
