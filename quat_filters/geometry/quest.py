"""QUEST: the attitude that best fits pairs of directions, and its covariance.

M. D. Shuster and S. D. Oh, "Three-axis attitude determination from vector observations", Journal of Guidance and
Control 4(1), 1981. The quaternion is the leading eigenvector of Davenport's matrix K. QUEST finds its eigenvalue by
Newton's method, and the vector from a column of adj(lambda I - K). The usual column, the last, vanishes at 180
degrees; taking the largest one is the paper's method of sequential rotations.
"""

from __future__ import annotations

import numpy as np

from quat_filters.errors import InputError
from quat_filters.geometry import batch
from quat_filters.geometry.quaternion import Quaternion
from quat_filters.numerics import Array

_OTHERS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])
_SIGNS = np.array([1.0, -1.0, 1.0, -1.0])
_LEAST_SPREAD = 1e-10  # about the squared angle between two directions, below which they fix no turn about them


def quest(body: Array, world: Array, covariances: Array, weights: Array | None = None) -> tuple[Quaternion, Array]:
    """Return the attitude that takes the `body` vectors to the `world` vectors, and its covariance.

    `body` and `world` are (N, 3), of any length. `covariances` (N, 3, 3) are those of the world vectors, whose errors
    are independent. Without `weights`, each direction counts by its accuracy. The result's covariance is in rad^2
    about the world's axes.
    """
    quats, covariance = quest_series(body, np.asarray(world)[None], covariances, weights)
    x, y, z, w = quats[0].tolist()
    return (x, y, z, w), covariance[0]


def quest_series(body: Array, world: Array, covariances: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Do as `quest` does for E epochs at once: `world` is (E, N, 3), and the results are (E, 4) and (E, 3, 3)."""
    body, world, covariances = (np.asarray(values, dtype=float) for values in (body, world, covariances))
    if body.shape[1:] != (3,) or world.shape[1:] != body.shape or covariances.shape != (len(body), 3, 3):
        raise InputError("An attitude needs N body vectors, N world vectors and N covariances of 3x3.")
    body = np.broadcast_to(_directions(body)[0], world.shape)
    world, lengths = _directions(world)
    covariances = covariances / lengths[..., None] ** 2
    variances = np.trace(covariances, axis1=2, axis2=3)
    if not (np.isfinite(covariances).all() and (variances > 0.0).all()):
        raise InputError("A direction's covariance is zero, negative or not finite. Give each its real accuracy.")
    shares = _shares(1.0 / variances if weights is None else np.asarray(weights, dtype=float), body.shape[1])
    if not all((np.linalg.det(_information(vectors, shares)) > _LEAST_SPREAD).all() for vectors in (body, world)):
        raise InputError("The directions lie on one line, which leaves the turn about it unknown. Add one across it.")
    quats = _leading_eigenvectors(_davenport(body, world, shares))
    return quats, _covariance(batch.rotate(quats[:, None], body), covariances, shares)


def _directions(vectors: Array) -> tuple[Array, Array]:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if not (np.isfinite(lengths).all() and (lengths > 0.0).all()):
        raise InputError("A vector is zero or not finite, so it has no direction. Leave it out.")
    return vectors / lengths, lengths


def _shares(weights: Array, count: int) -> Array:
    if weights.shape[-1:] != (count,) or not (np.isfinite(weights).all() and (weights > 0.0).all()):
        raise InputError("Each direction needs one finite weight above zero.")
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))[..., None]


def _davenport(body: Array, world: Array, shares: Array) -> Array:
    profile = (shares * body).swapaxes(1, 2) @ world
    matrix = np.empty((len(profile), 4, 4))
    matrix[:, 3, 3] = np.trace(profile, axis1=1, axis2=2)
    matrix[:, :3, :3] = profile + profile.swapaxes(1, 2) - matrix[:, 3:, 3:] * np.eye(3)
    matrix[:, 3, :3] = matrix[:, :3, 3] = (profile - profile.swapaxes(1, 2))[:, (1, 2, 0), (2, 0, 1)]
    return matrix


def _leading_eigenvectors(matrix: Array) -> Array:
    # No eigenvalue exceeds the sum of the weights, so from there Newton's steps fall to the largest.
    shifted = np.eye(4) - matrix
    for _ in range(100):
        minors = np.linalg.det(shifted[:, _OTHERS[:, :, None], _OTHERS[:, None, :]])
        slope = minors.sum(axis=1)
        if not (slope > 1e-12).all():
            raise InputError("The directions fit no single attitude. Check that both frames are right-handed.")
        step = np.linalg.det(shifted) / slope  # The factored determinant stays accurate where the quartic does not.
        if (step < 1e-15).all():
            break
        shifted -= step[:, None, None] * np.eye(4)
    rows = shifted[np.arange(len(shifted))[:, None], _OTHERS[np.argmax(minors, axis=1)]]
    column = _SIGNS * np.linalg.det(rows[:, :, _OTHERS].swapaxes(1, 2))
    return np.asarray(column / np.copysign(np.linalg.norm(column, axis=1), column[:, 3])[:, None])


def _information(directions: Array, shares: Array) -> Array:
    return np.asarray(np.eye(3) - (shares * directions).swapaxes(1, 2) @ directions)


def _covariance(directions: Array, covariances: Array, shares: Array) -> Array:
    """Carry the directions' errors through the fit. This holds for any weights and for errors of any shape."""
    crosses = np.cross(np.eye(3), (shares * directions)[:, :, None, :])
    gains = np.linalg.inv(_information(directions, shares))[:, None] @ crosses
    covariance = (gains @ covariances @ gains.swapaxes(2, 3)).sum(axis=1)
    return np.asarray((covariance + covariance.swapaxes(1, 2)) / 2)
