"""The few array operations that Kalman filters need, without allocation, BLAS or LAPACK when compiled.

Plain Python is fast only through NumPy, and compiled code only through loops, so each has both forms. Products
skip zeros in their first factor, which makes a sparse transition or Jacobian cheap. `out` is never an input.
"""

from __future__ import annotations

import numpy as np

from quat_filters.numerics.kernel import Array, loops_for


def inner(a: Array, b: Array) -> float:
    """Return a . b."""
    return float(a.dot(b))


@loops_for(inner)
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def add_scaled(target: Array, vector: Array, factor: float) -> None:
    """target += factor vector."""
    target += factor * vector


@loops_for(add_scaled)
def _add_scaled(target: Array, vector: Array, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * vector[i]


def add_outer(target: Array, a: Array, b: Array, factor: float) -> None:
    """target += factor a b'."""
    target += (factor * a)[:, None].dot(b[None])  # twice as fast as broadcasting


@loops_for(add_outer)
def _add_outer(target: Array, a: Array, b: Array, factor: float) -> None:
    width = len(b)
    while width > 0 and b[width - 1] == 0.0:
        width -= 1
    width = min(width + -width % 8, len(b))  # Whole vectors are quicker than fewer elements.
    for i in range(len(a)):
        weight = factor * a[i]
        if weight != 0.0:
            for j in range(width):
                target[i, j] += weight * b[j]


def add_leading_outer(target: Array, a: Array, factor: float) -> None:
    """As `add_outer`, for one vector that may be shorter than the matrix is wide."""
    target[: len(a), : len(a)] += (factor * a)[:, None].dot(a[None])


@loops_for(add_leading_outer)
def _add_leading_outer(target: Array, a: Array, factor: float) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            target[i, j] += factor * a[i] * a[j]


def row_times(row: Array, matrix: Array, out: Array) -> None:
    """out = row matrix."""
    row.dot(matrix, out)


@loops_for(row_times)
def _row_times(row: Array, matrix: Array, out: Array) -> None:
    out[:] = 0.0
    k = 0
    while k < len(row):
        x = row[k]
        if x != 0.0 and k + 2 < len(row):  # Most terms come in threes, and one pass takes them all.
            y, z = row[k + 1], row[k + 2]
            for j in range(len(out)):
                out[j] += x * matrix[k, j] + y * matrix[k + 1, j] + z * matrix[k + 2, j]
            k += 2
        elif x != 0.0:
            for j in range(len(out)):
                out[j] += x * matrix[k, j]
        k += 1


def product(a: Array, b: Array, out: Array) -> None:
    """out = a b."""
    np.dot(a, b, out=out)


@loops_for(product)
def _product(a: Array, b: Array, out: Array) -> None:
    for i in range(len(a)):
        row_times(a[i], b, out[i])


def transform(matrix: Array, transition: Array, scratch: Array) -> None:
    """matrix = transition matrix transition', for a symmetric matrix. All three are square."""
    np.dot(transition, matrix, out=scratch)
    np.dot(scratch, transition.T, out=matrix)
    matrix += matrix.T.copy()
    matrix *= 0.5


@loops_for(transform)
def _transform(matrix: Array, transition: Array, scratch: Array) -> None:
    size = len(matrix)
    product(transition, matrix, scratch)
    for i in range(size):
        for j in range(i):
            scratch[i, j], scratch[j, i] = scratch[j, i], scratch[i, j]
    product(transition, scratch, matrix)
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = 0.5 * (matrix[i, j] + matrix[j, i])


def transform_leading(matrix: Array, rows: Array, scratch: Array) -> None:
    """As `transform`, for a transition that is the identity below its leading `rows`. `scratch` has their shape."""
    count = len(rows)
    np.dot(rows, matrix, out=scratch)
    corner = scratch.dot(rows.T)
    matrix[:count], matrix[:, :count] = scratch, scratch.T
    matrix[:count, :count] = 0.5 * (corner + corner.T)


@loops_for(transform_leading)
def _transform_leading(matrix: Array, rows: Array, scratch: Array) -> None:
    count = len(rows)
    product(rows, matrix, scratch)
    for i in range(count):
        for j in range(len(matrix)):
            matrix[i, j] = scratch[i, j]
    for j in range(count, len(matrix)):
        for i in range(count):
            matrix[j, i] = scratch[i, j]
    for i in range(count):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = inner(rows[i], scratch[j])


def turn_pair(matrix: Array, start: int, cosine: float, sine: float) -> None:
    """Turn the plane vector at `start` in a covariance."""
    pair, turn = slice(start, start + 2), np.array([[cosine, -sine], [sine, cosine]])
    matrix[pair] = turn.dot(matrix[pair])
    matrix[:, pair] = matrix[:, pair].dot(turn.T)


@loops_for(turn_pair)
def _turn_pair(matrix: Array, start: int, cosine: float, sine: float) -> None:
    for side in (0, 1):
        for i in range(len(matrix)):
            first, second = ((start, i), (start + 1, i)) if side == 0 else ((i, start), (i, start + 1))
            x, y = matrix[first], matrix[second]
            matrix[first], matrix[second] = cosine * x - sine * y, sine * x + cosine * y


def copy_into(target: Array, source: Array) -> None:
    """target = source, for matrices."""
    target[:] = source


@loops_for(copy_into)
def _copy_into(target: Array, source: Array) -> None:
    for i in range(len(target)):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]


def scale_one(matrix: Array, index: int, factor: float) -> None:
    """Scale one variable of a covariance."""
    matrix[index] *= factor
    matrix[:, index] *= factor


@loops_for(scale_one)
def _scale_one(matrix: Array, index: int, factor: float) -> None:
    for i in range(len(matrix)):
        matrix[index, i] *= factor
        matrix[i, index] *= factor


def scale_matrix(matrix: Array, factor: float) -> None:
    """matrix *= factor."""
    matrix *= factor


@loops_for(scale_matrix)
def _scale_matrix(matrix: Array, factor: float) -> None:
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            matrix[i, j] *= factor
