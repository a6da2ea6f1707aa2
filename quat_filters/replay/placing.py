"""A recording's aids as the node would have passed them on: in the frame whose attitude is published."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.robot.body_frame import NO_FIX, in_body_frame
from quat_filters.robot.placement import SPEEDS, Placement


def placed(recording: Recording, placement: Placement) -> Recording:
    streams = dict(recording.streams)
    for source in streams.keys() & {*placement.turns, *[Source.ATTITUDE] * bool(placement.north)}:
        stream = streams[source]
        rows = _twists(stream, recording.origin.twists.get(source)) if source in SPEEDS else stream.values
        fixes = _latest_fixes(streams.get(Source.FIX), stream.t)
        pairs = zip(map(tuple, rows.tolist()), map(tuple, fixes.tolist()), strict=True)
        values = [in_body_frame(source, row, placement, fix) for row, fix in pairs]
        streams[source] = replace(stream, values=np.reshape(values, stream.values.shape))
    return replace(recording, streams=streams)


def _twists(speeds: Stream, recorded: Array | None) -> Array:
    """A program may have changed the speeds since they were read, and then they alone count."""
    if recorded is not None and np.array_equal(recorded[:, [0, 3]], speeds.values, equal_nan=True):
        return recorded
    twists = np.zeros((len(speeds.t), 9))
    twists[:, [0, 3]] = speeds.values
    return twists


def _latest_fixes(fixes: Stream | None, t: Array) -> Array:
    if fixes is None:
        return np.tile(NO_FIX, (len(t), 1))
    valid = np.isfinite(fixes.values[:, 0])
    return np.vstack([NO_FIX, fixes.values[valid, :2]])[np.searchsorted(fixes.t[valid], t, "right")]
