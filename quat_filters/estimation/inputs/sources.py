"""The table of sensors: the inputs, and the numbers that make up one message of each."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from quat_filters.numerics import Array


class Source(IntEnum):
    """An input. Values are passed on as the driver sent them; the estimator judges them.

    A variance of zero means unknown. A negative, NaN or very large one means that its axis is invalid.
    """

    IMU = 0
    MAGNETOMETER = 1  # x, y, z
    FIX = 2  # latitude, longitude (degrees; NaN without a fix), height, variance on one horizontal axis
    VELOCITY = 3  # east, north, up, and their variances
    ATTITUDE = 4  # quaternion x, y, z, w, and the variances of roll, pitch and yaw
    AIRSPEED = 5  # forward speed, variance
    TEMPERATURE = 6  # of the IMU, in degrees Celsius
    WHEELS = 7  # forward speed, variance
    POSE = 8  # as ATTITUDE, in a map of its own; only its yaw counts
    SET_POSE = 9  # likewise, but a command and not a measurement


class Sensor(NamedTuple):
    """One row of the table of sensors. Flags, launch arguments, topics, queues and npz keys are all made from it."""

    name: str  # in flags, and before `_topic` in launch arguments
    label: str  # in sentences
    topic: str
    values: int  # how many numbers a message has, and how many variances follow them
    variances: int
    npz_key: str  # of the values
    npz_stem: str  # of the keys that end in `_t`, `_var` and `_before`


SENSORS = {
    Source.IMU: Sensor("imu", "IMU", "imu/data_raw", 6, 0, "", ""),
    Source.MAGNETOMETER: Sensor("mag", "magnetometer", "imu/mag", 3, 0, "mag", "mag"),
    Source.FIX: Sensor("fix", "GNSS fix", "gnss/fix", 3, 1, "gnss_lla", "gnss"),
    Source.VELOCITY: Sensor("velocity", "GNSS velocity", "gnss/velocity", 3, 3, "gnss_vel", "gnss_vel"),
    Source.ATTITUDE: Sensor("attitude", "GNSS attitude", "gnss/attitude", 4, 3, "attitude", "attitude"),
    Source.AIRSPEED: Sensor("airspeed", "airspeed", "airspeed", 1, 1, "airspeed", "airspeed"),
    Source.WHEELS: Sensor("wheel", "wheel speed", "wheel/odometry", 1, 1, "wheel_speed", "wheel"),
    Source.POSE: Sensor("pose", "external pose", "external/pose", 4, 3, "pose", "pose"),
    # This is ~/set_pose, under the node's default name.
    Source.SET_POSE: Sensor("set_pose", "set pose", "attitude_filter/set_pose", 4, 3, "set_pose", "set_pose"),
    Source.TEMPERATURE: Sensor("temperature", "temperature", "imu/temperature", 1, 0, "temperature", "temperature"),
}
WIDTHS: dict[Source, int] = {
    source: SENSORS[source].values + SENSORS[source].variances for source in Source if source != Source.IMU
}


@dataclass(frozen=True)
class Stream:
    """The messages of one input other than the IMU, in the order of their arrival."""

    t: Array  # (M,) stamps, s
    values: Array  # (M, WIDTHS[source])
    before: Array | None = None  # (M,) how many IMU samples had arrived before each; None: go by the stamps
