"""An estimate as the messages that the node would have published."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from quat_filters.errors import warn
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.geometry.quaternion import to_euler
from quat_filters.recordings.bags import build
from quat_filters.recordings.bags.writer import Entry, arrivals_of, stamps_of
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.result import Result
from quat_filters.robot.publishing import CompassWait, Publication
from quat_filters.robot.transforms import StaticTree


def estimate_entries(recording: Recording, result: Result, settings: Settings, progress: Progress) -> Iterator[Entry]:
    frame = recording.placement(settings).output_frame or "imu_link"
    parent, child = _tf_frames(recording, settings, frame)
    publication, stamps, given = Publication(settings), stamps_of(recording), recording.origin.covariances
    of_gyro, of_accel = np.reshape(np.zeros(18) if given is None else given, (2, 9)).tolist()
    compass, unheaded = CompassWait(), _rows_before_the_heading(recording, result, settings)

    def corrected_rate() -> Any:
        assert result.corrected_rate is not None
        return result.corrected_rate[index].tolist()

    for index, (stamp, arrival) in enumerate(zip(map(int, stamps), map(int, arrivals_of(stamps)), strict=True)):
        if not index % 1024:
            progress(index)
        quat = None if math.isnan(result.quat[index, 0]) else result.quat[index].tolist()
        is_withheld = index < unheaded and quat is not None and compass.withholds(stamp, has_heading=False)
        if not publication.add(
            stamp, recording.gyro[index].tolist() + of_gyro, recording.accel[index].tolist() + of_accel
        ):
            continue
        header = build.header(stamp, frame)
        if numbers := publication.imu(
            quat, result.covariance[index].ravel().tolist(), corrected_rate, is_withheld=is_withheld
        ):
            yield arrival, "imu/data", build.imu_from(header, numbers)
        if quat is None or is_withheld:
            continue
        if settings.publishing.publish_debug_topics:
            yield arrival, "imu/rpy/filtered", build.vector_stamped(header, to_euler(quat))
        if rotation := publication.transform(stamp, quat):
            yield arrival, "tf", build.transform(build.header(stamp, parent), child, rotation)


def _rows_before_the_heading(recording: Recording, result: Result, settings: Settings) -> int:
    """Count them where a compass is expected. Unlike the node, a replay knows whether there is one."""
    if not (settings.estimation.use_mag and Source.MAGNETOMETER in recording.streams):
        return 0
    first = next((event.t for event in result.events if event.kind == "heading_set"), math.inf)
    return int(np.searchsorted(np.fmax.accumulate(recording.t), first))


def _tf_frames(recording: Recording, settings: Settings, frame: str) -> tuple[str, str]:
    frames = recording.origin.tree.tf_frames(settings.publishing, frame)
    if settings.publishing.publish_tf and frames != StaticTree().tf_frames(settings.publishing, frame):
        warn(f"/tf has the leaf frame '{frames[1]}', since /tf_static already gives the frame itself a parent.")
    return frames
