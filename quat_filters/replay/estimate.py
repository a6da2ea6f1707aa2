"""Estimate the attitude over a whole recording."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result
from quat_filters.replay.feeding import feed
from quat_filters.replay.placing import placed
from quat_filters.replay.smoothing import smoothed

__all__ = ["Result", "estimate", "replay"]


def estimate(recording: Recording, filter: str = DEFAULT_FILTER, *, smooth: bool = False, **parameters: Any) -> Result:
    """Run a filter over a recording. Each row rests on the past alone, unless `smooth` is true.

    Parameters override the recording's own defaults. A filter's own go in a mapping: `qkf={"alpha": 0}`.
    """
    return replay(recording, recording.settings({"filter": filter, **parameters}), smooth)


def replay(
    recording: Recording, settings: Settings, smooth: bool = False, progress: Callable[[int], object] | None = None
) -> Result:
    """`progress` is called now and then with the number of samples done."""
    if not recording.is_mounted(settings):
        quat, covariance, bias = (np.full((len(recording.t), *shape), np.nan) for shape in ((4,), (3, 3), (3,)))
        return Result(recording.t, quat, covariance, bias, [])
    progress = progress or (lambda _: None)
    placement = recording.placement(settings)
    recording = placed(recording, placement)
    result = smoothed(recording, settings, progress) if smooth else feed(recording, Engine(settings, None), progress)
    for event in result.events:
        event.message = placement.with_frame(event.kind, event.message)
    return result.withheld() if recording.origin.lacks_gravity else result
