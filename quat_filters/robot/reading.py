"""What one message of an aid says, whatever its type."""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple

Values = tuple[float, ...]

ABSENT = -1.0  # as the first element of a covariance


class North(Enum):
    TRUE = "true"
    MAGNETIC = "magnetic"
    GRID = "grid"  # of the UTM zone


class Reading(NamedTuple):
    """`values` are those of `Source`, but a speed is a whole twist: a velocity, its variances, and a turn rate."""

    values: Values
    frame: str = ""  # the frame that was measured
    map_frame: str = ""  # of a pose
    north: North | None = None  # of an ENU attitude; None leaves its meaning to `heading_convention`
    refusal: str = ""  # why the values are marked as invalid, where the driver has not marked them


def diagonal(covariance: Any, first: int, step: int) -> tuple[float, float, float]:
    return float(covariance[first]), float(covariance[first + step]), float(covariance[first + 2 * step])
