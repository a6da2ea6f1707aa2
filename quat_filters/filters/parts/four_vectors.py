"""Quaternions as plain four-vectors, and the 4x4 matrices of Choukroun et al. 2006 as tuples of rows."""

from __future__ import annotations

from quat_filters.geometry.quaternion import Quaternion, multiply
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array, kernel

Rows = tuple[Quaternion, Quaternion, Quaternion, Quaternion]


@kernel
def skew4(s: Vector, d: Vector) -> Rows:
    """Return [[-[s x], d], [-d', 0]]: (10c)."""
    return (0.0, s[2], -s[1], d[0]), (-s[2], 0.0, s[0], d[1]), (s[1], -s[0], 0.0, d[2]), (-d[0], -d[1], -d[2], 0.0)


@kernel
def upsilon(a: Vector) -> Rows:
    """Return the matrix that takes q to q (*) a: (7), (8a)."""
    return skew4(a, a)


@kernel
def turned(axis: Vector, quat: Quaternion) -> Quaternion:
    """Return the direction in which a quaternion moves as the body turns about a world axis: (8b)."""
    return multiply((axis[0], axis[1], axis[2], 0.0), quat)


@kernel
def dot4(a: Quaternion, b: Quaternion) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@kernel
def scale4(a: Quaternion, factor: float) -> Quaternion:
    return a[0] * factor, a[1] * factor, a[2] * factor, a[3] * factor


@kernel
def advance4(a: Quaternion, direction: Quaternion, amount: float) -> Quaternion:
    """Return a + amount direction."""
    x, y, z, w = scale4(direction, amount)
    return a[0] + x, a[1] + y, a[2] + z, a[3] + w


@kernel
def take(matrix: Array, row: int) -> Quaternion:
    """Return the first four elements of a row."""
    return float(matrix[row, 0]), float(matrix[row, 1]), float(matrix[row, 2]), float(matrix[row, 3])


@kernel
def put(matrix: Array, row: int, a: Quaternion) -> None:
    matrix[row, 0], matrix[row, 1], matrix[row, 2], matrix[row, 3] = a


@kernel
def times(matrix: Array, a: Quaternion) -> Quaternion:
    """Return the product of a matrix's top left 4x4 block and a."""
    return dot4(take(matrix, 0), a), dot4(take(matrix, 1), a), dot4(take(matrix, 2), a), dot4(take(matrix, 3), a)
