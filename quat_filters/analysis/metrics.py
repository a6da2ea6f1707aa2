"""Attitude errors, split into heading and inclination as in BROAD (Laidig et al., Data 6(7):72, 2021)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Reference


class Score(NamedTuple):
    """RMS errors, in radians."""

    total: float
    heading: float
    inclination: float


def yaw_offset(estimate: Array, reference: Array) -> float:
    """Return the one turn about the vertical that best takes the reference to the estimate."""
    error = world_error(estimate, reference)
    return float(np.angle(np.nansum((error[:, 3] + 1j * error[:, 2]) ** 2)))  # Squaring makes q and -q agree.


def world_error(estimate: Array, reference: Array, *, yaw_free: bool = False) -> Array:
    """Return the world-frame quaternions that take the reference to the estimate; NaN where either is unknown.

    `yaw_free` removes one yaw offset. The errors keep the estimate's world axes.
    """
    if yaw_free:
        reference = batch.multiply(batch.from_yaw(yaw_offset(estimate, reference)), reference)
    return batch.normalise(batch.multiply(estimate, batch.conjugate(reference)))


def error_vectors(estimate: Array, reference: Array, *, yaw_free: bool = False) -> Array:
    """Return the errors about the world's axes, which the covariance describes."""
    return batch.to_rotation_vector(world_error(estimate, reference, yaw_free=yaw_free))


def error_angles(error: Array) -> Array:
    """Return the total, heading and inclination angle of each error quaternion, as columns."""
    x, y, z, w = np.moveaxis(abs(error), -1, 0)
    tilt = np.hypot(x, y)
    halves = [np.arctan2(np.hypot(tilt, z), w), np.arctan2(z, w), np.arctan2(tilt, np.hypot(w, z))]
    return np.asarray(2.0 * np.stack(halves, axis=-1))


def score(estimate: Array, reference: Reference, *, yaw_free: bool = False) -> Score:
    """Return the RMS errors over the samples that count. One without an estimate counts as upside down.

    One yaw offset is removed where the reference's yaw is arbitrary, or `yaw_free` says that the estimate's is.
    """
    scored = reference.scored & np.isfinite(reference.quat).all(axis=1)
    if not scored.any():
        return Score(math.nan, math.nan, math.nan)
    error = world_error(estimate[scored], reference.quat[scored], yaw_free=yaw_free or reference.yaw_free)
    error[np.isnan(error).any(axis=1)] = (1.0, 0.0, 0.0, 0.0)
    return Score(*np.sqrt(np.mean(error_angles(error) ** 2, axis=0)).tolist())
