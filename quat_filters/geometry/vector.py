"""Three-vectors and 3x3 matrices as tuples: the fastest form in plain Python, and free when compiled."""

from __future__ import annotations

import math

from quat_filters.numerics import Array, kernel

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

ZERO: Vector = (0.0, 0.0, 0.0)
X_AXIS: Vector = (1.0, 0.0, 0.0)
Y_AXIS: Vector = (0.0, 1.0, 0.0)
Z_AXIS: Vector = (0.0, 0.0, 1.0)
UNIT_MATRIX: Matrix = (X_AXIS, Y_AXIS, Z_AXIS)
ZERO_MATRIX: Matrix = (ZERO, ZERO, ZERO)


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: Vector, factor: float) -> Vector:
    x, y, z = a
    return x * factor, y * factor, z * factor


@kernel
def advance(a: Vector, direction: Vector, amount: float) -> Vector:
    """Return a + amount direction."""
    return a[0] + direction[0] * amount, a[1] + direction[1] * amount, a[2] + direction[2] * amount


@kernel
def blend(a: Vector, b: Vector, share: float) -> Vector:
    """Return the point that lies `share` of the way from a to b."""
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    (x, y, z), (i, j, k) = a, b
    return y * k - z * j, z * i - x * k, x * j - y * i


@kernel
def squared(a: Vector) -> float:
    x, y, z = a
    return x * x + y * y + z * z


@kernel
def squared_distance(a: Vector, b: Vector) -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return x * x + y * y + z * z


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def unit(a: Vector) -> Vector:
    """Return the direction of a vector, or zero where it has none."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > 0.0 else ZERO


@kernel
def apply(matrix: Matrix, a: Vector) -> Vector:
    (x, y, z), (i, j, k) = matrix, a
    return x[0] * i + x[1] * j + x[2] * k, y[0] * i + y[1] * j + y[2] * k, z[0] * i + z[1] * j + z[2] * k


@kernel
def transpose(matrix: Matrix) -> Matrix:
    x, y, z = matrix
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])


@kernel
def diagonal(x: float, y: float, z: float) -> Matrix:
    return (x, 0.0, 0.0), (0.0, y, 0.0), (0.0, 0.0, z)


@kernel
def skew(a: Vector) -> Matrix:
    """Return [a x], the matrix of the cross product with a."""
    return (0.0, -a[2], a[1]), (a[2], 0.0, -a[0]), (-a[1], a[0], 0.0)


@kernel
def compose(a: Matrix, b: Matrix) -> Matrix:
    """Return the matrix product a b."""
    columns = transpose(b)
    return apply(columns, a[0]), apply(columns, a[1]), apply(columns, a[2])


@kernel
def rotate_covariance(rotation: Matrix, covariance: Matrix) -> Matrix:
    """Return R C R', exactly symmetric."""
    x, y, z = rotation
    along_x, along_y, along_z = apply(covariance, x), apply(covariance, y), apply(covariance, z)
    xy, xz, yz = dot(along_x, y), dot(along_x, z), dot(along_y, z)
    return (dot(along_x, x), xy, xz), (xy, dot(along_y, y), yz), (xz, yz, dot(along_z, z))


@kernel
def read(array: Array, start: int) -> Vector:
    """Return three elements of an array as a vector."""
    return float(array[start]), float(array[start + 1]), float(array[start + 2])


@kernel
def write(array: Array, start: int, a: Vector) -> None:
    array[start], array[start + 1], array[start + 2] = a


@kernel
def accumulate(total: Matrix, matrix: Matrix, weight: float) -> Matrix:
    """Return total + weight matrix."""
    (a, b, c), (x, y, z) = total, matrix
    return (
        (a[0] + x[0] * weight, a[1] + x[1] * weight, a[2] + x[2] * weight),
        (b[0] + y[0] * weight, b[1] + y[1] * weight, b[2] + y[2] * weight),
        (c[0] + z[0] * weight, c[1] + z[1] * weight, c[2] + z[2] * weight),
    )


@kernel
def solve(matrix: Matrix, right: Vector) -> Vector:
    """Return x in `matrix x = right`, by Cramer's rule. The matrix must be well conditioned."""
    x, y, z = matrix
    adjugate = transpose((cross(y, z), cross(z, x), cross(x, y)))
    return scale(apply(adjugate, right), 1.0 / dot(x, cross(y, z)))


@kernel
def largest_axis(vector: Vector) -> int:
    x, y, z = abs(vector[0]), abs(vector[1]), abs(vector[2])
    return 2 if z >= max(x, y) else 1 if y >= x else 0
