"""The inputs, and the numbers that make up one message of each."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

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


WIDTHS = {
    Source.MAGNETOMETER: 3,
    Source.FIX: 4,
    Source.VELOCITY: 6,
    Source.ATTITUDE: 7,
    Source.AIRSPEED: 2,
    Source.TEMPERATURE: 1,
    Source.WHEELS: 2,
    Source.POSE: 7,
    Source.SET_POSE: 7,
}


@dataclass(frozen=True)
class Stream:
    """The messages of one input other than the IMU, in the order of their arrival."""

    t: Array  # (M,) stamps, s
    values: Array  # (M, WIDTHS[source])
    before: Array | None = None  # (M,) how many IMU samples had arrived before each; None: go by the stamps
