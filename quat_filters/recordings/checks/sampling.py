"""Whether an IMU was logged fast enough for its motion."""

from __future__ import annotations

import math

import numpy as np

from quat_filters.numerics import Array
from quat_filters.recordings.checks.physics import sample
from quat_filters.recordings.checks.stretches import usual_step

# Under each rate in Hz, the angle random walk in rad/sqrt(s) from which too much rotation is missed.
_LIMITS = {12.0: 0.002, 45.0: 0.02}


def missed_motion(t: Array, gyro: Array) -> float | None:
    """Return the angle random walk that a slow log's missed rotation amounts to, or None if that does not matter."""
    period = usual_step(t)
    limit = next((limit for rate, limit in _LIMITS.items() if period > 1 / rate), None)
    return noise if limit and (noise := white_noise(t, gyro)) > limit else None


def white_noise(t: Array, values: Array) -> float:
    """Return the density of what changes at random from one sample to the next, on the axis where that is most.

    Smooth motion cancels in a third difference, and white noise grows 20-fold in variance. A few glitches do not count.
    """
    with np.errstate(all="ignore"):
        changes = abs(sample(np.diff(values, 3, axis=0)))
    if len(changes := changes[np.isfinite(changes).all(axis=1)]) < 20:
        return 0.0
    deviation = np.percentile(changes, 68.3, axis=0).max() / math.sqrt(20)
    return float(deviation * math.sqrt(usual_step(t)))
