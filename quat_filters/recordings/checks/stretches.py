"""Short stretches of a log, followed in a frame that the gyro holds still.

Velocity is bounded, so in that frame the specific force averages to gravity however the sensor is shaken or driven.
If it does not, the gyro or the accelerometer is misread. The cost does not grow with the log's length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quat_filters.geometry import batch
from quat_filters.numerics import Array

_LENGTH, _SHORTEST = 4.0, 1.0  # s, of a stretch
_STEP = 0.03  # s: samples are averaged to steps of at least this
_LONGEST_GAP = 0.3  # s
_MOST = 96
_GLITCH, _QUIET = 15, 0.05  # A glitch is that many times what its sensor usually reads in the stretch, plus this.
_ABSURD = 1e12  # No sensor reads this in any unit, and its square is still a float.


@dataclass(frozen=True)
class Stretches:
    """Each array has a row for each step, and in that one for each stretch."""

    rows: Array  # the sample in the middle of the step
    steps: Array  # s
    rates: Array  # the gyro's mean, as it reads
    forces: Array  # the accelerometer's

    @classmethod
    def of(cls, t: Array, gyro: Array, accel: Array) -> Stretches | None:
        """Spread them over the log. There are none if it is too short, or is all gaps."""
        period = usual_step(t)
        if not 1e-6 < period < _LONGEST_GAP or (len(t) - 1) * period < _SHORTEST:
            return None
        size = math.ceil(_STEP / period)
        count = int(min(_LENGTH / period, len(t) - 1) / size) // 2 * 2
        spare = len(t) - count * size
        starts = np.linspace(1, spare, min(_MOST, 1 + 4 * spare // (count * size))).astype(int)
        rows = np.arange(count * size).reshape(count, 1, size) + starts[:, None]
        spans, readings = t[rows] - t[rows - 1], np.concatenate([gyro[rows], accel[rows]], axis=-1)
        sizes = np.nan_to_num(abs(readings), nan=_ABSURD, posinf=_ABSURD).reshape(*rows.shape, 2, 3).max(axis=-1)
        usual = np.percentile(sizes, 90, axis=(0, 2), keepdims=True)
        sound = np.asarray((sizes < (_GLITCH * (usual + _QUIET)).clip(max=_ABSURD)).all(axis=-1))
        kept = (abs(spans) < _LONGEST_GAP).all(axis=(0, 2)) & (sound.mean(axis=(0, 2)) > 0.9)
        if not kept.any():
            return None
        means = np.where(sound[..., None], readings, 0.0).sum(axis=2) / sound.sum(axis=2).clip(1)[..., None]
        whole = cls(rows[..., size // 2], spans.sum(axis=2), means[..., :3], means[..., 3:])
        return whole.only(np.flatnonzero(kept))

    @property
    def is_long(self) -> bool:
        """Whether they see more than one manoeuvre."""
        return len(self.rows[0]) > 2

    def only(self, numbers: Array) -> Stretches:
        return Stretches(*(array[:, numbers] for array in (self.rows, self.steps, self.rates, self.forces)))

    def spread(self, most: int) -> Stretches:
        count = self.rows.shape[1]
        return self.only(np.arange(0, count, math.ceil(count / most)))

    def liveliest(self, most: int) -> Stretches:
        """Return those in which the accelerometer's reading moves most, shaking aside."""
        slow = np.array([part.mean(axis=0) for part in np.array_split(self.forces, min(8, len(self.forces)))])
        return self.only(np.argsort(-slow.var(axis=0).sum(axis=1))[:most])

    def held(self, matrices: Array) -> Array:
        """For each matrix on the gyro, return the mean force in the two halves of each stretch: (2, M, S, 3)."""
        turns = np.einsum("mij,ksj->kmsi", matrices, self.rates * self.steps[..., None])
        midway = batch.multiply(batch.accumulate(turns), batch.from_rotation_vector(-turns / 2))
        return halves(batch.rotate(midway, self.forces[:, None]))


def halves(rows: Array) -> Array:
    """Average each half of the steps, under a window that shaking does not leak through."""
    window = np.sin(np.pi * (np.arange(len(rows) // 2) + 0.5) / (len(rows) // 2))
    return np.tensordot(window / window.sum(), rows.reshape(2, len(window), *rows.shape[1:]), (0, 1))


def usual_step(t: Array) -> float:
    """Return the usual step, over enough rows that bursts and repeated stamps even out."""
    span = max(1, min(20, len(t) // 4))
    starts = np.arange(0, len(t) - span, 1 + len(t) // 10_000)
    steps = t[starts + span] - t[starts]
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) / span if len(steps) else 0.0
