"""Feed a recording to the estimator, in the order in which a node would have received it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.clock import REWIND
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.events import Event
from quat_filters.estimation.inbox import WIDTH
from quat_filters.estimation.measurements import Source, Stream
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording

_BLOCK = 1 << 15  # samples; small enough for the cache, and for a progress bar
_RUN = 1e10  # s; longer than any run
_WORTH_COMPILING = 3000  # samples; fewer take less time in plain Python than Numba does to start


@dataclass(frozen=True)
class Result:
    """One row for each IMU sample, in input order. A row is NaN only where no attitude is claimed."""

    t: Array  # (N,) s
    quat: Array  # (N, 4) x, y, z, w
    covariance: Array  # (N, 3, 3) rad^2, about the world's axes
    gyro_bias: Array  # (N, 3) rad/s
    events: list[Event]


def estimate(recording: Recording, filter: str = DEFAULT_FILTER, *, smooth: bool = False, **parameters: Any) -> Result:
    """Run a filter over a recording. Each row rests on the past alone, unless `smooth` is true.

    Parameters override the recording's own defaults. A filter's own go in a mapping: `qkf={"alpha": 0}`.
    """
    return replay(recording, Settings.of({**recording.defaults, "filter": filter, **parameters}), smooth)


def replay(
    recording: Recording, settings: Settings, smooth: bool = False, progress: Callable[[int], object] | None = None
) -> Result:
    if smooth:
        raise InputError("Smoothing is not available.")
    count = len(recording.t)
    engine = Engine(settings, event_limit=None)
    if count >= _WORTH_COMPILING:
        engine.compile()
    quat, covariance, gyro_bias = np.empty((count, 4)), np.empty((count, 3, 3)), np.empty((count, 3))
    field = recording.streams.get(Source.MAGNETOMETER, Stream(np.empty(0), np.empty((0, 3))))
    field_before = _arrivals(field, recording.t)
    message_before, messages = _other_messages(recording)

    for start in range(0, count, _BLOCK):
        rows = slice(start, min(start + _BLOCK, count))
        fields, others = (slice(*np.searchsorted(each, [start, rows.stop])) for each in (field_before, message_before))
        engine.add_block(
            (_flat(recording.t[rows]), _flat(recording.gyro[rows]), _flat(recording.accel[rows])),
            (field_before[fields] - start, _flat(field.t[fields]), _flat(field.values[fields])),
            (message_before[others] - start, messages[others]),
            (quat[rows].ravel(), covariance[rows].ravel(), gyro_bias[rows].ravel()),
        )
        if progress:
            progress(rows.stop)
    return Result(recording.t, quat, covariance, gyro_bias, engine.take_events())


def _flat(array: Array) -> Array:
    """Return the one type of array that the compiled loop takes, so that it is compiled once."""
    return np.require(array, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"]).ravel()


def _arrivals(stream: Stream, t: Array) -> Array:
    """Return the index of the IMU sample that each message comes before."""
    if stream.before is not None:
        return np.asarray(stream.before, np.int64)
    if len(stream.t) == 0 or stream.t is t or np.array_equal(stream.t, t, equal_nan=True):
        return np.arange(len(stream.t))
    ordered_t, ordered_stamps = _one_timeline(t), _one_timeline(stream.t)
    overlaps = len(t) == 0 or (ordered_stamps[0] <= ordered_t[-1] and ordered_stamps[-1] >= ordered_t[0])
    if not overlaps:  # Another clock: take the two to begin together, and let the estimator say so.
        ordered_stamps = ordered_stamps - ordered_stamps[0] + ordered_t[0]
    return np.searchsorted(ordered_t, ordered_stamps)


def _one_timeline(t: Array) -> Array:
    """Return stamps that never run backward. A lone wild one is passed over, and a second run follows the first."""
    t = np.asarray(t, np.float64)
    if np.all(t[1:] >= t[:-1]):
        return t
    padded = np.pad(np.nan_to_num(t), 1, mode="edge")
    tamed = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    steps = np.diff(tamed, prepend=tamed[0])
    return np.maximum.accumulate(tamed + _RUN * np.cumsum(steps < -REWIND))


def _other_messages(recording: Recording) -> tuple[Array, Array]:
    """Merge every input but the IMU and the magnetometer into rows of source, stamp and values."""
    arrivals, tables = [np.empty(0, np.int64)], [np.empty((0, 2 + WIDTH))]
    for source, stream in sorted(recording.streams.items()):
        if source != Source.MAGNETOMETER:
            table = np.zeros((len(stream.t), 2 + WIDTH))
            table[:, 0], table[:, 1], table[:, 2 : 2 + stream.values.shape[1]] = source, stream.t, stream.values
            arrivals.append(_arrivals(stream, recording.t))
            tables.append(table)
    before = np.concatenate(arrivals)
    order = np.argsort(before, kind="stable")
    return before[order], np.concatenate(tables)[order]
