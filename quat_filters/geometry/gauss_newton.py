"""The attitude that best takes two sensor vectors onto two world vectors, by Gauss-Newton or Newton iteration.

J. L. Marins, "An Extended Kalman Filter for Quaternion-Based Attitude Estimation", thesis, Naval Postgraduate
School, 2000. Equation numbers are the thesis's.

The thesis steps the four components of the quaternion n. Here the same step is written as (turn, 1 + stretch) n.
That is an orthonormal change of basis, so the iterates are the same, but in it J'J is block-diagonal and only a 3x3
matrix has to be inverted.
"""

from __future__ import annotations

from quat_filters.geometry.quaternion import Quaternion, multiply, normalise, rotate, to_matrix
from quat_filters.geometry.vector import (
    Matrix,
    Vector,
    add,
    advance,
    apply,
    compose,
    cross,
    diagonal,
    dot,
    rotate_covariance,
    scale,
    skew,
    squared,
)
from quat_filters.numerics import kernel

Pair = tuple[Vector, Vector]  # Two vectors that are not parallel. A longer one has more weight.

_TOLERANCE = 1e-6  # of a step in the quaternion's components


@kernel
def gauss_newton_step(quat: Quaternion, body: Pair, world: Pair) -> Quaternion:
    """Take one step of (4.11) from a unit quaternion. The result is not normalised."""
    a, b = rotate(quat, body[0]), rotate(quat, body[1])
    turn = apply(_inverse(_inertia(a, b)), add(cross(a, world[0]), cross(b, world[1])))
    agreement = (dot(a, world[0]) + dot(b, world[1])) / (squared(a) + squared(b))
    # With both vectors exactly reversed, the step would end at the zero quaternion.
    return multiply((*scale(turn, 0.5), max(0.5 + 0.5 * agreement, 1e-12)), quat)


@kernel
def newton_step(quat: Quaternion, body: Pair, world: Pair) -> Quaternion:
    """Take one step of (4.13) from a unit quaternion. The result is not normalised."""
    a, b = rotate(quat, body[0]), rotate(quat, body[1])
    torque = add(cross(a, world[0]), cross(b, world[1]))  # With `agreement - size`, the gradient (4.14) over -4.
    agreement, size = dot(a, world[0]) + dot(b, world[1]), squared(a) + squared(b)

    # The Hessian (4.15) over 4 is [[block, -torque], [-torque', corner]]. The stretch is eliminated first.
    block = diagonal(size + agreement, size + agreement, size + agreement)
    block = _less_outer(_less_outer(block, a, world[0]), world[0], a)
    block = _less_outer(_less_outer(block, b, world[1]), world[1], b)
    corner = 3.0 * size - agreement
    turn = apply(_inverse(_less_outer(block, torque, scale(torque, 1.0 / corner))), scale(torque, 2.0 * size / corner))
    return multiply((*turn, (2.0 * size + dot(torque, turn)) / corner), quat)


@kernel
def converge(guess: Quaternion, body: Pair, world: Pair, iterations: int, newton: bool) -> Quaternion:
    """Minimise (4.10) from a guess, in at most this many steps."""
    quat = normalise(guess)
    for _ in range(iterations):
        x, y, z, w = quat
        quat = normalise(newton_step(quat, body, world) if newton else gauss_newton_step(quat, body, world))
        if squared((quat[0] - x, quat[1] - y, quat[2] - z)) + (quat[3] - w) ** 2 < _TOLERANCE**2:
            break
    return quat


@kernel
def solution_covariance(quat: Quaternion, body: Pair, variances: Pair) -> Matrix:
    """Return the covariance (5.8) of a solution, in rad^2 about the world's axes.

    `variances` are those of each body vector's x, y and z.
    """
    first = rotate_covariance(skew(body[0]), diagonal(*variances[0]))
    second = rotate_covariance(skew(body[1]), diagonal(*variances[1]))
    torque = add(first[0], second[0]), add(first[1], second[1]), add(first[2], second[2])
    return rotate_covariance(compose(to_matrix(quat), _inverse(_inertia(body[0], body[1]))), torque)  # (5.7)


@kernel
def _inertia(a: Vector, b: Vector) -> Matrix:
    """Return the turn's block of J'J, over 4."""
    size = squared(a) + squared(b)
    return _less_outer(_less_outer(diagonal(size, size, size), a, a), b, b)


@kernel
def _less_outer(matrix: Matrix, a: Vector, b: Vector) -> Matrix:
    """Return matrix - a b'."""
    return advance(matrix[0], b, -a[0]), advance(matrix[1], b, -a[1]), advance(matrix[2], b, -a[2])


@kernel
def _inverse(symmetric: Matrix) -> Matrix:
    x, y, z = symmetric
    factor = 1.0 / dot(x, cross(y, z))
    return scale(cross(y, z), factor), scale(cross(z, x), factor), scale(cross(x, y), factor)
