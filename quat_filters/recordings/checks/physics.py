"""What a log's numbers must be, whatever it says of them. This infers the units it leaves out, and checks the rest.

Each answer is safe or is not given. A car's or an aircraft's accelerometer strays far from gravity, so a reading of
the gyro is preferred to another only where it explains how gravity turns, or where the other one is impossible.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array
from quat_filters.recordings.checks.stretches import Stretches, usual_step
from quat_filters.recordings.flags.units import DEGREE, factor

_ENOUGH, _SAMPLE = 50_000, 5_000  # rows, in a run and scattered
_GOLDEN = (math.sqrt(5) - 1) / 2
_FASTEST, _FASTEST_SPIN = 70.0, 35.0  # rad/s: the widest range of a gyro, and the usual one, for seconds on end
_EARTH_FIELD = (18e-6, 90e-6)  # T, with room for some hard iron
_WEAKEST = 0.5  # A steady reading under this is gravity in no unit, but a bias.
_LEAST_TILT = 0.06  # rad
_OTHER_SCALES = (1 / DEGREE, DEGREE / 1000, 1 / 8, 1 / 4, 1 / 2, 2.0, 4.0, 8.0)  # a unit, or a wrong range
_SIGNS = list(itertools.product([1, -1], repeat=3))
_AXES = np.array([np.diag(signs) @ order for order in itertools.permutations(np.eye(3)) for signs in _SIGNS])


def sample(rows: Array) -> Array:
    """Return enough of the rows, taken unevenly so as not to keep step with a gait or a rotor."""
    return rows if len(rows) <= _SAMPLE else rows[(np.arange(_SAMPLE) * _GOLDEN % 1 * len(rows)).astype(int)]


def typical_length(vectors: Array) -> float:
    lengths = _lengths(vectors)
    return float(np.median(lengths)) if len(lengths) else math.nan


def gravity_reading(accel: Array, stretches: Stretches | None) -> float | None:
    """Return what the accelerometer reads for gravity, in its own unit, or None where gravity has been taken out."""
    lengths = _lengths(accel)
    length, spread = _middle_and_spread(lengths) if len(lengths) else (0.0, 0.0)
    if spread < 0.1 or stretches is None:
        return length if length > _WEAKEST and (spread < 0.45 or accel_unit(length) == "m/s^2") else None
    held = _norm(stretches.spread(8).held(_scaling([1.0, DEGREE, 0.0])).mean(axis=0))
    trials = [trial for trial in map(_middle_and_spread, held) if trial[0] > _WEAKEST]
    readings = [length] * (spread < 0.45) + [reading for reading, _ in trials]
    if in_si := [reading for reading in readings if accel_unit(reading) == "m/s^2"]:
        return min(in_si, key=lambda reading: abs(reading - GRAVITY))
    # With gravity taken out, motion can have any length, but not one that lasts.
    steady = [x for x, scatter in trials if scatter < (0.25 if accel_unit(x) else 0.05) and x > 0.4 * length]
    return max(steady) if steady else length if spread < 0.3 and length > _WEAKEST else None


def accel_unit(reading: float) -> str | None:
    """Return the unit in which this is gravity."""
    if 0.6 < reading / GRAVITY < 2.1:  # Clipping shortens it, and a steep turn makes it longer.
        return "m/s^2"
    return next((unit for unit in ("g", "mg") if 0.7 < reading * factor("accel", unit) / GRAVITY < 1.4), None)


def field_unit(field: Array) -> str | None:
    length = typical_length(field)
    units = ("T", "gauss", "uT", "nT")
    return next((unit for unit in units if _EARTH_FIELD[0] < length * factor("mag", unit) < _EARTH_FIELD[1]), None)


def gyro_unit(scale: float) -> str | None:
    """Return the unit that is worth about this many rad/s."""
    return next((unit for unit in ("rad/s", "deg/s", "mdeg/s") if 0.6 < scale / factor("gyro", unit) < 1.6), None)


def gyro_mend(gyro: Array, stretches: Stretches | None, gravity: float | None) -> tuple[float, Array] | None:
    """Return the scale and the change of axes that the gyro needs, or None where the motion does not tell."""
    is_too_fast = np.percentile(_lengths(gyro).tolist() or [0.0], 99) > _FASTEST
    is_too_fast |= bool(stretches and sustained_rate(stretches) > _FASTEST_SPIN)
    if not (stretches and gravity):
        return (DEGREE, _AXES[0]) if is_too_fast else None
    lively = stretches.liveliest(8)
    as_read, in_degrees, unexplained = _wander(lively.held(_scaling([1.0, DEGREE, 0.0])) / gravity).mean(axis=1)
    tilts = unexplained > _LEAST_TILT
    if tilts and as_read < 0.3 * unexplained and not is_too_fast:
        return 1.0, _AXES[0]
    is_impossible = is_too_fast or _tumbles(stretches, gravity)
    # Gravity must turn by more than a vehicle's acceleration makes it seem to.
    if tilts and (unexplained > 0.3 or (is_impossible and lively.is_long)):
        orders = _AXES if lively.is_long else _AXES[:1]  # Among so many, one would fit a single manoeuvre by chance.
        trials = [(scale, _AXES[0]) for scale in _other_scales(lively)] + [
            (x, axes) for x in (1.0, DEGREE) for axes in orders
        ]
        slowest = _FASTEST_SPIN / 3 / (sustained_rate(lively) or 1.0)  # A fast spin would blur any force away.
        trials = [(scale, axes) for scale, axes in trials if scale <= max(slowest, DEGREE)]
        wander = _wander(lively.held(np.array([scale * axes for scale, axes in trials])) / gravity).mean(axis=1)
        rivals = np.flatnonzero(wander <= 1.25 * wander.min())
        best = max(rivals, key=lambda trial: (trials[trial][1].trace(), -wander[trial]))  # the least change
        is_rival_of_degrees = is_impossible and not is_too_fast and trials[best][0] in (1.0, 0.5)
        if wander[best] < (
            in_degrees if is_rival_of_degrees else (0.35 if lively.is_long else 0.1) * min(as_read, unexplained)
        ):
            return trials[best]
    if is_impossible or (tilts and in_degrees < 0.6 * min(as_read, unexplained)):
        return DEGREE, _AXES[0]
    return (1.0, _AXES[0]) if tilts and as_read < 0.6 * unexplained else None


def reference_scale(stretches: Stretches, reference: Array) -> float | None:
    """Return the factor that takes the gyro to rad/s, by how far a reference of any convention turns."""
    stride = max(len(stretches.rows) // 16, 1)
    quat = reference[stretches.rows[::stride]]
    turned = np.cumsum(stretches.rates * stretches.steps[..., None], axis=0)[::stride]
    seen, read = _norm(batch.between(quat[:-1], quat[1:])), _norm(np.diff(turned, axis=0))
    ratios = (seen / read)[(seen > 0.03) & (read > 0)]
    scale, spread = _middle_and_spread(ratios) if len(ratios) >= 8 else (0.0, 1.0)
    return scale if spread < 0.2 else None


def held_share(stretches: Stretches, gravity: float) -> float:
    """Return how much of gravity is left in the frame that the gyro holds still. Travel only ever adds to it."""
    return float(np.median(_norm(stretches.spread(12).held(_scaling([1.0])).mean(axis=0)))) / gravity


def keeps_gravity(stretches: Stretches, scale: float) -> bool:
    """Whether gravity wanders hardly more in the frame that the gyro holds still than in the sensor's own."""
    as_read, unexplained = _wander(stretches.spread(24).held(_scaling([scale, 0.0])) / GRAVITY).mean(axis=1)
    return bool(as_read < 1.25 * unexplained + 0.03)


