"""Where PX4 and ArduPilot log each quantity, in their own forward-right-down and north-east-down axes.

Names are in lower case. Of the rows for one input, the first whose fields the log has is taken.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from quat_filters.numerics import Array
from quat_filters.recordings.flags.units import DEGREE

Topics = Mapping[str, Mapping[str, Array]]  # each topic's fields, with an element for each message


@dataclass(frozen=True)
class Row:
    input: str
    topic: str
    fields: tuple[str, ...]
    scale: tuple[float, ...] | float = 1.0  # to SI, and to degrees of latitude and longitude
    form: str = ""  # where an input has several
    least: tuple[str, float] = ("", 0)  # A message is valid if this field, where there is one, is at least this.
    deviation: str = ""  # the field, or "topic:field", with the standard deviation


@dataclass(frozen=True)
class Autopilot:
    name: str
    rows: tuple[Row, ...]
    clocks: Mapping[str, int]  # fields that hold the time, the best first, and the nanoseconds in their tick
    gnss_delays: tuple[str, ...]  # parameters, in ms
    unused: Mapping[str, str]  # topics that look like an input, and are not fit to be one

    @property
    def topics(self) -> set[str]:
        others = {row.deviation.partition(":")[0] for row in self.rows if ":" in row.deviation}
        return {row.topic for row in self.rows} | others | set(self.unused)


def _indexed(name: str, count: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(count))


def _lettered(name: str) -> tuple[str, ...]:
    return tuple(name + axis for axis in "xyz")


def _px4_gnss(topic: str) -> tuple[Row, ...]:
    fixed, speeds = ("fix_type", 3), ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s")
    return (
        Row("fix", topic, ("latitude_deg", "longitude_deg", "altitude_msl_m"), least=fixed, deviation="eph"),
        Row("fix", topic, ("lat", "lon", "alt"), (1e-7, 1e-7, 1e-3), least=fixed, deviation="eph"),
        Row("velocity", topic, speeds, least=("vel_ned_valid", 1), deviation="s_variance_m_s"),  # It is no variance.
    )


PX4 = Autopilot(
    "PX4",
    (
        Row("gyro", "sensor_combined", _indexed("gyro_rad")),
        Row("gyro", "sensor_gyro", _lettered("")),
        Row("accel", "sensor_combined", _indexed("accelerometer_m_s2")),
        Row("accel", "sensor_accel", _lettered("")),
        Row("mag", "vehicle_magnetometer", _indexed("magnetometer_ga"), 1e-4),
        Row("mag", "sensor_combined", _indexed("magnetometer_ga"), 1e-4),
        *_px4_gnss("vehicle_gps_position"),
        *_px4_gnss("sensor_gps"),
        Row("airspeed", "airspeed", ("true_airspeed_m_s",)),
        Row("airspeed", "airspeed_validated", ("true_airspeed_m_s",), least=("airspeed_sensor_measurement_valid", 1)),
        Row("reference", "vehicle_attitude", _indexed("q", 4)),
    ),
    {"timestamp": 1000},
    ("ekf2_gps_delay",),
    {"sensor_mag": "mag"},  # before its calibration and its rotation
)

ARDUPILOT = Autopilot(
    "ArduPilot",
    (
        Row("gyro", "imu", _lettered("gyr")),
        Row("gyro", "gyr", _lettered("gyr")),
        Row("accel", "imu", _lettered("acc")),
        Row("accel", "acc", _lettered("acc")),
        Row("mag", "mag", _lettered("mag"), 1e-7, least=("health", 1)),
        Row("fix", "gps", ("lat", "lng", "alt"), least=("status", 3), deviation="gpa:hacc"),
        Row("velocity", "gps", ("spd", "gcrs", "vz"), (1, DEGREE, 1), "course", ("status", 3), "gpa:sacc"),
        Row("airspeed", "arsp", ("airspeed",), least=("h", 1)),
        Row("reference", "att", ("roll", "pitch", "yaw"), DEGREE, "euler"),
    ),
    {"timeus": 1000, "gps:t": 10**6, "timems": 10**6},  # In old logs, the GPS's TimeMS is the time of the week.
    ("gps1_delay_ms", "gps_delay_ms"),
    {},
)
