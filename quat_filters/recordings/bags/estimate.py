"""An estimate as the messages that the node would have published."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.estimation.measurements import Source
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import quaternion
from quat_filters.geometry.frames import FROM_ENU, GRAVITY
from quat_filters.geometry.vector import subtract
from quat_filters.recordings.bags import build
from quat_filters.recordings.bags.writer import Entry, arrivals_of, stamps_of
from quat_filters.recordings.recording import Progress, Recording, warn
from quat_filters.recordings.replay import Result
from quat_filters.recordings.transforms import StaticTree


def estimate_entries(recording: Recording, result: Result, settings: Settings, progress: Progress) -> Iterator[Entry]:
    publishing, origin = settings.publishing, recording.origin
    frame = publishing.base_frame or origin.frames.get(Source.IMU) or "imu_link"
    parent, child = _tf_frames(recording, settings, frame)
    mounting = quaternion.from_euler(settings.calibration.mounting)
    matrix = np.array(quaternion.to_matrix(mounting))
    covariances = None if origin.covariances is None else matrix @ origin.covariances @ matrix.T
    gravity = quaternion.rotate(FROM_ENU[settings.estimation.world_frame], (0.0, 0.0, GRAVITY))
    tf_period, last_tf = 1e9 / publishing.tf_rate if publishing.tf_rate else 0.0, -math.inf
    stamps = stamps_of(recording)
    for index, (stamp, arrival) in enumerate(zip(map(int, stamps), map(int, arrivals_of(stamps)), strict=True)):
        if not index % 1024:
            progress(index)
        header, quat = build.header(stamp, frame), tuple(result.quat[index].tolist())
        gyro, accel = (quaternion.rotate(mounting, rows[index].tolist()) for rows in (recording.gyro, recording.accel))
        if math.isnan(quat[0]):
            if not settings.estimation.require_heading:
                yield arrival, "imu/data", build.imu(header, gyro, accel, covariances)
            continue
        if publishing.remove_gravity_vector:
            accel = subtract(accel, quaternion.rotate_back(quat, gravity))
        yield arrival, "imu/data", build.imu(header, gyro, accel, covariances, quat, result.covariance[index])
        if publishing.publish_debug_topics:
            yield arrival, "imu/rpy/filtered", build.vector_stamped(header, quaternion.to_euler(quat))
        if publishing.publish_tf and not 0 <= stamp - last_tf < tf_period:
            last_tf, rotation = stamp, quaternion.conjugate(quat) if publishing.reverse_tf else quat
            yield arrival, "tf", build.transform(build.header(stamp, parent), child, rotation)


def _tf_frames(recording: Recording, settings: Settings, frame: str) -> tuple[str, str]:
    frames = recording.origin.tree.tf_frames(settings.publishing, frame)
    if settings.publishing.publish_tf and frames != StaticTree().tf_frames(settings.publishing, frame):
        warn(f"/tf has the leaf frame '{frames[1]}', since /tf_static already gives the frame itself a parent.")
    return frames
