"""QUEST: the attitude that best fits pairs of directions, and its covariance.

M. D. Shuster and S. D. Oh, "Three-axis attitude determination from vector observations", Journal of Guidance and
Control 4(1), 1981. The quaternion is the leading eigenvector of Davenport's matrix K. QUEST finds its eigenvalue by
Newton's method, and the vector from a column of adj(lambda I - K). The usual column, the last, vanishes at 180
degrees; taking the largest one is the paper's method of sequential rotations.
"""

from __future__ import annotations

import numpy as np

from quat_filters.errors import InputError
from quat_filters.geometry.quaternion import Quaternion, to_matrix
from quat_filters.numerics import Array

_OTHERS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])
_SIGNS = np.array([[1.0, -1.0, 1.0, -1.0], [-1.0, 1.0, -1.0, 1.0]] * 2)
_LEAST_SPREAD = 1e-10  # about the squared angle between two directions, below which they fix no turn about them


def quest(body: Array, world: Array, covariances: Array, weights: Array | None = None) -> tuple[Quaternion, Array]:
    """Return the attitude that takes the `body` vectors to the `world` vectors, and its covariance.

    `body` and `world` are (N, 3), of any length. `covariances` (N, 3, 3) are those of the world vectors, whose errors
    are independent. Without `weights`, each direction counts by its accuracy. The result's covariance is in rad^2
    about the world's axes.
    """
    body, world, covariances = (np.asarray(values, dtype=float) for values in (body, world, covariances))
    if body.ndim != 2 or body.shape[1] != 3 or world.shape != body.shape or covariances.shape != (len(body), 3, 3):
        raise InputError("An attitude needs N body vectors, N world vectors and N covariances of 3x3.")
    body, world, lengths = _directions(body)[0], *_directions(world)
    covariances = covariances / lengths[:, None, None] ** 2
    variances = np.trace(covariances, axis1=1, axis2=2)
    if not (np.isfinite(covariances).all() and (variances > 0.0).all()):
        raise InputError("A direction's covariance is zero, negative or not finite. Give each its real accuracy.")
    weights = 1.0 / variances if weights is None else np.asarray(weights, dtype=float)
    weights = weights / weights.sum()
    if not all(np.linalg.det(_information(vectors, weights)) > _LEAST_SPREAD for vectors in (body, world)):
        raise InputError("The directions lie on one line, which leaves the turn about it unknown. Add one across it.")
    quat = _leading_eigenvector(_davenport(body, world, weights))
    return quat, _covariance(body @ np.array(to_matrix(quat)).T, covariances, weights)


def _directions(vectors: Array) -> tuple[Array, Array]:
    lengths = np.linalg.norm(vectors, axis=1)
    if not (np.isfinite(lengths).all() and (lengths > 0.0).all()):
        raise InputError("A vector is zero or not finite, so it has no direction. Leave it out.")
    return vectors / lengths[:, None], lengths


def _davenport(body: Array, world: Array, weights: Array) -> Array:
    profile = (weights[:, None] * body).T @ world
    matrix = np.empty((4, 4))
    matrix[3, 3] = np.trace(profile)
    matrix[:3, :3] = profile + profile.T - matrix[3, 3] * np.eye(3)
    matrix[3, :3] = matrix[:3, 3] = (profile - profile.T)[(1, 2, 0), (2, 0, 1)]
    return matrix


def _leading_eigenvector(matrix: Array) -> Quaternion:
    eigenvalue = 1.0  # The sum of the weights, which no eigenvalue exceeds: Newton's steps fall to the largest.
    for _ in range(100):
        shifted = eigenvalue * np.eye(4) - matrix
        adjugate = _SIGNS * np.linalg.det(shifted[_OTHERS[:, None, :, None], _OTHERS[None, :, None, :]])
        slope = np.trace(adjugate)
        if not slope > 0.0:
            raise InputError("The directions fit no single attitude. Check that both frames are right-handed.")
        step = np.linalg.det(shifted) / slope  # The factored determinant stays accurate where the quartic does not.
        if step < 1e-15:
            break
        eigenvalue -= step
    column = adjugate[:, np.argmax(np.diag(adjugate))]
    x, y, z, w = (column / np.copysign(np.linalg.norm(column), column[3])).tolist()
    return x, y, z, w


def _information(directions: Array, weights: Array) -> Array:
    information: Array = np.eye(3) - (weights[:, None] * directions).T @ directions
    return information


def _covariance(directions: Array, covariances: Array, weights: Array) -> Array:
    """Carry the directions' errors through the fit. This holds for any weights and for errors of any shape."""
    crosses = np.cross(np.eye(3), directions[:, None, :])
    gains = np.linalg.inv(_information(directions, weights)) @ (weights[:, None, None] * crosses)
    covariance: Array = (gains @ covariances @ gains.transpose(0, 2, 1)).sum(axis=0)
    return (covariance + covariance.T) / 2
