"""An estimate at other times than the IMU's, such as those of scans or images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.clock import REWIND
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.checks.stretches import usual_step
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result
from quat_filters.robot.messages import seconds

_LONGEST_STEP = 0.3  # s; or four periods of a slow IMU
_SAME_TIME = 5e-7  # s; a float holds a Unix time no better


def resampled(recording: Recording, result: Result, stamps: Array) -> tuple[Recording, Result]:
    """Return the IMU's readings and the estimate at these times in ns. The attitude is interpolated by SLERP.

    Nothing is made up before the first sample, after the last or in a gap: those rows are NaN.
    """
    at = np.asarray(seconds(*np.divmod(stamps, 10**9)))
    before, after, share = _neighbours(result.t, at)

    def blend(rows: Array) -> Array:
        weight = share.reshape(-1, *[1] * (rows.ndim - 1))
        return np.asarray(rows[before] + weight * (rows[after] - rows[before]))

    with np.errstate(invalid="ignore"):
        quat = batch.slerp(result.quat[before], result.quat[after], share)
        rate = None if result.corrected_rate is None else blend(result.corrected_rate)
        gyro, accel = blend(recording.gyro), blend(recording.accel)
    origin = replace(recording.origin, stamps=stamps if (stamps >= 0).all() else None)
    return (
        Recording(at, gyro, accel, defaults=recording.defaults, origin=origin),
        Result(at, quat, blend(result.covariance), blend(result.gyro_bias), result.events, corrected_rate=rate),
    )


def _neighbours(t: Array, at: Array) -> tuple[Array, Array, Array]:
    """Return the samples on each side of each time, and how far it lies from the one to the other."""
    finite = np.flatnonzero(np.isfinite(t))
    if (
        len(finite) > 3 and np.convolve(t[finite[3:]] < t[finite[:-3]] - REWIND, np.ones(3)).max() == 3
    ):  # A lone wild stamp gives 1.
        raise InputError("--at: the log's clock runs over the same times twice, so a time is ambiguous. Split the log.")
    times, first = np.unique(t[finite], return_index=True)
    low = (np.searchsorted(times, at + _SAME_TIME, "right") - 1).clip(0)
    is_exact = abs(at - times[low]) <= _SAME_TIME
    high = np.where(is_exact, low, np.minimum(low + 1, len(times) - 1))
    step = times[high] - times[low]
    is_between = (at > times[low]) & (step > 0) & (step <= max(_LONGEST_STEP, 4 * usual_step(times)))
    share = np.where(is_exact, 0.0, (at - times[low]) / np.where(is_between, step, np.nan))
    return finite[first[low]], finite[first[high]], share
