"""Whether the gyro, the accelerometer and the magnetometer mean the same by x, y and z.

Gravity and the Earth's field are fixed in the world, so the gyro must explain how they turn in the sensor's frame.
Every way to swap and reverse its axes is tried.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from quat_filters.analysis.calibration.arrangements import ARRANGEMENTS, ROTATIONS
from quat_filters.analysis.signals import integral, means, resample
from quat_filters.geometry import batch
from quat_filters.numerics import Array, zeros

DEGREE = math.radians(1.0)

# The share of the change that may be left: by another arrangement, and by the one in use.
_EXPLAINED, _CONFIRMED = 0.65, 0.9
_CLEARLY_WORSE = 1.25
_WRONG = 1.6  # An accusation needs more evidence than a confirmation.

_STEP, _STEPS, _MOST_STRETCHES = 0.025, 160, 40  # Gravity is followed through stretches of four seconds.
_OTHER_FACTORS = (1 / 8, 1 / 4, 1 / 2, 2.0, 4.0, 8.0, 1 / DEGREE)  # a wrong range, or one conversion too many
_LEAST_TILT = 0.03  # rad
_PLAIN_TILT = 0.1  # rad; less may be a gait's own acceleration, which keeps time with its sway

_BIN, _BINS, _MOST_WINDOWS = 0.1, 5, 1500  # The field is followed through windows of half a second.
_LEAST_CHANGE = 0.01  # of its strength
_FEWEST_TURNS = 15
_LAGS = (0.0, 0.015, 0.04)  # s by which a magnetometer may trail the gyro; in fast turns it matters


@dataclass(frozen=True)
class Match:
    """The arrangement of the gyro's axes that best explains how a vector turns."""

    arrangement: Array
    unchecked: str  # the axes in which other arrangements, that do as well, differ
    factor: float = 1.0  # that the gyro's rates need
    hard_iron: Array = zeros(3)

    @property
    def agrees(self) -> bool:
        return bool(self.arrangement.trace() == 3)


