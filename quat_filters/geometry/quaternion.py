"""Hamilton quaternions, stored x, y, z, w, that rotate sensor-frame vectors into the world frame."""

from __future__ import annotations

import math

from quat_filters.geometry.vector import Matrix, Vector, scale
from quat_filters.numerics import kernel

Quaternion = tuple[float, float, float, float]

IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)


@kernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by + ay * bw + az * bx - ax * bz,
        aw * bz + az * bw + ax * by - ay * bx,
        aw * bw - ax * bx - ay * by - az * bz,
    )


@kernel
def conjugate(quat: Quaternion) -> Quaternion:
    return -quat[0], -quat[1], -quat[2], quat[3]


@kernel
def normalise(quat: Quaternion) -> Quaternion:
    x, y, z, w = quat
    factor = 1.0 / math.sqrt(x * x + y * y + z * z + w * w)
    return x * factor, y * factor, z * factor, w * factor


@kernel
def rotate(quat: Quaternion, vector: Vector) -> Vector:
    """Take a vector from the sensor frame to the world."""
    x, y, z, w = quat
    a, b, c = vector
    u, v, s = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return a + w * u + y * s - z * v, b + w * v + z * u - x * s, c + w * s + x * v - y * u


@kernel
def rotate_back(quat: Quaternion, vector: Vector) -> Vector:
    """Take a vector from the world to the sensor frame."""
    x, y, z, w = quat
    return rotate((x, y, z, -w), vector)


@kernel
def from_rotation_vector(vector: Vector) -> Quaternion:
    x, y, z = vector
    square = x * x + y * y + z * z
    if square < 0.01:  # One gyro sample: the series is exact to rounding, and needs no root, sine or division.
        factor = 0.5 - square * (1 / 48 - square * (1 / 3840 - square * (1 / 645120)))
        w = 1.0 - square * (1 / 8 - square * (1 / 384 - square * (1 / 46080 - square * (1 / 10321920))))
    else:
        angle = math.sqrt(square)
        factor, w = math.sin(angle / 2) / angle, math.cos(angle / 2)
    return x * factor, y * factor, z * factor, w


@kernel
def to_rotation_vector(quat: Quaternion) -> Vector:
    """Return the rotation vector of the shorter arc."""
    x, y, z, w = quat
    sine = math.sqrt(x * x + y * y + z * z)
    factor = 2.0 * math.atan2(sine, abs(w)) / sine if sine > 0.0 else 2.0
    return scale((x, y, z), math.copysign(factor, w))


@kernel
def integrate(quat: Quaternion, rate: Vector, dt: float) -> Quaternion:
    """Turn an attitude at a sensor-frame rate for dt."""
    return multiply(quat, from_rotation_vector(scale(rate, dt)))


@kernel
def to_matrix(quat: Quaternion) -> Matrix:
    x, y, z, w = quat
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def from_yaw(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


@kernel
def from_euler(angles: Vector) -> Quaternion:
    """Return the attitude with this roll, pitch and yaw about the fixed x, y and z axes, as in URDF."""
    roll, pitch, yaw = angles
    about_x = (math.sin(roll / 2), 0.0, 0.0, math.cos(roll / 2))
    about_y = (0.0, math.sin(pitch / 2), 0.0, math.cos(pitch / 2))
    return multiply(from_yaw(yaw), multiply(about_y, about_x))


@kernel
def to_euler(quat: Quaternion) -> Vector:
    """Return roll, pitch and yaw. Half-angle sums keep them a true inverse at a pitch of 90 degrees."""
    x, y, z, w = quat
    total, difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
    pitch = 2.0 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
    return wrap(total - difference), pitch, wrap(total + difference)


@kernel
def slerp(a: Quaternion, b: Quaternion, share: float) -> Quaternion:
    """Return the attitude that lies `share` of the way along the shorter arc from a to b."""
    return integrate(a, to_rotation_vector(multiply(conjugate(a), b)), share)


@kernel
def wrap(angle: float) -> float:
    """Bring an angle into -pi to pi."""
    return (angle + math.pi) % math.tau - math.pi