def rates_at_rest(t: Array, gyro: Array, accel: Array) -> tuple[float, float] | None:
    """Return the gyro's noise and bias about level axes, in the seconds in which gravity stands still, if any do."""
    period = usual_step(t)
    size = max(round(1 / period), 10) if period > 1e-5 else 10
    rates, forces = (sample(rows[: len(rows) // size * size].reshape(-1, size, 3)) for rows in (gyro, accel))
    gravity = forces.mean(axis=1)
    is_still = (_norm(forces.std(axis=1)) < 0.01 * GRAVITY) & (abs(_norm(gravity) / GRAVITY - 1) < 0.08)
    is_still &= np.isfinite(rates).all(axis=(1, 2))
    if is_still.sum() < 2:
        return None
    level = np.cross(rates[is_still], batch.normalise(gravity[is_still])[:, None])
    return float(np.median(_norm(level.std(axis=1)))) / math.sqrt(2), float(np.median(_norm(level.mean(axis=1))))


def is_swapped_with_field(t: Array, gyro: Array, field: Array) -> bool:
    """Whether what is called the gyro keeps its length as a field does, and turns as the so-called field says."""
    lengths, of_field = _lengths(gyro), _lengths(field)
    if min(len(lengths), len(of_field)) < 20 or _middle_and_spread(lengths)[1] > 0.3:
        return False
    is_unsteady = _middle_and_spread(of_field)[1] > max(0.5, 3 * _middle_and_spread(lengths)[1])
    swapped, labelled = agreement(t, field, gyro), agreement(t, gyro, field)
    return labelled < 0.7 and (swapped > 0.7 or (is_unsteady and _middle_and_spread(lengths)[1] < 0.1))


def sustained_rate(stretches: Stretches) -> float:
    return float(_norm(stretches.rates).mean(axis=0).max())


def gyro_scale(t: Array, gyro: Array, vectors: Array) -> float | None:
    """Return the factor that takes the gyro to rad/s, or None where the sensor turned too little to tell."""
    correlation, scale = max(
        ((abs(correlation), scale) for correlation, scale in _fits(t, gyro, vectors)), default=(0, 0)
    )
    return scale if correlation > 0.7 else None


def agreement(t: Array, gyro: Array, vectors: Array) -> float:
    """Return how well these rates, in any unit, explain how the vectors turn: 1 is perfectly, and 0 not at all."""
    correlations = sorted(correlation for correlation, _ in _fits(t, gyro, vectors))
    return correlations[-2] if len(correlations) > 1 else 0.0  # One window alone may fit by chance.


def _fits(t: Array, gyro: Array, vectors: Array) -> Iterator[tuple[float, float]]:
    """Yield the correlation and the gyro's scale, for each length of window over which the vectors turn.

    A direction u that is fixed in the world moves in the sensor's frame as du/dt = u x w. Its change over a window
    is fitted to the integral of the right side.
    """
    rows = _liveliest(gyro)
    t, gyro, direction = t[rows], gyro[rows], batch.normalise(vectors[rows])
    good = np.isfinite(direction).all(axis=1) & np.isfinite(t) & (abs(gyro) < 1e9).all(axis=1)
    t, gyro, direction = t[good], gyro[good], direction[good]
    if len(t) < 20 or not (period := usual_step(t)) > 0:
        return
    steps = np.diff(t, prepend=t[0]).clip(0, 5 * np.percentile(np.diff(t), 90))
    predicted = np.cumsum(np.cross(direction, gyro) * steps[:, None], axis=0)
    for window in (0.2, 0.6, 2.0):
        span = max(2, round(min(window / period, len(t) / 4)))
        expected, seen = _changes(predicted, span), _changes(direction, span)
        product, power, seen_power = np.vdot(expected, seen), np.vdot(expected, expected), np.vdot(seen, seen)
        if power > 0 and _norm(seen).max() > 0.03:
            yield float(product / math.sqrt(power * seen_power)), float(abs(product) / power)


def _other_scales(lively: Stretches) -> tuple[float, ...]:
    """Return those of wrong units and ranges, and the best fit if it is none of them, as with a wrong sample rate."""
    fitted = gyro_scale(np.cumsum(lively.steps[:, 0]), lively.rates[:, 0], lively.forces[:, 0])
    is_new = fitted and not gyro_unit(fitted) and all(abs(fitted / scale - 1) > 0.12 for scale in _OTHER_SCALES)
    return (*_OTHER_SCALES, float(f"{fitted:.2g}")) if is_new else _OTHER_SCALES


def _tumbles(stretches: Stretches, gravity: float) -> bool:
    """Whether the gyro has the sensor tumbling while gravity stays where it is."""
    some, unit = stretches.spread(12), accel_unit(gravity)
    gravity = GRAVITY / factor("accel", unit) if unit else gravity
    held = some.held(_scaling([1.0, DEGREE])) / gravity
    (as_read, in_degrees), (length, true_length) = _wander(held), _norm(held.mean(axis=0))
    is_calm = _norm(some.forces.std(axis=0)) < 0.5 * gravity  # Hard shaking clips, which shortens gravity too.
    if stretches.is_long and as_read.mean() > max(3 * in_degrees.mean(), 0.15):
        # A true spin would steady gravity. A multirotor that truly tilts so far needs more thrust than its weight.
        loses_gravity = true_length.mean() < 1.01 and length.mean() < min(0.95, 0.96 * true_length.mean())
        if sustained_rate(stretches) > math.tau or (loses_gravity and is_calm.all()):
            return True
    is_short = length < np.where(true_length < 1.03, 0.96 * true_length, 0.9)  # Travel only ever makes it longer.
    return bool(np.mean(is_short & (as_read > np.where(is_calm, 0.4, 1.3)) & (in_degrees < as_read / 3)) > 0.3)


def _scaling(scales: Iterable[float]) -> Array:
    return np.array([scale * np.eye(3) for scale in scales])


def _wander(held: Array) -> Array:
    """Return how far the two halves of each stretch lie from one gravity, which has a length of 1."""
    return np.asarray(_norm(held - np.nan_to_num(batch.normalise(held.sum(axis=0)))).sum(axis=0))


def _changes(values: Array, span: int) -> Array:
    """Return the change from each window's mean to the next one's."""
    total = np.cumsum(values, axis=0)
    means = (total[span:] - total[:-span]) / span
    return np.asarray(means[span:] - means[:-span])


def _liveliest(gyro: Array) -> slice:
    starts = range(0, max(1, len(gyro) - _ENOUGH // 2), _ENOUGH)
    start = max(starts, key=lambda first: np.nan_to_num(gyro[first : first + _ENOUGH : 50]).std(axis=0).sum())
    return slice(start, start + _ENOUGH)


def _middle_and_spread(values: Array) -> tuple[float, float]:
    low, middle, high = np.percentile(values, [25, 50, 75]).tolist()
    return middle, (high - low) / (middle or 1.0)


def _lengths(vectors: Array) -> Array:
    lengths = _norm(sample(vectors))
    return np.asarray(lengths[np.isfinite(lengths) & (lengths > 0)])


def _norm(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
