"""The operations of `quaternion`, on arrays whose last axis holds a quaternion or a vector. Other axes broadcast."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.geometry import quaternion
from quat_filters.numerics import Array


def multiply(a: ArrayLike, b: ArrayLike) -> Array:
    return _apply(quaternion.multiply, a, b)


def conjugate(quat: ArrayLike) -> Array:
    return _apply(quaternion.conjugate, quat)


def normalise(rows: ArrayLike) -> Array:
    """Scale quaternions or vectors to unit length. A row of zeros becomes NaN."""
    rows = np.asarray(rows, dtype=float)
    with np.errstate(invalid="ignore"):
        return np.asarray(rows / np.linalg.norm(rows, axis=-1, keepdims=True))


def rotate(quat: ArrayLike, vector: ArrayLike) -> Array:
    """Take vectors from the sensor frame to the world."""
    return _apply(quaternion.rotate, quat, vector)


def rotate_back(quat: ArrayLike, vector: ArrayLike) -> Array:
    """Take vectors from the world to the sensor frame."""
    return _apply(quaternion.rotate_back, quat, vector)


def from_rotation_vector(vector: ArrayLike) -> Array:
    vector = np.asarray(vector, dtype=float)
    half = np.linalg.norm(vector, axis=-1, keepdims=True) / 2
    return np.concatenate([vector * np.sinc(half / np.pi) / 2, np.cos(half)], axis=-1)


def to_rotation_vector(quat: ArrayLike) -> Array:
    """Return the rotation vectors of the shorter arcs."""
    quat = normalise(quat)
    axis, w = quat[..., :3], quat[..., 3:]
    half = np.arctan2(np.linalg.norm(axis, axis=-1, keepdims=True), abs(w))
    return np.asarray(axis * np.copysign(2.0, w) / np.sinc(half / np.pi))


def from_yaw(yaw: ArrayLike) -> Array:
    return from_rotation_vector(np.multiply.outer(yaw, [0.0, 0.0, 1.0]))


def from_euler(angles: ArrayLike) -> Array:
    """Return the attitudes with this roll, pitch and yaw about the fixed x, y and z axes, as in URDF."""
    about_x, about_y, about_z = (from_rotation_vector(np.multiply(angles, axis)) for axis in np.eye(3))
    return multiply(about_z, multiply(about_y, about_x))


def to_euler(quat: ArrayLike) -> Array:
    """Return roll, pitch and yaw. Half-angle sums keep them a true inverse at a pitch of 90 degrees."""
    x, y, z, w = _components(quat)
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2.0 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2
    return np.stack([wrap(total - difference), pitch, wrap(total + difference)], axis=-1)


def to_matrix(quat: ArrayLike) -> Array:
    return np.stack([rotate(quat, axis) for axis in np.eye(3)], axis=-1)


def between(a: ArrayLike, b: ArrayLike) -> Array:
    """Return the sensor-frame rotation vectors that take attitudes a to b."""
    return to_rotation_vector(multiply(conjugate(a), b))


def slerp(a: ArrayLike, b: ArrayLike, share: ArrayLike) -> Array:
    """Return the attitudes that lie `share` of the way along the shorter arcs from a to b."""
    return multiply(a, from_rotation_vector(between(a, b) * np.asarray(share)[..., None]))


def accumulate(turns: ArrayLike) -> Array:
    """Return the attitude after each of (N, 3) sensor-frame rotation vectors, starting from the identity."""
    quat = from_rotation_vector(turns)
    span = 1
    while span < len(quat):  # A prefix scan: log N array products in place of N small ones.
        quat[span:] = multiply(quat[:-span], quat[span:])
        span *= 2
    return normalise(quat)


def wrap(angle: ArrayLike) -> Array:
    """Bring angles into -pi to pi."""
    return np.asarray(quaternion.wrap(np.asarray(angle, dtype=float)))  # type: ignore[arg-type]


def _components(rows: ArrayLike) -> Array:
    return np.moveaxis(np.asarray(rows, dtype=float), -1, 0)


def _apply(function: Callable[..., Any], *arguments: ArrayLike) -> Array:
    """Run a branch-free kernel with an array in place of each float."""
    return np.stack(function(*map(_components, arguments)), axis=-1)
