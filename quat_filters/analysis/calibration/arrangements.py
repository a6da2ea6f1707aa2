"""The 48 ways to swap and reverse three axes, of which 24 are ways to mount a box."""

from __future__ import annotations

import itertools

import numpy as np

from quat_filters.numerics import Array

_SIGNS = list(itertools.product([1, -1], repeat=3))
ARRANGEMENTS = np.array([np.diag(signs) @ order for order in itertools.permutations(np.eye(3)) for signs in _SIGNS])
ROTATIONS = ARRANGEMENTS[np.linalg.det(ARRANGEMENTS) > 0]  # In both, the identity comes first.


def nearest(matrix: Array, choices: Array = ROTATIONS) -> Array:
    return np.asarray(choices[(choices * matrix).sum(axis=(1, 2)).argmax()])


def spelled(arrangement: Array) -> str:
    """Write an arrangement as the readings to put in place of x, y and z, such as "y, x, -z"."""
    return ", ".join("-" * int(row.sum() < 0) + "xyz"[int(abs(row).argmax())] for row in arrangement)


def quaternion_of(rotation: Array) -> Array:
    """Return a rotation matrix's quaternion, as an eigenvector (Bar-Itzhack 2000), which has no special cases."""
    skew = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    form = np.block([[rotation + rotation.T - rotation.trace() * np.eye(3), skew[:, None]], [skew, rotation.trace()]])
    return np.asarray(np.linalg.eigh(form)[1][:, -1])


def angles_of(rotation: Array) -> Array:
    """Return roll, pitch and yaw. A pitch of 90 degrees leaves the other two one freedom, which goes to the roll."""
    rotation = rotation + 0.0  # The sign of a zero must not choose between pi and -pi.
    level = np.hypot(*rotation[2, 1:])
    if level < 1e-9:
        return np.array(
            [np.arctan2(0.0 - rotation[1, 2], rotation[1, 1]), np.copysign(np.pi / 2, -rotation[2, 0]), 0.0]
        )
    return np.array([np.arctan2(*rotation[2, 1:]), np.arctan2(-rotation[2, 0], level), np.arctan2(*rotation[1::-1, 0])])
