"""An estimate as the messages that the node would have published."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.estimation.inputs.clock import REWIND
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import quaternion
from quat_filters.geometry.frames import FROM_ENU, GRAVITY
from quat_filters.numerics import Array
from quat_filters.recordings.bags import build
from quat_filters.recordings.bags.writer import Entry, arrivals_of, stamps_of
from quat_filters.recordings.recording import Progress, Recording, warn
from quat_filters.recordings.result import Result
from quat_filters.recordings.transforms import StaticTree

_IMPOSSIBLE = 1e6  # rad/s or m/s^2


def estimate_entries(recording: Recording, result: Result, settings: Settings, progress: Progress) -> Iterator[Entry]:
    publishing = settings.publishing
    own_frame = "base_link" if any(settings.calibration.mounting) else recording.origin.frames.get(Source.IMU)
    frame = publishing.base_frame.lstrip("/") or own_frame or "imu_link"
    parent, child = _tf_frames(recording, settings, frame)
    gravity = quaternion.rotate(FROM_ENU[settings.estimation.world_frame], (0.0, 0.0, GRAVITY))
    tf_period, last_tf = 1e9 / publishing.tf_rate if publishing.tf_rate else 1.0, -math.inf
    stamps = stamps_of(recording)
    samples = zip(map(int, stamps), map(int, arrivals_of(stamps)), _readings(recording, settings), strict=True)
    for index, (stamp, arrival, (vectors, covariances)) in enumerate(samples):
        if not index % 1024:
            progress(index)
        header, quat = build.header(stamp, frame), tuple(result.quat[index].tolist())
        if publishing.remove_gravity_vector:
            vectors[1] -= quaternion.rotate_back(quat, gravity)
        sound = abs(vectors).max(axis=1) < _IMPOSSIBLE
        if not sound.all():  # A NaN would poison whatever reads it.
            covariances = np.where(sound[:, None, None], covariances, np.diag([-1.0, 0.0, 0.0]))
            vectors[~sound] = 0.0
        gyro, accel = vectors.tolist()
        if math.isnan(quat[0]):
            if not settings.estimation.require_heading:
                yield arrival, "imu/data", build.imu(header, gyro, accel, covariances)
            continue
        yield arrival, "imu/data", build.imu(header, gyro, accel, covariances, quat, result.covariance[index])
        if publishing.publish_debug_topics:
            yield arrival, "imu/rpy/filtered", build.vector_stamped(header, quaternion.to_euler(quat))
        if publishing.publish_tf and not -REWIND * 1e9 < stamp - last_tf < tf_period:
            last_tf, rotation = stamp, quaternion.conjugate(quat) if publishing.reverse_tf else quat
            yield arrival, "tf", build.transform(build.header(stamp, parent), child, rotation)


def _readings(recording: Recording, settings: Settings) -> Iterator[tuple[Array, Array]]:
    """Yield each sample's gyro and accelerometer, and their covariances, calibrated and in the output's frame."""
    calibration, given = settings.calibration, recording.origin.covariances
    mounting = np.array(quaternion.to_matrix(quaternion.from_euler(calibration.mounting)))
    matrices = np.array([mounting, mounting @ calibration.accel_matrix])
    covariances = np.zeros((2, 3, 3)) if given is None or not np.isfinite(given).all() else given
    is_flag = covariances[:, :1, :1] < 0
    covariances = np.where(is_flag, covariances, matrices @ covariances @ matrices.transpose(0, 2, 1))
    for gyro, accel in zip(recording.gyro, recording.accel, strict=True):
        yield np.einsum("kij,kj->ki", matrices, [gyro, accel - calibration.accel_bias]), covariances


def _tf_frames(recording: Recording, settings: Settings, frame: str) -> tuple[str, str]:
    frames = recording.origin.tree.tf_frames(settings.publishing, frame)
    if settings.publishing.publish_tf and frames != StaticTree().tf_frames(settings.publishing, frame):
        warn(f"/tf has the leaf frame '{frames[1]}', since /tf_static already gives the frame itself a parent.")
    return frames
