"""Headings and velocities in GNSS drivers' own message types. No driver's package is imported here.

A baseline's pitch is left out: the IMU knows it better, and antennas at unequal heights would bias it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.quaternion import from_yaw, to_euler
from quat_filters.robot import nmea
from quat_filters.robot.reading import ABSENT, North, Reading, diagonal

_NO_HEADING = Reading((0.0, 0.0, 0.0, 1.0, ABSENT, ABSENT, ABSENT), north=North.TRUE)
_NO_VELOCITY = Reading((0.0, 0.0, 0.0, ABSENT, ABSENT, ABSENT))

# With a base that stands still, the vector points away from the base station and says nothing of the robot.
_UBLOX_NEEDED = 1 | 4 | 16 | 32  # a fix, a valid vector, fixed ambiguities, and a moving base
_UBLOX_FLOAT, _UBLOX_HEADING_VALID = 8, 256
_NOVATEL_FIXED = {"L1_INT": 48, "WIDE_INT": 49, "NARROW_INT": 50}
_MAVLINK_UNKNOWN, _MAVLINK_3D_FIX = 65535, 3
# No message names the UM982, but its drivers write these constants in place of the variances of roll, pitch and yaw.
_UM982_ODOMETRY, _UM982_IMU = (0.1, 0.1, 0.1), (ABSENT, ABSENT, 0.05)
_TWIST_OF_THE_CHILD = (
    "an Odometry's twist is in its child frame, and not east, north and up, so it is no GNSS velocity. "
    "If it is the robot's own speed, connect it to wheel/odometry"
)


def _compass(degrees: float, stddev: float = 0.0, *, is_valid: bool = True) -> Reading:
    """Take a heading clockwise from true north, and its error in degrees if that is known."""
    if not (is_valid and abs(degrees) <= 360.0 and 0.0 <= stddev < 360.0):
        return _NO_HEADING
    variances = ABSENT, ABSENT, math.radians(stddev) ** 2
    return Reading((*from_yaw(math.radians(90.0 - degrees)), *variances), north=North.TRUE)


def _ublox_fields(message: Any, *names: str) -> list[Any]:
    """ROS 1 spells rel_pos_heading as relPosHeading."""
    if hasattr(message, names[0]):
        return [getattr(message, name) for name in names]
    fields = {name.lower(): value for name, value in vars(message).items()}
    return [fields[name.replace("_", "")] for name in names]


def _ublox_9(message: Any) -> Reading:
    heading, error = _ublox_fields(message, "rel_pos_heading", "acc_heading")
    needed = _UBLOX_NEEDED | _UBLOX_HEADING_VALID
    return _compass(heading * 1e-5, error * 1e-5, is_valid=message.flags & (needed | _UBLOX_FLOAT) == needed)


def _ublox_8(message: Any) -> Reading:
    names = "rel_pos_e", "rel_pos_hpe", "acc_e", "rel_pos_n", "rel_pos_hpn", "acc_n"
    east, fine_east, east_error, north, fine_north, north_error = _ublox_fields(message, *names)
    east, north = 100.0 * east + fine_east, 100.0 * north + fine_north  # in 0.1 mm, as the errors are
    if message.flags & (_UBLOX_NEEDED | _UBLOX_FLOAT) != _UBLOX_NEEDED or not (east or north):
        return _NO_HEADING
    error = math.hypot(north * east_error, east * north_error) / (east**2 + north**2)
    return _compass(math.degrees(math.atan2(east, north)), math.degrees(error))


def _ublox_dgnss(message: Any) -> Reading:
    flags = message.gnss_fix_ok, message.rel_pos_valid, message.rel_pos_heading_valid, message.is_moving
    is_fixed = message.carr_soln.status == 2
    return _compass(message.rel_pos_heading * 1e-5, message.acc_heading * 1e-5, is_valid=all(flags) and is_fixed)


def _ublox_dgnss_velocity(message: Any) -> Reading:
    return Reading((message.vel_e / 100, message.vel_n / 100, -message.vel_d / 100, *[(message.s_acc / 100) ** 2] * 3))


def _novatel_oem7(message: Any) -> Reading:
    is_valid = message.sol_status.status == 0 and message.pos_type.type in _NOVATEL_FIXED.values()
    return _compass(message.heading, message.heading_stdev, is_valid=is_valid)


def _novatel_gps(message: Any) -> Reading:
    is_valid = message.solution_status == "SOL_COMPUTED" and message.position_type in _NOVATEL_FIXED
    return _compass(message.heading, message.heading_sigma, is_valid=is_valid)


def _sentence(message: Any) -> Reading | None:
    return None if (heading := nmea.heading_in(message.sentence)) is None else _compass(heading)


def _mavros(message: Any) -> Reading:
    """A yaw of 0 is not provided, and north is 36000. `hdg_acc` is left out, as it may be the course's."""
    return _compass(message.yaw / 100, is_valid=0 < message.yaw <= 36000 and message.fix_type >= _MAVLINK_3D_FIX)


