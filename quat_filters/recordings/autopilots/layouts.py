"""Where PX4 and ArduPilot log each quantity, in their own forward-right-down and north-east-down axes.

Names are in lower case. Of the rows for one input, the first whose fields the log has is taken.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from quat_filters.numerics import Array
from quat_filters.recordings.flags.units import DEGREE

Topics = Mapping[str, Mapping[str, Array]]  # each topic's fields, with an element for each message

HEADING_OFFSET = "heading_offset"  # PX4's; NaN where the receiver's driver has not applied one
_SET, _FIXED = (1, math.inf), (3, math.inf)


@dataclass(frozen=True)
class Row:
    input: str
    topic: str
    fields: tuple[str, ...]
    scale: tuple[float, ...] | float = 1.0  # to SI, and to degrees of latitude and longitude
    form: str = ""  # where an input has several
    valid: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the range of each flag, where it is logged
    deviation: str = ""  # the field, or "topic:field", with the standard deviation
    clock: str = ""  # the field with the time of measurement, from which the delay is already taken off
    caveat: str = ""  # what the user is told if this row is taken

    @property
    def wanted(self) -> set[str]:
        return {*self.fields, *self.valid, self.deviation, self.clock, HEADING_OFFSET} - {""}


@dataclass(frozen=True)
class Autopilot:
    name: str
    rows: tuple[Row, ...]
    clocks: Mapping[str, int]  # fields that hold the time, the best first, and the nanoseconds in their tick
    unused: Mapping[str, str]  # topics that look like an input, and are not fit to be one

    @property
    def topics(self) -> set[str]:
        others = {row.deviation.partition(":")[0] for row in self.rows if ":" in row.deviation}
        return {row.topic for row in self.rows} | others | set(self.unused)


def _indexed(name: str, count: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


def _lettered(name: str) -> tuple[str, ...]:
    return tuple(name + axis for axis in "xyz")


def _px4_gps(topic: str) -> tuple[Row, ...]:
    """Up to PX4 1.18. In spite of its name, s_variance_m_s is a standard deviation."""
    fixed, speeds = {"fix_type": _FIXED}, ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s")
    return (
        Row("fix", topic, ("latitude_deg", "longitude_deg", "altitude_msl_m"), valid=fixed, deviation="eph"),
        Row("fix", topic, ("lat", "lon", "alt"), (1e-7, 1e-7, 1e-3), valid=fixed, deviation="eph"),
        Row("velocity", topic, speeds, valid={"vel_ned_valid": _SET}, deviation="s_variance_m_s"),
        Row("attitude", topic, ("heading",), valid=fixed, deviation="heading_accuracy"),
    )


def _px4_gnss(topic: str, within: str = "", clock: str = "") -> tuple[Row, ...]:
    """After PX4 1.18."""

    def row(name: str, fields: tuple[str, ...], flag: str, span: tuple[float, float], deviation: str) -> Row:
        valid, fields = {"usable": _SET, within + flag: span}, tuple(within + each for each in fields)
        return Row(name, topic, fields, valid=valid, deviation=within + deviation, clock=clock)

    return (
        row("fix", ("latitude", "longitude", "altitude_msl"), "fix_type", _FIXED, "eph"),
        row("velocity", ("vel_north", "vel_east", "vel_down"), "vel_ned_valid", _SET, "speed_accuracy"),
    )


_RAW = "is uncalibrated, and in the board's axes and not the vehicle's. Have PX4 log sensor_combined"
# Sources 0 and 4 are computed from the ground speed and the throttle.
_MEASURED_AIRSPEED = {"airspeed_sensor_measurement_valid": _SET, "airspeed_source": (1, 3)}

PX4 = Autopilot(
    "PX4",
    (
        Row("gyro", "sensor_combined", _indexed("gyro_rad")),
        Row("gyro", "sensor_gyro", _lettered(""), caveat=_RAW),
        Row("accel", "sensor_combined", _indexed("accelerometer_m_s2")),
        Row("accel", "sensor_accel", _lettered(""), caveat=_RAW),
        Row("mag", "vehicle_magnetometer", _indexed("magnetometer_ga"), 1e-4),
        Row("mag", "sensor_combined", _indexed("magnetometer_ga"), 1e-4),
        *_px4_gnss("vehicle_gnss", "receiver.", "timestamp_sample"),
        Row(
            "attitude",
            "vehicle_gnss_heading",
            ("heading",),
            valid={"usable": _SET},
            deviation="heading_accuracy",
            clock="timestamp_sample",
        ),
        *_px4_gnss("sensor_gnss"),
        *_px4_gps("vehicle_gps_position"),
        *_px4_gps("sensor_gps"),
        Row("airspeed", "airspeed_validated", ("true_airspeed_m_s",), valid=_MEASURED_AIRSPEED),
        Row("airspeed", "airspeed", ("true_airspeed_m_s",)),
        Row("reference", "vehicle_attitude", _indexed("q", 4)),
    ),
    {"timestamp": 1000},
    {"sensor_mag": "mag"},  # before its calibration and its rotation
)

ARDUPILOT = Autopilot(
    "ArduPilot",
    (
        Row("gyro", "imu", _lettered("gyr")),
        Row("gyro", "gyr", _lettered("gyr")),
        Row("accel", "imu", _lettered("acc")),
        Row("accel", "acc", _lettered("acc")),
        Row("mag", "mag", _lettered("mag"), 1e-7, valid={"health": _SET}),
        Row("fix", "gps", ("lat", "lng", "alt"), valid={"status": _FIXED}, deviation="gpa:hacc"),
        Row("velocity", "gps", ("spd", "gcrs", "vz"), (1, DEGREE, 1), "course", {"status": _FIXED}, "gpa:sacc"),
        # Of two receivers, either may have the heading.
        Row("attitude", "gps", ("yaw",), DEGREE, valid={"status": _FIXED}, deviation="gpa:yacc"),
        Row("attitude", "gps2", ("yaw",), DEGREE, valid={"status": _FIXED}, deviation="gpa2:yacc"),
        Row("airspeed", "arsp", ("airspeed",), valid={"h": _SET}),
        Row("reference", "att", ("roll", "pitch", "yaw"), DEGREE, "euler"),
    ),
    {"timeus": 1000, "gps:t": 10**6, "gps2:t": 10**6, "timems": 10**6},  # An old GPS's TimeMS is the time of the week.
    {},
)
