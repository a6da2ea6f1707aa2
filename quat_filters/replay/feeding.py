"""Feed a recording to the estimator, in the order in which a node would have received it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.entry_points import add_block
from quat_filters.estimation.events.kinds import Event
from quat_filters.estimation.inputs.clock import REWIND
from quat_filters.estimation.inputs.inbox import MOST_BEHIND, WIDTH
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.learning.aid_records import AidHistory
from quat_filters.numerics import Array, Workload
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result

_BLOCK = 1 << 15  # samples; small enough for the cache, and for a progress bar
_PAUSE = 10.0  # s
_RUN = 1e10  # s; longer than any run


def feed(recording: Recording, engine: Engine, progress: Callable[[int], object]) -> Result:
    workload = Workload(engine.settings.filter, add_block, engine.pipeline)
    if workload.repays_compiling(len(recording.t)):
        engine.compile()
    with workload.timed():
        return in_blocks(recording, engine, progress)


def in_blocks(recording: Recording, engine: Engine, progress: Callable[[int], object]) -> Result:
    """Feed the engine as it is, plain or compiled."""
    count = len(recording.t)
    quat, covariance, gyro_bias = np.empty((count, 4)), np.empty((count, 3, 3)), np.empty((count, 3))
    rate = np.empty((count if engine.settings.publishing.remove_gyro_bias else 0, 2, 3))
    field = recording.streams.get(Source.MAGNETOMETER, Stream(np.empty(0), np.empty((0, 3))))
    field_before = arrivals(field, recording.t)
    message_before, messages = _other_messages(recording)

    resumptions, history = _resumptions(recording), []
    for start, stop in pairwise(sorted({*range(0, count, _BLOCK), *resumptions, count})):
        if start in resumptions:
            _start_afresh(engine, recording.t[start], recording.t[start] - recording.t[start - 1])
        rows = slice(start, stop)
        fields, others = (slice(*np.searchsorted(each, [start, rows.stop])) for each in (field_before, message_before))
        epochs = engine.add_block(
            (_flat(recording.t[rows]), _flat(recording.gyro[rows]), _flat(recording.accel[rows])),
            (field_before[fields] - start, _flat(field.t[fields]), _flat(field.values[fields])),
            (message_before[others] - start, messages[others]),
            (quat[rows].ravel(), covariance[rows].ravel(), gyro_bias[rows].ravel(), rate[rows].ravel()),
        )
        epochs[:, 0] += start
        history.append(epochs)
        progress(rows.stop)
    aids = AidHistory(np.concatenate(history), count) if history else {}
    events, rates = engine.take_events(), rate if len(rate) else None
    return Result(recording.t, quat, covariance, gyro_bias, events, rates, aids, engine.installation())


def _resumptions(recording: Recording) -> set[int]:
    """Return the samples that follow a pause in the logging. The estimator would take it for the clock being set."""
    if not recording.origin.has_steady_clock:
        return set()
    steps = np.diff(recording.t, append=np.inf)
    return set((np.flatnonzero((steps[:-1] > _PAUSE) & (steps[1:] > 0)) + 1).tolist())  # A lone wild stamp is none.


def _start_afresh(engine: Engine, t: float, pause: float) -> None:
    engine.reset()
    text = f"the logging paused for {pause:.0f} s, in which the vehicle may have been moved; starting afresh"
    engine.journal.events.append(Event(float(t), "imu", "gap", text))


def _flat(array: Array) -> Array:
    """Return the one type of array that the compiled loop takes, so that it is compiled once."""
    return np.require(array, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"]).ravel()


def arrivals(stream: Stream, t: Array) -> Array:
    """Return the index of the IMU sample that each message comes before."""
    if stream.before is not None:
        return np.asarray(stream.before, np.int64)
    if len(stream.t) == 0 or np.array_equal(stream.t, t) or np.array_equal(stream.t, t, equal_nan=True):
        return np.arange(len(stream.t))
    ordered_t, ordered_stamps = _one_timeline(t), _one_timeline(stream.t)
    return np.searchsorted(ordered_t, ordered_stamps - _clock_offset(ordered_stamps, ordered_t))


def _clock_offset(stamps: Array, t: Array) -> float:
    """A stream that lies apart from the IMU's span, or has that span but shifted, began with it on another clock."""
    if len(t) == 0:
        return 0.0
    first, last = stamps[0] - t[0], stamps[-1] - t[-1]
    is_shifted = abs(first) > MOST_BEHIND and abs(last - first) < min(0.5, 0.1 * abs(first))
    return float(first) if is_shifted or stamps[0] > t[-1] + MOST_BEHIND or stamps[-1] < t[0] - MOST_BEHIND else 0.0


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
    befores, tables = [np.empty(0, np.int64)], [np.empty((0, 2 + WIDTH))]
    for source, stream in sorted(recording.streams.items()):
        if source != Source.MAGNETOMETER:
            table = np.zeros((len(stream.t), 2 + WIDTH))
            table[:, 0], table[:, 1], table[:, 2 : 2 + stream.values.shape[1]] = source, stream.t, stream.values
            befores.append(arrivals(stream, recording.t))
            tables.append(table)
    before = np.concatenate(befores)
    order = np.argsort(before, kind="stable")
    return before[order], np.concatenate(tables)[order]
