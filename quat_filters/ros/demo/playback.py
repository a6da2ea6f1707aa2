"""A recording as the messages that its sensors' drivers would send."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField, NavSatFix, NavSatStatus, Temperature

from quat_filters.estimation.inputs.sources import Source
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.robot.messages import TOPICS
from quat_filters.ros.runtime.topics import advertise

FRAME = "imu_link"


class Player:
    def __init__(self, node: Any, recording: Recording) -> None:
        self._tables = {source: (stream.t, stream.values) for source, stream in recording.streams.items()}
        self._tables[Source.IMU] = recording.t, np.hstack([recording.gyro, recording.accel])
        self.publishers = {source: advertise(node, _FORMS[source][0], TOPICS[source]) for source in self._tables}

    def schedule(self) -> Iterator[tuple[float, Source, int]]:
        """Yield each message's time, source and row, in order. At the same time, the IMU comes last."""

        def rows(source: Source) -> Iterator[tuple[float, Source, int]]:
            return ((float(t), source, row) for row, t in enumerate(self._tables[source][0]))

        return heapq.merge(*map(rows, self._tables), key=lambda entry: (entry[0], entry[1] == Source.IMU))

    def send(self, source: Source, row: int, stamp: Any) -> None:
        self.publishers[source].publish(self.message(source, row, stamp))

    def message(self, source: Source, row: int, stamp: Any) -> Any:
        kind, fill = _FORMS[source]
        message = kind()
        message.header.stamp, message.header.frame_id = stamp, FRAME
        fill(message, self._tables[source][1][row])
        return message


def stamp_after(start: int, t: float) -> Any:
    """Return the stamp that lies `t` seconds after `start`, which is in nanoseconds."""
    seconds, nanoseconds = divmod(start + round(t * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def assign(target: Any, values: Any) -> None:
    """Set x, y, z and perhaps w."""
    for axis, value in zip("xyzw", values, strict=False):
        setattr(target, axis, float(value))


def _imu(message: Any, values: Array) -> None:
    message.orientation_covariance[0] = -1.0
    assign(message.angular_velocity, values[:3])
    assign(message.linear_acceleration, values[3:])


def _fix(message: Any, values: Array) -> None:
    message.status.status = NavSatStatus.STATUS_NO_FIX if np.isnan(values[0]) else NavSatStatus.STATUS_FIX
    message.latitude, message.longitude, message.altitude = values[:3].tolist()
    message.position_covariance[::4] = values[3]
    message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN


def _velocity(message: Any, values: Array) -> None:
    speeds, variances = np.split(values, 2)
    assign(message.twist.twist.linear, speeds)
    message.twist.covariance[: 7 * len(variances) : 7] = variances


def _attitude(message: Any, values: Array) -> None:
    assign(message.orientation, values[:4])
    message.orientation_covariance[::4] = values[4:]
    message.angular_velocity_covariance[0] = message.linear_acceleration_covariance[0] = -1.0


def _pose(message: Any, values: Array) -> None:
    assign(message.pose.pose.orientation, values[:4])
    message.pose.covariance[21::7] = values[4:]


_FORMS: dict[Source, tuple[Any, Callable[[Any, Array], None]]] = {
    Source.IMU: (Imu, _imu),
    Source.MAGNETOMETER: (MagneticField, lambda message, values: assign(message.magnetic_field, values)),
    Source.FIX: (NavSatFix, _fix),
    Source.VELOCITY: (TwistWithCovarianceStamped, _velocity),
    Source.ATTITUDE: (Imu, _attitude),
    Source.AIRSPEED: (Odometry, _velocity),
    Source.WHEELS: (Odometry, _velocity),
    Source.POSE: (PoseWithCovarianceStamped, _pose),
    Source.TEMPERATURE: (Temperature, lambda message, values: setattr(message, "temperature", float(values[0]))),
}
