"""ROS 2 messages from numbers, in the classes of `rosbags`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.quaternion import IDENTITY
from quat_filters.geometry.vector import ZERO
from quat_filters.numerics import Array
from quat_filters.recordings.bags.decode import TF_MESSAGE, typestore
from quat_filters.robot import messages

_UNKNOWN = np.zeros(9)
_ABSENT = np.array([-1.0, *[0.0] * 8])


def header(stamp: int, frame: str) -> Any:
    return _new("std_msgs/msg/Header", _new("builtin_interfaces/msg/Time", *divmod(stamp, 10**9)), frame)


def imu(head: Any, gyro: Any, accel: Any, covariances: Array | None) -> Any:
    """Return an Imu without an orientation."""
    of_gyro, of_accel = (_UNKNOWN, _UNKNOWN) if covariances is None else covariances.reshape(2, 9)
    return imu_from(head, np.concatenate([IDENTITY, _ABSENT, gyro, of_gyro, accel, of_accel]))


def imu_from(head: Any, numbers: Any) -> Any:
    """Return the Imu with these 37 numbers: a quaternion, a rate and an acceleration, each with its covariance."""
    row = np.asarray(numbers, float)
    quat, gyro, accel = _geometry("Quaternion", *numbers[:4]), _vector(numbers[13:16]), _vector(numbers[25:28])
    return _new(messages.IMU, head, quat, row[4:13], gyro, row[16:25], accel, row[28:37])


def quaternion_stamped(head: Any, quat: Any) -> Any:
    return _new(messages.QUATERNION, head, _geometry("Quaternion", *quat))


def vector_stamped(head: Any, vector: Any) -> Any:
    return _geometry("Vector3Stamped", head, _vector(vector))


def transform(head: Any, child: str, quat: Any) -> Any:
    rotation = _geometry("Transform", _vector(ZERO), _geometry("Quaternion", *quat))
    return _new(TF_MESSAGE, [_geometry("TransformStamped", head, child, rotation)])


def measurement(source: Source, head: Any, values: Array) -> Any:
    """Return the message that `messages.measurement` turns into these values."""
    if source is Source.MAGNETOMETER:
        return _new(messages.MAGNETIC_FIELD, head, _vector(values), _UNKNOWN)
    if source is Source.FIX:
        status = _new("sensor_msgs/msg/NavSatStatus", -1 if math.isnan(values[0]) else 0, 1)
        covariance = np.diag([values[3], values[3], 4 * values[3]]).ravel()
        return _new(messages.NAV_SAT_FIX, head, status, *values[:3], covariance, int(values[3] > 0))
    if source is Source.VELOCITY:
        return _new(messages.TWIST_WITH_COVARIANCE, head, _twist(values[:3], values[3:]))
    if source in (Source.ATTITUDE, Source.POSE, Source.SET_POSE):
        pose = _geometry("Pose", _geometry("Point", *ZERO), _geometry("Quaternion", *values[:4]))
        covariance = np.diag([-1.0, -1.0, -1.0, *values[4:]]).ravel()
        return _new(messages.POSE_WITH_COVARIANCE, head, _geometry("PoseWithCovariance", pose, covariance))
    if source in (Source.AIRSPEED, Source.WHEELS):
        pose = _geometry("Pose", _geometry("Point", *ZERO), _geometry("Quaternion", *IDENTITY))
        no_pose = _geometry("PoseWithCovariance", pose, -np.eye(6).ravel())
        return _new(messages.ODOMETRY, head, head.frame_id, no_pose, _twist((values[0], 0, 0), (values[1], -1, -1)))
    return _new(messages.TEMPERATURE, head, values[0], 0.0)


def _twist(linear: Any, variances: Any) -> Any:
    twist = _geometry("Twist", _vector(linear), _vector(ZERO))
    return _geometry("TwistWithCovariance", twist, np.diag([*variances, -1.0, -1.0, -1.0]).ravel())


def _vector(values: Any) -> Any:
    return _geometry("Vector3", *values)


def _geometry(name: str, *fields: Any) -> Any:
    return _new(f"geometry_msgs/msg/{name}", *fields)


def _new(kind: str, *fields: Any) -> Any:
    return typestore(False).types[kind](*fields)