def _mavros_velocity(message: Any) -> Reading:
    if message.fix_type < _MAVLINK_3D_FIX or _MAVLINK_UNKNOWN in (message.vel, message.cog):
        return _NO_VELOCITY
    speed, course, variance = message.vel / 100, math.radians(message.cog / 100), (message.vel_acc / 1000) ** 2
    return Reading((speed * math.sin(course), speed * math.cos(course), 0.0, variance, variance, ABSENT))


def _azimuth(message: Any) -> Reading:
    if not (message.unit <= 1 and message.orientation <= 1 and message.reference <= 2 and message.variance >= 0.0):
        return _NO_HEADING
    unit = 1.0 if message.unit == 1 else math.degrees(1.0)
    degrees = message.azimuth * unit if message.orientation == 1 else 90.0 - message.azimuth * unit
    north = (North.MAGNETIC, North.TRUE, North.GRID)[message.reference]
    return _compass(degrees % 360.0, math.sqrt(message.variance) * unit)._replace(north=north)


def _autoware(message: Any) -> Reading:
    given, quat = message.orientation, message.orientation.orientation
    errors = given.rmse_rotation_x, given.rmse_rotation_y, given.rmse_rotation_z
    return Reading((quat.x, quat.y, quat.z, quat.w, *(error * abs(error) for error in errors)), north=North.TRUE)


DRIVERS: dict[Source, dict[str, Callable[[Any], Reading | None]]] = {
    Source.ATTITUDE: {  # A bag that has several gives the first.
        "ublox_msgs/msg/NavRELPOSNED9": _ublox_9,
        "ublox_msgs/msg/NavRELPOSNED": _ublox_8,
        "ublox_ubx_msgs/msg/UBXNavRelPosNED": _ublox_dgnss,
        "novatel_oem7_msgs/msg/HEADING2": _novatel_oem7,
        "novatel_gps_msgs/msg/NovatelHeading2": _novatel_gps,
        "nmea_msgs/msg/Sentence": _sentence,
        "mavros_msgs/msg/GPSRAW": _mavros,
        "autoware_sensing_msgs/msg/GnssInsOrientationStamped": _autoware,
        "compass_interfaces/msg/Azimuth": _azimuth,
        "compass_msgs/msg/Azimuth": _azimuth,  # the same message in ROS 1, and in an unofficial port to ROS 2
    },
    Source.VELOCITY: {
        "ublox_ubx_msgs/msg/UBXNavVelNED": _ublox_dgnss_velocity,
        "mavros_msgs/msg/GPSRAW": _mavros_velocity,
    },
}


def is_um982(message: Any) -> bool:
    if hasattr(message, "child_frame_id") and hasattr(message, "pose"):
        return diagonal(message.pose.covariance, 21, 7) == _UM982_ODOMETRY
    return hasattr(message, "orientation_covariance") and diagonal(message.orientation_covariance, 0, 4) == _UM982_IMU


def um982_heading(x: float, y: float, z: float, w: float) -> Reading:
    """The quaternion's yaw is the compass angle. Without a solution the receiver sends zeros, and no flag is kept."""
    is_valid = 0.8 < math.hypot(x, y, z, w) < 1.2 and any((x, y, z))
    return _compass(math.degrees(to_euler((x, y, z, w))[2])) if is_valid else _NO_HEADING


def refused_odometry() -> Reading:
    """Only the UM982 drivers put east, north and up in an Odometry's twist."""
    return _NO_VELOCITY._replace(refusal=_TWIST_OF_THE_CHILD)
