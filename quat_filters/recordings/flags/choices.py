"""What the user says about a file where the file does not say it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from quat_filters.errors import InputError, suggestion
from quat_filters.estimation.inputs.sources import SENSORS

NONE = "none"  # in place of a topic, columns or a reference: do without

INPUTS = {sensor.name: source for source, sensor in SENSORS.items()}
HALVES = ("gyro", "accel")  # of an IMU, which may each have a topic
COLUMNS = ("time", "gyro", "accel", "mag", "temperature", "fix", "velocity", "airspeed", "wheel")
UNITS = ("time", "gyro", "accel", "mag", "velocity", "airspeed", "wheel")
AXES = ("gyro", "accel", "mag", "reference")

_MAPPINGS = {"--topic": "topics", "--columns": "columns", "--unit": "units", "--axes": "axes"}


@dataclass(frozen=True)
class Choices:
    topics: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    rate: float | None = None
    reference: str | None = None
    axes: Mapping[str, str] = field(default_factory=dict)
    guess_units: bool = False  # rather than ask

    def __post_init__(self) -> None:
        for flag, given, known in (
            ("--topic", self.topics, (*INPUTS, *HALVES)),
            ("--columns", self.columns, COLUMNS),
            ("--unit", self.units, UNITS),
            ("--axes", self.axes, AXES),
        ):
            for name in given:
                if name not in known:
                    raise InputError(f"{flag} takes {', '.join(known)}, not '{name}'.{suggestion(name, known)}")
        if self.rate is not None and not 0 < self.rate < math.inf:
            raise InputError(f"--rate must be a number of samples a second above zero, not {self.rate}.")

    def flags(self) -> list[str]:
        """Return the arguments that make these choices."""
        pairs = [(flag, "=".join(item)) for flag, name in _MAPPINGS.items() for item in getattr(self, name).items()]
        pairs += [("--rate", f"{self.rate:g}")] if self.rate else []
        pairs += [("--reference", self.reference)] if self.reference else []
        return [word for pair in pairs for word in pair]

    def with_flag(self, flag: str, value: str) -> Choices:
        if flag == "--rate":
            return replace(self, rate=float(value))
        name, _, choice = value.partition("=")
        return replace(self, **{_MAPPINGS[flag]: {**getattr(self, _MAPPINGS[flag]), name: choice}})  # type: ignore[arg-type]


def is_none(choice: str | None) -> bool:
    return choice is not None and choice.lower() == NONE
