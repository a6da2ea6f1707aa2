"""The world frames, and the attitude that gravity and the magnetic field give."""

from __future__ import annotations

import math
from enum import IntEnum

from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    from_euler,
    from_rotation_vector,
    from_yaw,
    multiply,
    rotate,
)
from quat_filters.geometry.vector import X_AXIS, Vector, scale
from quat_filters.numerics import kernel

GRAVITY = 9.80665
LOST_TILT = 0.26  # rad; a level acceleration that leans gravity this far would lengthen it by 3.5%


class WorldFrame(IntEnum):
    ENU = 0
    NED = 1
    NWU = 2


_HALF = math.sqrt(0.5)
FROM_ENU: dict[WorldFrame, Quaternion] = {
    WorldFrame.ENU: IDENTITY,
    WorldFrame.NED: (_HALF, _HALF, 0.0, 0.0),
    WorldFrame.NWU: (0.0, 0.0, -_HALF, _HALF),
}


@kernel
def from_gravity(accel: Vector, yaw: float) -> Quaternion:
    """Return the attitude with this yaw at which a sensor at rest reads `accel`."""
    x, y, z = accel
    return from_euler((math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), yaw))


@kernel
def from_gravity_and_field(accel: Vector, field: Vector, north: Vector) -> Quaternion:
    """Return the attitude with the tilt of `accel` at which `field` points, seen from above, along `north`."""
    level = from_gravity(accel, 0.0)
    return multiply(from_yaw(turn_between(rotate(level, field), north)), level)


@kernel
def turn_between(a: Vector, b: Vector) -> float:
    """Return the angle about the vertical that takes world vector a over b."""
    return math.atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])


@kernel
def yaw_of(turn: Quaternion) -> float:
    """Return the part of a rotation that is about the vertical."""
    return 2 * (math.atan2(turn[2], turn[3]) if turn[3] >= 0.0 else math.atan2(-turn[2], -turn[3]))


@kernel
def level_with(quat: Quaternion, accel: Vector) -> Quaternion:
    """Return the attitude nearest to `quat` at which a sensor at rest reads `accel`."""
    east, north, up = rotate(quat, accel)
    level = math.hypot(east, north)
    axis = (north / level, -east / level, 0.0) if level > 0.0 else X_AXIS
    return multiply(from_rotation_vector(scale(axis, math.atan2(level, up))), quat)


@kernel
def lean(quat: Quaternion, accel: Vector) -> float:
    """Return the angle between the vertical and `accel`, at this attitude."""
    east, north, up = rotate(quat, accel)
    return math.atan2(math.hypot(east, north), up)
