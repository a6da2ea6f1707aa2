"""What the filter has noticed, for the estimator to put into words."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, auto

from quat_filters.numerics import Array, zeros


class Finding(IntEnum):
    # A source has steered the yaw.
    FIELD_USED = 0
    FIX_USED = auto()
    VELOCITY_USED = auto()
    HEADING_USED = auto()
    POSE_USED = auto()
    # A message was rejected.
    FIX_REJECTED = auto()
    VELOCITY_REJECTED = auto()
    HEADING_REJECTED = auto()
    POSE_REJECTED = auto()
    SPEED_REJECTED = auto()
    FIX_FROZEN = auto()
    VELOCITY_FROZEN = auto()
    # Others.
    FIELD_DISTURBED = auto()
    FIELD_CHANGED = auto()
    FIELD_FOLLOWS_MOTORS = auto()
    TILT_LOST = auto()
    YAW_STEPPED = auto()


@dataclass(slots=True)
class Findings:
    bits: int = 0
    values: Array = zeros(len(Finding))

    def report(self, finding: Finding, value: float) -> None:
        self.bits |= 1 << finding.value
        self.values[finding.value] = value

    def has(self, finding: Finding) -> bool:
        return self.bits & (1 << finding.value) != 0

    def value(self, finding: Finding) -> float:
        return float(self.values[finding.value])
