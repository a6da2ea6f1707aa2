"""Find where a sensor lay still."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quat_filters.analysis.signals import Signals, means, spans_of
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_BIN = 0.1  # s: judging means over a fixed time makes the limits hold at any rate
_WINDOW = 10  # bins
_GYRO_WOBBLE = 0.003  # rad/s
_ACCEL_WOBBLE = 0.004  # of gravity
_NOISIEST = 5  # Noise may widen those limits by this factor, beyond which it is shaking.
_LARGEST_BIAS = 0.2  # rad/s
_BIAS_DRIFT = 0.03  # rad/s: a steady rate that is further than this from the smallest one is a turn
_SLOW_TURN = math.radians(0.3)  # a second
_CREEPING = 0.5  # m/s: a receiver at rest reports less
_WARMING = 4e-4  # of the field, a second: a compass that warms up drifts by less
_LEAST_TURNING = 0.15  # of what the gyro's reading would do to the field. Hard iron, which does not turn, is in it.


def rests(signals: Signals) -> list[slice]:
    """Return the runs of samples, about a second long or more, in which both sensors read only bias and noise."""
    if "rests" not in signals.found:
        signals.found["rests"] = _find_rests(signals)
    return list(signals.found["rests"])


def _find_rests(signals: Signals) -> list[slice]:
    t, width = signals.t, max(_BIN, signals.period)
    edges = np.arange(t[0], t[-1], width)
    if len(edges) <= _WINDOW:
        return []
    gravity = float(np.median(np.linalg.norm(signals.accel, axis=1)))
    steady = _steady(t, signals.gyro, edges, _GYRO_WOBBLE) & _steady(t, signals.accel, edges, _ACCEL_WOBBLE * gravity)
    steady &= sliding_window_view(np.diff(np.searchsorted(t, edges)), _WINDOW).sum(axis=1) >= _WINDOW / 2  # no gap

    spans: list[slice] = []
    for run in spans_of(steady):
        # Motion sets in gently, so the bins beside it are left out.
        start = edges[run.start + 2] if run.start else -math.inf
        stop = edges[run.stop + _WINDOW - 3] if run.stop < len(steady) else math.inf
        first, last = np.searchsorted(t, [start, stop]).tolist()
        first = max(first, spans[-1].stop) if spans else first
        if last - first >= _WINDOW / 2 and not _is_seen_moving(signals, slice(first, last)):
            spans.append(slice(first, last))
    rates = [signals.gyro[span].mean(axis=0) for span in spans]
    bias = min(rates, key=_length, default=np.zeros(3))
    if _length(bias) > _LARGEST_BIAS:
        return []
    return [span for span, rate in zip(spans, rates, strict=True) if _length(rate - bias) < _BIAS_DRIFT]


def quiet_rests(signals: Signals) -> list[slice]:
    """Return those rests that vibrate little. In the others a vehicle may be rolling, and turning very slowly."""
    spans = rests(signals)
    vibrations = [_length(signals.accel[span].std(axis=0)) for span in spans]
    return [span for span, level in zip(spans, vibrations, strict=True) if level <= _NOISIEST * min(vibrations)]


def hardly_moved(signals: Signals) -> bool:
    return sum(span.stop - span.start for span in rests(signals)) > 0.95 * len(signals.t)


def samples_of(spans: list[slice]) -> Array:
    return np.concatenate([np.arange(span.start, span.stop) for span in spans])


def unbiased_gyro(signals: Signals) -> Array:
    """Return the gyro's readings less their mean at rest, if there is any rest."""
    spans = quiet_rests(signals)
    return np.asarray(signals.gyro - signals.gyro[samples_of(spans)].mean(axis=0)) if spans else signals.gyro


def could_be_a_turn(signals: Signals, spans: list[slice]) -> bool:
    """Whether the rate in all these rests is about the vertical, which gravity cannot show, and no field tells."""
    if Source.MAGNETOMETER in signals.streams:
        return False
    rows = samples_of(spans)
    rate, up = signals.gyro[rows].mean(axis=0), batch.normalise(signals.accel[rows])
    is_vertical = _length(np.cross(rate, up).mean(axis=0)) < _length(rate) / 5 < np.median(abs(up @ rate))
    return bool(is_vertical and _length(rate) > (_SLOW_TURN if len(rows) < len(signals.t) / 2 else 10 * _SLOW_TURN))


def _is_seen_moving(signals: Signals, span: slice) -> bool:
    """A steady turn reads as a bias does. But it turns the field, and a vehicle in a bend has speed."""
    start, stop = signals.t[span][[0, -1]]
    for source, axes in ((Source.VELOCITY, 2), (Source.WHEELS, 1)):
        speeds = _between(signals.streams.get(source), start, stop).values[:, :axes]
        if len(speeds) > 1 and _length(np.median(abs(speeds), axis=0)) > _CREEPING:
            return True
    rate = signals.gyro[span].mean(axis=0)
    field = _between(signals.streams.get(Source.MAGNETOMETER), start, min(stop, start + 1 / (_length(rate) or 1.0)))
    if len(field.t) < _WINDOW / 2 or _length(rate) < _GYRO_WOBBLE or not np.ptp(field.t):
        return False
    times, changes = field.t - field.t.mean(), field.values - field.values.mean(axis=0)
    drift = times @ changes / (times @ times)
    noise = _length((changes - np.outer(times, drift)).std(axis=0)) / _length(times)
    mean = field.values.mean(axis=0)
    return _length(drift) > max(4 * noise, _WARMING * _length(mean), _LEAST_TURNING * _length(np.cross(rate, mean)))


def _between(stream: Stream | None, start: float, stop: float) -> Stream:
    if stream is None:
        return Stream(np.empty(0), np.empty((0, 3)))
    rows = slice(*np.searchsorted(stream.t, [start, stop]))
    return Stream(stream.t[rows], stream.values[rows])


def _steady(t: Array, rows: Array, edges: Array, wobble: float) -> Array:
    """Say in which windows the bins differ by no more than `wobble` and the sensor's own noise allow."""
    bins = means(t, rows, edges)
    spread = np.sqrt(sliding_window_view(bins, _WINDOW, axis=0).var(axis=-1).mean(axis=1))
    roughness = (np.diff(bins, 2, axis=0) ** 2).mean(axis=1) / 6  # Second differences feel noise, and little motion.
    quietest = np.quantile(sliding_window_view(roughness, min(_WINDOW * 3 // 2, len(roughness))).mean(axis=1), 0.01)
    return np.asarray(spread <= min(math.hypot(wobble, 2.8 * math.sqrt(quietest)), _NOISIEST * wobble))


def _length(vector: Array) -> float:
    return float(np.linalg.norm(vector))
