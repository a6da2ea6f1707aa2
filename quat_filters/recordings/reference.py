"""A reference attitude from a device's or another system's quaternions."""

from __future__ import annotations

import numpy as np

from quat_filters.numerics import Array
from quat_filters.recordings.recording import Reference

_LONGEST_GAP = 5  # usual intervals; no value is made up across a longer one


def reference_from(
    quat: Array, kind: str, t: Array | None = None, imu_t: Array | None = None, *, yaw_free: bool = True
) -> Reference | None:
    """Return these quaternions, which are changed in place, at the IMU's times. Without `t` they already are.

    There is no reference where they are all invalid, or are the identity that drivers send in place of one.
    """
    with np.errstate(all="ignore"):
        length = np.sqrt(np.einsum("ij,ij->i", quat, quat))
        valid = abs(length - 1) < 0.1
        quat /= np.where(valid, length, np.nan)[:, None]
    if not ((np.count_nonzero(quat, axis=1) > 1) & valid).any():
        return None
    if t is not None and imu_t is not None and not np.array_equal(t, imu_t):
        quat = interpolate(t[valid], _same_hemisphere(quat[valid]), imu_t)
        quat /= np.linalg.norm(quat, axis=1, keepdims=True)
        valid = np.isfinite(quat[:, 0])
    return Reference(quat, valid, yaw_free, kind) if valid.any() else None


def interpolate(t: Array, values: Array, at: Array) -> Array:
    """Return the rows at other times: NaN in a gap, and more than one interval beyond either end."""
    t, first = np.unique(t, return_index=True)
    t, first = t[np.isfinite(t)], first[np.isfinite(t)]
    if len(t) < 2:
        return np.full((len(at), values.shape[1]), np.nan)
    result = np.column_stack([np.interp(at, t, column[first]) for column in values.T])
    usual = np.percentile(np.diff(t), 90)  # Messages that come in bursts have a tiny median.
    after = np.searchsorted(t, at).clip(1, len(t) - 1)
    nearest = np.minimum(abs(at - t[after - 1]), abs(t[after] - at))
    inside = (t[after] - t[after - 1] <= _LONGEST_GAP * usual) & (at >= t[0]) & (at <= t[-1])
    result[~(inside | (nearest <= usual))] = np.nan
    return result


def _same_hemisphere(quat: Array) -> Array:
    flips = np.einsum("ij,ij->i", quat[1:], quat[:-1]) < 0
    quat[1:][np.cumsum(flips) % 2 == 1] *= -1
    return quat
