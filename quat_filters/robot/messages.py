"""ROS messages as the estimator's numbers. The node and bag replay share this, so both give the same result.

Messages are taken by their attributes, which rclpy and rosbags name alike.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from quat_filters.estimation.inputs.sources import SENSORS, Source

Values = tuple[float, ...]

TOPICS = {source: sensor.topic for source, sensor in SENSORS.items()}

IMU = "sensor_msgs/msg/Imu"
MAGNETIC_FIELD = "sensor_msgs/msg/MagneticField"
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
TEMPERATURE = "sensor_msgs/msg/Temperature"
TWIST = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE = "geometry_msgs/msg/TwistWithCovarianceStamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSE = "geometry_msgs/msg/PoseStamped"
ODOMETRY = "nav_msgs/msg/Odometry"

TYPES = {
    Source.IMU: (IMU,),
    Source.MAGNETOMETER: (MAGNETIC_FIELD,),
    Source.FIX: (NAV_SAT_FIX,),
    Source.VELOCITY: (TWIST, TWIST_WITH_COVARIANCE),
    Source.ATTITUDE: (IMU, QUATERNION, POSE_WITH_COVARIANCE),
    Source.AIRSPEED: (TWIST, ODOMETRY, TWIST_WITH_COVARIANCE),
    Source.TEMPERATURE: (TEMPERATURE,),
    Source.WHEELS: (ODOMETRY, TWIST, TWIST_WITH_COVARIANCE),
    Source.POSE: (POSE, POSE_WITH_COVARIANCE, ODOMETRY),
    Source.SET_POSE: (POSE_WITH_COVARIANCE,),
}

DISOWNED = (
    "the gyro or the accelerometer is marked as absent, by a covariance of -1. Let the driver send both in one"
    " message, with zeros for a covariance that it does not know."
)

_NO_FIX = -1
ABSENT = -1.0  # as the first element of a covariance
_UNKNOWN = (0.0, 0.0, 0.0)


def measurement(source: Source, message: Any, arrival: float) -> tuple[Source, float, Values]:
    """Return a message's source, time and values. An IMU sample's values are the gyro's, then the accelerometer's.

    `arrival`, in seconds, stands in for a zero stamp. The caller should warn of that: see `is_stamped`.
    """
    stamp = message.header.stamp
    t = seconds(stamp.sec, stamp.nanosec) if stamp.sec or stamp.nanosec else arrival
    return source, t, VALUES[source](message)


def is_stamped(message: Any) -> bool:
    return bool(message.header.stamp.sec or message.header.stamp.nanosec)


def seconds(whole: Any, nanoseconds: Any) -> Any:
    """Join the parts of a stamp, or of arrays of stamps. One formula everywhere gives one rounding."""
    return whole + nanoseconds * 1e-9


def _imu(message: Any) -> Values:
    gyro, accel = message.angular_velocity, message.linear_acceleration
    return gyro.x, gyro.y, gyro.z, accel.x, accel.y, accel.z


def _field(message: Any) -> Values:
    field = message.magnetic_field  # Its covariance says nothing: mavros sends -1 on good data, Phidgets 1.7 mT.
    return field.x, field.y, field.z


def _fix(message: Any) -> Values:
    variance = float(message.position_covariance[0]) / 2 + float(message.position_covariance[4]) / 2
    if message.status.status == _NO_FIX:
        return math.nan, math.nan, math.nan, variance
    return message.latitude, message.longitude, message.altitude, variance


def _velocity(message: Any) -> Values:
    twist, variances = message.twist, _UNKNOWN
    if hasattr(twist, "covariance"):
        twist, variances = twist.twist, _diagonal(twist.covariance, 0, 7)
    if variances[0] == ABSENT:
        variances = (ABSENT, ABSENT, ABSENT)
    return twist.linear.x, twist.linear.y, twist.linear.z, *variances


def _airspeed(message: Any) -> Values:
    return _velocity(message)[::3]


def _attitude(message: Any) -> Values:
    if hasattr(message, "quaternion"):
        quat, variances = message.quaternion, _UNKNOWN
    elif hasattr(message, "orientation"):
        quat, variances = message.orientation, _diagonal(message.orientation_covariance, 0, 4)
        if variances == (ABSENT, 0.0, 0.0):  # An Imu without an orientation, rather than one without a roll.
            variances = (ABSENT, ABSENT, ABSENT)
    elif hasattr(message.pose, "covariance"):
        quat, variances = message.pose.pose.orientation, _diagonal(message.pose.covariance, 21, 7)
    else:
        quat, variances = message.pose.orientation, _UNKNOWN
    return quat.x, quat.y, quat.z, quat.w, *variances


def _temperature(message: Any) -> Values:
    return (message.temperature,)


def _diagonal(covariance: Any, first: int, step: int) -> tuple[float, float, float]:
    return float(covariance[first]), float(covariance[first + step]), float(covariance[first + 2 * step])


VALUES: dict[Source, Callable[[Any], Values]] = {
    Source.IMU: _imu,
    Source.MAGNETOMETER: _field,
    Source.FIX: _fix,
    Source.VELOCITY: _velocity,
    Source.ATTITUDE: _attitude,
    Source.AIRSPEED: _airspeed,
    Source.TEMPERATURE: _temperature,
    Source.WHEELS: _airspeed,
    Source.POSE: _attitude,
    Source.SET_POSE: _attitude,
}
