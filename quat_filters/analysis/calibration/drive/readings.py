"""The aiding sensors' readings, in the form and at the rates that the fit takes them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.signals import Signals, integral, resample, typical_step, usual_up
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement
from quat_filters.numerics import Array

_LONGEST_SILENCE = 3.0  # s
_FEWEST = 20  # readings
_FASTEST = 1000.0  # m/s
_MOVING = 0.3  # m/s
_IMPRECISE = 0.2**2  # rad^2
_UBLOX_INVALID = 1000.0
_TELLING_TURN = math.radians(4)


class Readings(NamedTuple):
    t: Array
    values: Array  # (N, M)
    span: float  # s over which each is a mean

    def at(self, t: Array) -> Array:
        """Interpolate them. A row is NaN where the sensor is silent."""
        silences = np.diff(self.t, prepend=-np.inf, append=np.inf)
        is_heard = silences[np.searchsorted(self.t, t)] < _LONGEST_SILENCE
        return np.where(is_heard[:, None], resample(self.t, self.values, t), np.nan)


def averaged(signals: Signals, source: Source, columns: int, span: float) -> Readings | None:
    """Return the means of the first columns of a sensor that is faster than once in `span` seconds."""
    if not (stream := signals.streams.get(source)):
        return None
    step = typical_step(stream.t)
    count = max(int(span / step + 0.1), 1)
    rows = np.arange(len(stream.t) // count * count).reshape(-1, count)
    rows = rows[np.ptp(stream.t[rows], axis=1) <= 2 * span]
    values = stream.values[rows, :columns].mean(axis=1)
    return _within(signals, Readings(stream.t[rows].mean(axis=1), values, max(count * step * (count > 1), span / 2)))


def speeds(signals: Signals, source: Source, span: float = 0.2) -> Readings | None:
    readings = averaged(signals, source, 1, span)
    return readings and _within(signals, readings, abs(readings.values[:, 0]) < _FASTEST)


def gnss_velocities(signals: Signals) -> Readings | None:
    """Return east, north and, if the receiver gives it, up: its own velocities, or else the steps between fixes."""
    if (own := _own_velocities(signals)) is None:
        return fix_velocities(signals)
    return own._replace(values=own.values[:, [1, 0]]) if has_north_first(signals) else own


def has_north_first(signals: Signals) -> bool:
    """Whether the receiver's velocities are mirrored against its fixes or, without any, against the gyro."""
    if (own := _own_velocities(signals)) is None:
        return False
    level = own.values[:, :2]
    is_moving = np.linalg.norm(level, axis=1) > _MOVING
    if steps := fix_velocities(signals):
        true = steps.at(own.t)[:, :2]
        is_moving &= np.isfinite(true[:, 0])
        straight, swapped = (np.linalg.norm((each - true)[is_moving], axis=1) for each in (level, level[:, ::-1]))
        return is_moving.sum() >= _FEWEST and bool(np.median(swapped) < np.median(straight) / 2)
    course, up = np.arctan2(level[:, 1], level[:, 0]), usual_up(signals)
    return up is not None and turns_against_gyro(signals, up, own.t[is_moving], course[is_moving])


def fix_velocities(signals: Signals) -> Readings | None:
    if not (stream := signals.streams.get(Source.FIX)):
        return None
    is_a_place = (abs(stream.values[:, 0]) <= 90.0) & stream.values[:, :2].any(axis=1)
    t, places = stream.t[is_a_place], np.nan_to_num(stream.values[is_a_place, :3]).clip(-1e5, 1e5)
    first, second, span = _pairs(t)
    steps = np.reshape([displacement(*pair) for pair in zip(places[first], places[second], strict=True)], (-1, 3))
    return _level_or_whole(signals, Readings((t[first] + t[second]) / 2, steps / (t[second] - t[first])[:, None], span))


def pose_turn_rates(signals: Signals) -> Readings | None:
    """Return the rates at which the poses turn about their map's vertical."""
    if not (stream := signals.streams.get(Source.POSE)):
        return None
    first, second, span = _pairs(stream.t)
    _, _, z, w = batch.multiply(stream.values[second, :4], batch.conjugate(stream.values[first, :4])).T
    rates = batch.wrap(2 * np.arctan2(z, w)) / (stream.t[second] - stream.t[first])
    return _within(signals, Readings((stream.t[first] + stream.t[second]) / 2, rates[:, None], span))


def headings(signals: Signals, convention: HeadingConvention) -> Readings | None:
    """Return the ENU yaw of the antennas' baseline, where the receiver does not mark it as missing or imprecise."""
    if not (stream := signals.streams.get(Source.ATTITUDE)):
        return None
    rows = slice(None, None, max(int(0.2 / typical_step(stream.t)), 1))
    yaw, variance = batch.to_euler(stream.values[rows, :4])[:, 2:], stream.values[rows, 6]
    is_valid = (variance >= 0.0) & (variance <= _IMPRECISE)
    if convention is HeadingConvention.COMPASS:
        yaw = math.pi / 2 - yaw
    elif convention is HeadingConvention.UBLOX_2_3:
        yaw, is_valid = -yaw, variance != _UBLOX_INVALID
    return _within(signals, Readings(stream.t[rows], yaw, 0.0), is_valid)


def turns_against_gyro(signals: Signals, up: Array, t: Array, yaw: Array) -> bool:
    """Whether an angle is measured clockwise: its changes over some seconds are those of the gyro, reversed."""
    turned = integral(signals.t, signals.gyro @ up[:, None], t)[:, 0]
    later = np.minimum(np.searchsorted(t, t + 2.0), len(t) - 1)
    measured, expected = yaw[later] - yaw, turned[later] - turned
    is_telling = (abs(expected) > _TELLING_TURN) & (t[later] - t < 2.0 + _LONGEST_SILENCE)
    if is_telling.sum() < _FEWEST:
        return False
    along, against = (np.median(abs(batch.wrap(measured - sign * expected))[is_telling]) for sign in (1, -1))
    return bool(against < along / 2)


def _own_velocities(signals: Signals) -> Readings | None:
    return _level_or_whole(signals, averaged(signals, Source.VELOCITY, 3, 0.2))


def _pairs(t: Array) -> tuple[Array, Array, float]:
    """Return the rows that begin and end steps of about a second with no message lost, and the steps' length."""
    rows = np.arange(0, len(t), max(round(1.0 / typical_step(t)), 1))
    steps = np.diff(t[rows])
    usual = float(np.median(steps)) if len(steps) else 0.0
    is_whole = (abs(steps - usual) < 0.3 * usual) & (usual < _LONGEST_SILENCE)
    return rows[:-1][is_whole], rows[1:][is_whole], usual


def _level_or_whole(signals: Signals, velocities: Readings | None) -> Readings | None:
    if velocities is None:
        return None
    upward = velocities.values[:, 2]
    if np.sum(np.isfinite(upward) & (upward != 0.0)) < len(upward) / 2:
        velocities = velocities._replace(values=velocities.values[:, :2])
    return _within(signals, velocities, abs(velocities.values).max(axis=1) < _FASTEST)


def _within(signals: Signals, readings: Readings, is_valid: Array | bool = True) -> Readings | None:
    """Keep those that the IMU covers, whatever their delay. Return None if they are too few, or never change."""
    t, values, span = readings
    kept = is_valid & (t > signals.t[0] + 1.0 + span) & (t < signals.t[-1] - 0.5 - span) & np.isfinite(values).all(1)
    return Readings(t[kept], values[kept], span) if kept.sum() >= _FEWEST and np.ptp(values[kept], 0).any() else None
