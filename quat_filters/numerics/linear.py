"""The few array operations that Kalman filters need, without allocation, BLAS or LAPACK when compiled.

Plain Python is fast only through NumPy, and compiled code only through loops, so each has both forms. The loops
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
    target += (factor * a)[:, None] * b


@loops_for(add_outer)
def _add_outer(target: Array, a: Array, b: Array, factor: float) -> None:
    for i in range(len(a)):
        weight = factor * a[i]
        if weight != 0.0:
            for j in range(len(b)):
                target[i, j] += weight * b[j]


def row_times(row: Array, matrix: Array, out: Array) -> None:
    """out = row matrix."""
    np.dot(row, matrix, out=out)


@loops_for(row_times)
def _row_times(row: Array, matrix: Array, out: Array) -> None:
    out[:] = 0.0
    for k in range(len(row)):
        weight = row[k]
        if weight != 0.0:
            for j in range(len(out)):
                out[j] += weight * matrix[k, j]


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
        for j in range(count, len(matrix)):
            matrix[i, j] = matrix[j, i] = scratch[i, j]
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = inner(scratch[i], rows[j])
