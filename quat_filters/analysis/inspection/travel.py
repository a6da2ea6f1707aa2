"""How fast a vehicle goes, and along which of the IMU's axes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, means, resample
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement
from quat_filters.numerics import Array

_CORRELATED = 0.3
_FELT = 0.5, 1.6  # the share of a turn's acceleration that a level vehicle's IMU may read, with the speed's errors
_LONGEST_SILENCE = 3.0  # s


@dataclass(frozen=True)
class Turns:
    """One row for each second in which the speed is known."""

    up: Array
    speed: Array
    inward: Array  # m/s^2 to the left: the speed times the rate of turn
    force: Array
    has_sign: bool  # GNSS gives the same speed in reverse.

    @classmethod
    def of(cls, signals: Signals, up: Array) -> Turns | None:
        edges = np.arange(signals.t[0], signals.t[-1], 1.0)
        middles = edges[1:] - 0.5
        if len(middles) < 20:
            return None
        if own := signals.streams.get(Source.WHEELS) or signals.streams.get(Source.AIRSPEED):
            speed = np.where(_is_heard(own.t, middles), np.interp(middles, own.t, own.values[:, 0]), np.nan)
        elif (velocity := ground_velocity(signals, middles)) is not None:
            speed = np.linalg.norm(velocity, axis=1)
        else:
            return None
        if (known := np.isfinite(speed)).sum() < 20:
            return None
        rate, force = (means(signals.t, each, edges)[known] for each in (unbiased_gyro(signals), signals.accel))
        return cls(up, speed[known], speed[known] * (rate @ up), force, own is not None)

    def forward(self) -> Array | None:
        """Find the direction of travel: a level vehicle feels its turns towards their inside.

        An aircraft leans into them and feels almost nothing, however well that little may correlate.
        """
        inward, force = self.inward - self.inward.mean(), self.force - self.force.mean(axis=0)
        force -= np.outer(force @ self.up, self.up)
        # Drivers brake into bends, so the change of speed is fitted too, or it would pass for a part of the turn.
        causes = np.column_stack([inward, np.gradient(self.speed)])
        left = np.linalg.lstsq(causes, force, rcond=None)[0][0]
        if not _FELT[0] < np.linalg.norm(left) < _FELT[1]:
            return None
        if np.corrcoef(inward, force @ left)[0, 1] < max(_CORRELATED, 5 / math.sqrt(len(inward))):
            return None
        return batch.normalise(np.cross(left, self.up))


def ground_velocity(signals: Signals, t: Array, baseline: float = 1.0) -> Array | None:
    """Return the east and north speeds, NaN where GNSS is silent. Fixes are differenced over `baseline` seconds."""
    if stream := signals.streams.get(Source.VELOCITY):
        velocity = resample(stream.t, stream.values[:, :2], t)
    elif stream := signals.streams.get(Source.FIX):
        starts, ends = (
            resample(stream.t, np.nan_to_num(stream.values[:, :3]), t + side * baseline) for side in (-0.5, 0.5)
        )
        velocity = np.reshape([displacement(*pair)[:2] for pair in zip(starts, ends, strict=True)], (-1, 2)) / baseline
    else:
        return None
    return np.where(_is_heard(stream.t, t)[:, None], velocity, np.nan)


def _is_heard(stamps: Array, t: Array) -> Array:
    silences = np.diff(stamps, prepend=-np.inf, append=np.inf)
    return np.asarray(silences[np.searchsorted(stamps, t)] < _LONGEST_SILENCE)
