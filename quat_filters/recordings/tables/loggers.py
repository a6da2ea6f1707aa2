"""What the makers of some loggers have documented, and their files do not say. Each layout is a row."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quat_filters.files.text import open_text
from quat_filters.recordings.flags.units import SI


@dataclass(frozen=True)
class Logger:
    name: str = ""
    header: str = ""  # a pattern that its header, in lower case, holds
    units: Mapping[str, str] = field(default_factory=dict)  # serve where the motion does not tell
    is_phone: bool = False  # On iOS it logs -1 g upward at rest.
    is_autopilot: bool = False  # Its z axis points down.
    shares_counter: bool = False  # Packets of other kinds take numbers from its counter.


_NUMBER = re.compile(r"[-+]?[\d.,\s]+(e[-+]?\d+)?", re.IGNORECASE)
_PHONE = {"gyro": "rad/s", "mag": "uT", "velocity": "m/s"}
_LOGGERS = (
    Logger("Sensor Logger", r"seconds.elapsed", _PHONE, is_phone=True),
    Logger("SensorLog", r"sincereboot|accelerometeracceleration", _PHONE, is_phone=True),
    Logger("Physics Toolbox", r"(^|,)gfx,gfy,gfz", _PHONE),
    Logger("ROS", r"(angular_velocity|linear_acceleration|magnetic_field)[_ ]?x", SI),
    Logger("PX4", r"gyro_rad.*accelerometer_m_s2|accelerometer_m_s2.*gyro_rad", {"gyro": "rad/s"}, is_autopilot=True),
    Logger("ArduPilot", r"timeus,.*gyrx,gyry,gyrz,accx", {"gyro": "rad/s"}, is_autopilot=True),
    Logger("x-IMU", r"packet number", shares_counter=True),
)


def _fields(*groups: tuple[str, str]) -> list[str]:
    header = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
    return header + [f"{name}.{part}".rstrip(".") for name, parts in groups for part in parts or [""]]


def _with_covariance(name: str, axes: str = "xyz") -> tuple[tuple[str, str], ...]:
    return (name, axes), (f"{name}_covariance", "012345678")


# What `ros2 topic echo --csv` writes without a header.
_ECHOES = (
    _fields(
        *_with_covariance("orientation", "xyzw"),
        *_with_covariance("angular_velocity"),
        *_with_covariance("linear_acceleration"),
    ),
    _fields(*_with_covariance("magnetic_field")),
    _fields(
        *((name, "") for name in ("status.status", "status.service", "latitude", "longitude", "altitude")),
        ("position_covariance", "012345678"),
        ("position_covariance_type", ""),
    ),
)


def logger_of(names: Sequence[str]) -> Logger:
    header = ",".join(names).lower()
    return next((logger for logger in _LOGGERS if re.search(logger.header, header)), Logger())


def echoed_names(row: Sequence[str]) -> list[str] | None:
    """Return the fields of the ROS message that this row has the shape of: a stamp, a frame's name and numbers."""
    cells = [cell.strip() for cell in row]
    if (
        len(cells) < 3
        or not (_NUMBER.fullmatch(cells[0]) and _NUMBER.fullmatch(cells[1]))
        or _NUMBER.fullmatch(cells[2])
    ):
        return None
    return next((names for names in _ECHOES if len(cells) == len(names) or cells[len(names) :] == [""]), None)


def has_sign_of_ios(folder: Path) -> bool | None:
    """Return what Sensor Logger's Metadata.csv says, if there is one. Its "standardisation" gives Android's sign."""
    for path in folder.iterdir():
        if path.name.lower() == "metadata.csv" and path.is_file():
            with open_text(path) as file:
                words = set(re.findall(r"\w+", file.read(10_000).lower()))
            if words & {"ios", "android"}:
                return "ios" in words and not {"standardisation", "true"} <= words
    return None
