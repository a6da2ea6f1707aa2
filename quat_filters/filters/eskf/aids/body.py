"""What several aids share: the velocity of the point that the vehicle turns about, and that of a moment ago."""

from __future__ import annotations

from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.state import ACCEL_BIAS, ATTITUDE, PIVOT, VELOCITY, WIND, State
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import rotate
from quat_filters.geometry.vector import Z_AXIS, ZERO, Vector, advance, apply, cross, scale, subtract, transpose, write
from quat_filters.numerics import Array, kernel


@kernel
def mean_velocity(state: State, is_airborne: bool) -> Vector:
    """Return the pivot's mean velocity over the epoch, in the body frame, and through the air if it is airborne."""
    world = advance(advance(state.vector(VELOCITY), state.change, -0.5), state.wind(), -1.0 * is_airborne)
    return subtract(apply(state.axes, world), cross(state.rate, state.vector(PIVOT)))


@kernel
def depend_on_mean_velocity(row: Array, state: State, direction: Vector, is_airborne: bool, dt: float) -> None:
    """Fill in the Jacobian of `mean_velocity` along a direction in the body."""
    depend_on_velocity(row, state, direction, apply(transpose(state.axes), direction), state.rate, dt / 2, is_airborne)


@kernel
def depend_on_velocity(
    row: Array, state: State, direction: Vector, in_world: Vector, rate: Vector, age: float, is_airborne: bool
) -> None:
    """Fill in the Jacobian of the pivot's velocity `age` ago. An error of tilt turns neither gravity nor the wind."""
    unturned = advance(scale(Z_AXIS, GRAVITY * age), state.wind(), -1.0 * is_airborne)
    east, north, _ = cross(in_world, unturned)
    write(row, ATTITUDE, (east, north, 0.0))
    write(row, VELOCITY, in_world)
    write(row, ACCEL_BIAS, scale(direction, age))
    write(row, PIVOT, cross(rate, direction))
    row[WIND], row[WIND + 1] = -in_world[0] * is_airborne, -in_world[1] * is_airborne


@kernel
def gained(state: State, message: Message, accel_bias: Vector) -> Vector:
    """Return the velocity gained since a message's time. `accel_bias` is the one that its push is free of."""
    push = advance(message.push, subtract(state.vector(ACCEL_BIAS), accel_bias), -message.age)
    return advance(rotate(state.quat, push), Z_AXIS, -GRAVITY * message.age)


@kernel
def acceleration(state: State, message: Message) -> Vector:
    """Return that at a message's time, in the world frame."""
    return ZERO if message.force == ZERO else advance(rotate(state.quat, message.force), Z_AXIS, -GRAVITY)
