"""The accelerometer's unit, and both sensors' readings at rest."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.inspection.finding import Finding, counted, setting
from quat_filters.analysis.rest import quiet_rests, rests, samples_of
from quat_filters.analysis.signals import Signals, means, plausible, repeats
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_ACCEL_UNITS = {"g": 1.0, "milli-g": 1000.0, "ft/s^2": GRAVITY / 0.3048, "cm/s^2": 100 * GRAVITY}  # gravity in each
_FASTEST = 70.0  # rad/s: 4,000 deg/s, the widest common range
_LARGE_BIAS = math.radians(1.0)
_NO_NOISE = 1e-5  # in fourth differences, which leave nothing of a smooth motion
_ENOUGH = 200_000  # samples
_SURE_REST = 3.0  # s: a shorter one may be a slow turn


def gravity_reading(signals: Signals) -> float:
    """Return what the accelerometer reads for gravity. Without a rest, means over half a second leave vibration out."""
    if spans := rests(signals):
        return float(np.median([np.linalg.norm(signals.accel[span].mean(axis=0)) for span in spans]))
    edges = np.linspace(signals.t[0], signals.t[-1], 2 + int(2 * np.ptp(signals.t)))
    return float(np.median(np.linalg.norm(means(signals.t, signals.accel, edges), axis=1)))


def has_gravity(signals: Signals) -> bool:
    """Whether the accelerometer reads a vector of steady length, in whatever unit."""
    reading = gravity_reading(signals)
    if abs(reading / GRAVITY - 1) < 0.4:
        return True
    low, high = np.quantile(np.linalg.norm(signals.accel, axis=1), [0.25, 0.75])
    return bool(reading > 0.7 and high - low < 0.6 * reading)


def is_exact(gyro: Array, accel: Array) -> bool:
    """Whether the readings have no noise, as a simulator's may. Then a constant one is neither stuck nor clipped."""
    rows = np.hstack([gyro, accel])[:_ENOUGH]
    rows = rows[plausible(rows)]
    if len(rows) < 10 or len(rows := rows[~repeats(rows)]) < 10:
        return False
    return bool(np.quantile(abs(np.diff(rows, 4, axis=0)).max(axis=1), 0.25) < _NO_NOISE)


def check_units(signals: Signals) -> Iterator[Finding]:
    reading = gravity_reading(signals)
    text = f"the accelerometer reads {reading:.4g} for gravity"
    unit = next((name for name, gravity in _ACCEL_UNITS.items() if abs(reading / gravity - 1) < 0.15), None)
    if not has_gravity(signals):
        remedy = "Give the filter raw acceleration, from which the driver has not removed gravity: tilt rests on it."
        yield Finding("Units", f"gravity is missing: the accelerometer reads about {reading:.2g}", remedy)
    elif unit:
        remedy = f"Publish acceleration in m/s^2, not {unit}; for a table, give its unit with --unit."
        yield Finding("Units", f"{text}: its unit is {unit}", remedy)
    elif abs(reading / GRAVITY - 1) > 0.4:
        yield Finding("Units", text, "Publish acceleration in m/s^2: check the range that the driver assumes.")
    elif abs(reading / GRAVITY - 1) > 0.03 and rests(signals):
        remedy = "Calibrate the accelerometer: lay it on each of its sides, and run `quat-filters calibrate`."
        yield Finding("Units", f"{text}, {reading / GRAVITY - 1:+.1%} from 9.81 m/s^2", remedy)
    else:
        yield Finding("Units", f"{text}: its unit is m/s^2")
    if is_exact(signals.gyro, signals.accel):
        return
    for name, rows in (("gyro", signals.gyro), ("accelerometer", signals.accel)):
        stuck = [axis for axis, column in zip("xyz", rows.T, strict=True) if not np.ptp(column)]
        if 0 < len(stuck) < 3 or (stuck and np.ptp(signals.gyro + signals.accel, axis=0).any()):
            text = f"the {name}'s {' and '.join(stuck)} never changes"
            yield Finding("Units", text, f"Check that the driver gives all three axes of the {name}.")


def gyro_seems_in_degrees(signals: Signals) -> bool:
    """Whether its rates are beyond any gyro's range, or are large and yet leave gravity where it is."""
    if np.quantile(abs(signals.gyro).max(axis=1), 0.99) > _FASTEST:
        return True
    edges = np.linspace(signals.t[0], signals.t[-1], 2 + int(5 * np.ptp(signals.t)))
    up = batch.normalise(means(signals.t, signals.accel, edges))
    is_fixed = np.quantile(np.linalg.norm(up - up.mean(axis=0), axis=1), 0.9) < 0.01
    return bool(
        is_fixed and np.median(np.linalg.norm(np.cross(means(signals.t, signals.gyro, edges), up), axis=1)) > 0.2
    )


def check_rest(signals: Signals, settings: Settings) -> Iterator[Finding]:
    if not (spans := quiet_rests(signals)):
        yield Finding("At rest", "never, so noise and bias are not measured")
        return
    span = max(spans, key=lambda span: span.stop - span.start)
    yield Finding(
        "At rest", f"for {len(samples_of(spans)) * signals.period:.1f} s, in {counted(len(spans), 'stretch')}"
    )
    for name, rows, unit in (("gyro", signals.gyro, "rad/s"), ("accelerometer", signals.accel, "m/s^2")):
        stddev = math.sqrt(rows[span].var(axis=0).mean())
        text = f"{name} noise {stddev:.2g} {unit} a sample, or {stddev * math.sqrt(signals.period):.2g} {unit}/sqrt(Hz)"
        yield Finding("At rest", f"{text} if it is white")
    bias = signals.gyro[span].mean(axis=0)
    is_sure = np.ptp(signals.t[span]) >= _SURE_REST
    is_news = is_sure and np.linalg.norm(bias - settings.calibration.gyro_bias) > _LARGE_BIAS
    text = f"gyro bias {' '.join(f'{rate:+.3f}' for rate in np.degrees(bias))} deg/s"
    if is_news and _may_be_a_turn(signals, span):
        yield Finding("At rest", f"{text}, unless it was turning steadily")
        return
    remedy = "Keep the sensor still for its first seconds, or give its large bias as a start: "
    yield Finding("At rest", text, f"{remedy}{setting('gyro_bias', bias)}." * bool(is_news))


def _may_be_a_turn(signals: Signals, span: slice) -> bool:
    """In a steady turn the rate is vertical, so the force along it is gravity. A compass would show the turn."""
    rate, force = signals.gyro[span].mean(axis=0), signals.accel[span].mean(axis=0)
    if abs(batch.normalise(rate) @ force) < 0.7 * min(float(np.linalg.norm(force)), GRAVITY):
        return False
    t, field = signals.t[span], signals.field()
    readings = field.values[(field.t >= t[0]) & (field.t <= t[-1])] if field else np.empty((0, 3))
    if len(readings) < 10:
        return True
    parts = np.array([part.mean(axis=0) for part in np.array_split(readings, 5)])
    would_move = np.linalg.norm(np.cross(rate, parts[0])) * min(0.8 * np.ptp(t), 1 / np.linalg.norm(rate))
    return bool(np.linalg.norm(parts - parts[0], axis=1).max() > would_move / 3)
