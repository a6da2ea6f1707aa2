"""ROS messages as the estimator's numbers. The node and bag replay share this, so both give the same result.

Messages are taken by their attributes, which rclpy and rosbags name alike.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from quat_filters.estimation.inputs.sources import SENSORS, Source
from quat_filters.robot.drivers import DRIVERS, is_um982, refused_odometry, um982_heading
from quat_filters.robot.reading import ABSENT, Reading, Values, diagonal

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
ATTITUDES = IMU, QUATERNION, POSE_WITH_COVARIANCE, ODOMETRY

TYPES = {
    Source.IMU: (IMU,),
    Source.MAGNETOMETER: (MAGNETIC_FIELD,),
    Source.FIX: (NAV_SAT_FIX,),
    Source.VELOCITY: (TWIST, TWIST_WITH_COVARIANCE, ODOMETRY, *DRIVERS[Source.VELOCITY]),
    Source.ATTITUDE: (*ATTITUDES, *DRIVERS[Source.ATTITUDE]),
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
_UNKNOWN = (0.0, 0.0, 0.0)


def read(source: Source, kind: str, message: Any) -> Reading | None:
    """Return what a message of this type says, or None if it is about something else, as most NMEA sentences are."""
    header_frame = message.header.frame_id if hasattr(message, "header") else ""
    frame = message.child_frame_id if kind == ODOMETRY else header_frame
    if driver := DRIVERS.get(source, {}).get(kind):
        return (reading := driver(message)) and reading._replace(frame=frame)
    values = VALUES[source](message)
    if source == Source.ATTITUDE and is_um982(message):
        # Its Odometry names base_link, wherever the antennas are.
        return um982_heading(*values[:4])._replace(frame="" if kind == ODOMETRY else frame)
    if source == Source.VELOCITY and kind == ODOMETRY and not is_um982(message):
        return refused_odometry()
    if source in (Source.POSE, Source.SET_POSE):
        return Reading(values, frame if kind == ODOMETRY else "", header_frame)
    return Reading(values, frame)


def time_of(message: Any) -> float:
    return float(seconds(message.header.stamp.sec, message.header.stamp.nanosec))


def is_stamped(message: Any) -> bool:
    return hasattr(message, "header") and bool(message.header.stamp.sec or message.header.stamp.nanosec)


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
        twist, variances = twist.twist, diagonal(twist.covariance, 0, 7)
    if variances[0] == ABSENT:
        variances = (ABSENT, ABSENT, ABSENT)
    return twist.linear.x, twist.linear.y, twist.linear.z, *variances


def _twist(message: Any) -> Values:
    rate = getattr(message.twist, "twist", message.twist).angular
    return *_velocity(message), rate.x, rate.y, rate.z


def _attitude(message: Any) -> Values:
    if hasattr(message, "quaternion"):
        quat, variances = message.quaternion, _UNKNOWN
    elif hasattr(message, "orientation"):
        quat, variances = message.orientation, diagonal(message.orientation_covariance, 0, 4)
        if variances == (ABSENT, 0.0, 0.0):  # An Imu without an orientation, rather than one without a roll.
            variances = (ABSENT, ABSENT, ABSENT)
    elif hasattr(message.pose, "covariance"):
        quat, variances = message.pose.pose.orientation, diagonal(message.pose.covariance, 21, 7)
    else:
        quat, variances = message.pose.orientation, _UNKNOWN
    return quat.x, quat.y, quat.z, quat.w, *variances


def _temperature(message: Any) -> Values:
    return (message.temperature,)


VALUES: dict[Source, Callable[[Any], Values]] = {
    Source.IMU: _imu,
    Source.MAGNETOMETER: _field,
    Source.FIX: _fix,
    Source.VELOCITY: _velocity,
    Source.ATTITUDE: _attitude,
    Source.AIRSPEED: _twist,
    Source.TEMPERATURE: _temperature,
    Source.WHEELS: _twist,
    Source.POSE: _attitude,
    Source.SET_POSE: _attitude,
}
