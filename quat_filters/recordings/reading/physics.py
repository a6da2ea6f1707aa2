"""Units that a table does not state, from what the numbers must be. Each is settled safely or not at all."""

from __future__ import annotations

import math

import numpy as np

from quat_filters.numerics import Array
from quat_filters.recordings.reading.units import factor

_ENOUGH = 200_000  # samples
_FASTEST_GYRO = 70.0  # rad/s: 4000 deg/s
_EARTH_FIELD = (18e-6, 90e-6)  # T, with room for some hard iron


def typical_length(vectors: Array) -> float:
    lengths = _lengths(vectors)
    return float(np.median(lengths)) if len(lengths) else math.nan


def accel_unit(accel: Array) -> str | None:
    """Return the unit in which the readings have gravity's length."""
    lengths = _lengths(accel)
    if not len(lengths):
        return None
    low, middle, high = np.percentile(lengths, [25, 50, 75]) / factor("accel", "g")
    # With gravity taken out, motion in m/s^2 can have a length near 1 too, but never a steady one.
    units = ("m/s^2", "g", "mg") if high - low < 0.45 * middle else ("m/s^2",)
    return next((unit for unit in units if 0.75 < middle * factor("accel", unit) < 1.4), None)


def field_unit(field: Array) -> str | None:
    length = typical_length(field)
    units = ("T", "gauss", "uT", "nT")
    return next((unit for unit in units if _EARTH_FIELD[0] < length * factor("mag", unit) < _EARTH_FIELD[1]), None)


def gyro_unit(t: Array, gyro: Array, directions: list[Array]) -> str | None:
    """Return the unit in which the gyro accounts for the turning of gravity, or else of the field."""
    for direction in directions:
        if scale := gyro_scale(t, gyro, direction):
            units = ("rad/s", "deg/s", "mdeg/s")
            return next((unit for unit in units if 0.6 < scale / factor("gyro", unit) < 1.6), None)
    lengths = _lengths(gyro)
    is_counts = np.array_equal(lengths, _lengths(np.round(gyro)))
    if not is_counts and _FASTEST_GYRO < np.percentile(lengths, 99) < math.degrees(_FASTEST_GYRO):
        return "deg/s"
    return None


def gyro_scale(t: Array, gyro: Array, vectors: Array) -> float | None:
    """Return the factor that takes the gyro to rad/s, or None where the sensor turned too little to tell.

    A direction u that is fixed in the world moves in the sensor's frame as du/dt = u x w. Its change over a window
    is fitted to the integral of the right side.
    """
    rows = _liveliest(gyro)
    t, gyro, vectors = t[rows], gyro[rows], vectors[rows]
    direction = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    good = np.isfinite(direction).all(axis=1) & np.isfinite(t) & (abs(gyro) < 1e9).all(axis=1)
    t, gyro, direction = t[good], gyro[good], direction[good]
    if len(t) < 20 or not t[-1] > t[0]:
        return None
    usual = float(np.percentile(np.diff(t), 90))
    steps = np.diff(t, prepend=t[0]).clip(0, 5 * usual)
    predicted = np.cumsum(np.cross(direction, gyro) * steps[:, None], axis=0)
    fits = [(0.0, 0.0)]
    for window in (0.2, 0.6, 2.0):
        span = max(2, round(min(window / max(float(steps.mean()), 1e-9), len(t) / 4)))
        expected, seen = _changes(predicted, span), _changes(direction, span)
        product, power, seen_power = np.vdot(expected, seen), np.vdot(expected, expected), np.vdot(seen, seen)
        if power > 0 and np.linalg.norm(seen, axis=1).max() > 0.03:
            fits.append((abs(product) / math.sqrt(power * seen_power), abs(product) / power))
    correlation, scale = max(fits)
    return float(scale) if correlation > 0.7 else None


def _changes(values: Array, span: int) -> Array:
    """Return the change from each window's mean to the next one's."""
    total = np.cumsum(values, axis=0)
    means = (total[span:] - total[:-span]) / span
    return np.asarray(means[span:] - means[:-span])


def _liveliest(gyro: Array) -> slice:
    starts = range(0, max(1, len(gyro) - _ENOUGH // 2), _ENOUGH)
    start = max(starts, key=lambda first: np.nan_to_num(gyro[first : first + _ENOUGH : 10]).std(axis=0).sum())
    return slice(start, start + _ENOUGH)


def _lengths(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors[:: 1 + len(vectors) // _ENOUGH], axis=1)
    return np.asarray(lengths[np.isfinite(lengths)])
