"""What the user says about a file where the file does not say it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from quat_filters.errors import InputError, suggestion
from quat_filters.estimation.inputs.sources import Source

NONE = "none"  # in place of a topic, columns or a reference: do without

INPUTS = {
    "imu": Source.IMU,
    "mag": Source.MAGNETOMETER,
    "fix": Source.FIX,
    "velocity": Source.VELOCITY,
    "attitude": Source.ATTITUDE,
    "airspeed": Source.AIRSPEED,
    "wheel": Source.WHEELS,
    "pose": Source.POSE,
    "set_pose": Source.SET_POSE,
    "temperature": Source.TEMPERATURE,
}
COLUMNS = ("time", "gyro", "accel", "mag", "temperature")
UNITS = ("time", "gyro", "accel", "mag")


@dataclass(frozen=True)
class Choices:
    topics: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    rate: float | None = None
    reference: str | None = None

    def __post_init__(self) -> None:
        for flag, given, known in (
            ("--topic", self.topics, tuple(INPUTS)),
            ("--columns", self.columns, COLUMNS),
            ("--unit", self.units, UNITS),
        ):
            for name in given:
                if name not in known:
                    raise InputError(f"{flag} takes {', '.join(known)}, not '{name}'.{suggestion(name, known)}")
        if self.rate is not None and not 0 < self.rate < math.inf:
            raise InputError(f"--rate must be a number of samples a second above zero, not {self.rate}.")