def match_gravity(t: Array, gyro: Array, accel: Array, gravity: float) -> Match | None:
    """Judge by the mean specific force in a frame that the gyro holds still, where shaking averages out.

    Return None where the sensor tilts too little, or where nothing explains its tilting.
    """
    edges = np.arange(t[0], t[-1] - _STEP / 2, _STEP)
    if len(edges) <= _STEPS:
        return None
    rates, forces = means(t, gyro, edges), means(t, accel, edges + _STEP / 2) / gravity  # at each step's end
    stretches = np.arange(0, len(rates) - _STEPS + 1, _STEPS // 4)[:, None] + np.arange(_STEPS)
    ordered = stretches[np.argsort(-forces[stretches].var(axis=1).sum(axis=1))]
    ordered = ordered[: max(len(ordered) // 2, 4)]
    chosen = ordered[:: math.ceil(len(ordered) / _MOST_STRETCHES)]

    # In an aircraft the force keeps its direction however it banks, and only its size changes.
    directions = batch.normalise(forces[chosen].reshape(len(chosen), -1, _STEPS // 20, 3).mean(axis=2))
    if (tilt := np.median(np.linalg.norm(directions.std(axis=1), axis=-1))) < _LEAST_TILT / 2:
        return None

    trials = [(each, factor) for factor in (1.0, DEGREE) for each in ARRANGEMENTS]
    trials += [(ARRANGEMENTS[0], factor) for factor in (*_OTHER_FACTORS, 0.0)]
    arrangements, factors = (np.array(column) for column in zip(*trials, strict=True))
    matrices = arrangements * factors[:, None, None]
    # Without a rest the bias is unknown, but the mean rate is close to it unless the sensor goes round and round.
    wander = np.minimum(
        *(_wander(matrices, rates[chosen] - bias, forces[chosen]) for bias in (0.0, rates.mean(axis=0)))
    )
    if wander[-1] < _LEAST_TILT or not (found := _choose(wander[:-1] / wander[-1], arrangements[:-1])):
        return None
    best, unchecked = found
    if best and tilt < _PLAIN_TILT:
        return None
    return Match(arrangements[best], unchecked, float(factors[best]))


def match_field(t: Array, gyro: Array, field: Array) -> Match | None:
    """Judge by d field / dt = (field - hard iron) x rate, which is linear in the hard iron.

    Only rotations are tried: a field and its opposite turn alike.
    """
    edges = np.arange(t[0], t[-1], _BIN)
    if len(edges) < _BINS + _FEWEST_TURNS or not (strength := np.median(np.linalg.norm(field, axis=1))):
        return None
    field = field / strength
    binned = means(t, field, edges)
    change = binned[_BINS:] - binned[:-_BINS]
    noise = np.quantile(np.linalg.norm(np.diff(binned, 3, axis=0), axis=1), 0.05)
    turns = np.flatnonzero(np.linalg.norm(change, axis=1) > max(_LEAST_CHANGE, 2 * noise))
    if len(turns) < _FEWEST_TURNS:
        return None
    turns = turns[:: math.ceil(len(turns) / _MOST_WINDOWS)]

    def over_windows(rows: Array) -> Array:
        """Integrate between two bins, averaging over both as `change` does."""
        totals = means(t, integral(t, rows, t), edges)
        return np.asarray(totals[turns + _BINS] - totals[turns])

    def fits_with(lag: float) -> list[tuple[float, Array]]:
        rates = resample(t, gyro, t - lag)
        products = over_windows((halfway[:, :, None] * rates[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
        angles = over_windows(rates)
        return [_explain(change[turns], products @ each.T, angles @ each.T) for each in ROTATIONS]

    halfway = resample(t, field, t - np.diff(t, prepend=t[0]) / 2)
    fits = min(map(fits_with, _LAGS), key=lambda fits: min(misfit for misfit, _ in fits))
    if not (found := _choose(np.array([misfit for misfit, _ in fits]), ROTATIONS)):
        return None
    best, unchecked = found
    return Match(ROTATIONS[best], unchecked, hard_iron=fits[best][1] * strength)


def _choose(misfits: Array, arrangements: Array) -> tuple[int, str] | None:
    """Pick the first trial unless it is plainly wrong, and else the least change that is as good as any."""
    rivals = np.flatnonzero(misfits <= _CLEARLY_WORSE * misfits.min())
    is_wrong = misfits[0] > _WRONG * misfits.min()
    best = max(rivals, key=lambda index: (arrangements[index].trace(), -misfits[index])) if is_wrong else 0
    if misfits[best] > (_EXPLAINED if is_wrong else _CONFIRMED):
        return None
    differs = (arrangements[rivals] != arrangements[best]).any(axis=(0, 2))
    return int(best), "".join(itertools.compress("xyz", differs))


def _wander(matrices: Array, rates: Array, forces: Array) -> Array:
    """For each matrix on the gyro, return how far gravity strays in the two halves of a stretch, on average."""
    window = np.sin(np.pi * (np.arange(_STEPS // 2) + 0.5) / (_STEPS // 2))
    quat = np.array([0.0, 0.0, 0.0, 1.0])
    halves = np.zeros((2, len(matrices), len(rates), 3))
    for step in range(_STEPS):
        quat = batch.multiply(quat, batch.from_rotation_vector(rates[:, step] @ matrices.swapaxes(1, 2) * _STEP))
        half, within = divmod(step, len(window))
        halves[half] += batch.rotate(quat, forces[:, step]) * window[within] / window.sum()
    return np.asarray(np.linalg.norm(halves - batch.normalise(halves.sum(axis=0)), axis=-1).sum(axis=0).mean(axis=1))


def _explain(change: Array, products: Array, angles: Array) -> tuple[float, Array]:
    """Return the share of the change that is left, and the hard iron. `products` integrates field times rate."""
    rest = change - (products[:, [1, 2, 0], [2, 0, 1]] - products[:, [2, 0, 1], [1, 2, 0]])
    design, weight = np.stack([np.cross(angles, axis) for axis in np.eye(3)], axis=-1), np.ones(len(change))
    for _ in range(3):  # Reweighting makes it a fit of least distances, which a passing magnet sways less.
        normal = np.einsum("n,nij,nik->jk", weight, design, design, optimize=True)
        # Turns about one axis do not show the hard iron along it.
        hard_iron = np.linalg.pinv(normal, 1e-2) @ np.einsum("n,nij,ni->j", weight, design, rest)
        distances = np.linalg.norm(rest - design @ hard_iron, axis=1)
        weight = 1.0 / (distances + 0.3 * distances.mean() + 1e-12)
    return float(distances.sum() / np.linalg.norm(change, axis=1).sum()), hard_iron
