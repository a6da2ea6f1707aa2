"""What an aid's model hands to the one update."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf.state import SIZE
from quat_filters.numerics import Array, zeros

_ROWS = 5


@dataclass(slots=True)
class Measurement:
    """A few scalar rows with independent errors."""

    size: int = 0
    residual: Array = zeros(_ROWS)  # measured less expected
    jacobian: Array = zeros(_ROWS, SIZE)  # of the expected value, by the errors
    variance: Array = zeros(_ROWS)  # of a sound aid's error
    correlation_time: Array = zeros(_ROWS)  # s for which that error lasts; zero for white noise
    interval: float = 0.0  # s since the aid's last measurement
    evidence_time: float = math.inf  # s over which its innovations are one piece of evidence; infinite for none
    outlier_time: float = 0.0  # s for which an error beyond `variance` lasts; zero where there can be no such thing
    knee: float = 0.0  # sigmas beyond which an innovation is weighted down, as such an error
    climb_row: int = -1  # the row of a vertical velocity, which tests the accelerometer more than it does the aid

    def begin(self, interval: float, evidence_time: float, outlier_time: float, knee: float) -> None:
        self.size, self.climb_row, self.knee = 0, -1, knee
        self.interval, self.evidence_time, self.outlier_time = interval, evidence_time, outlier_time

    def add(self, residual: float, variance: float, correlation_time: float) -> Array:
        """Add a row, and return its Jacobian to be filled in."""
        row = self.size
        self.residual[row], self.variance[row], self.correlation_time[row] = residual, variance, correlation_time
        self.size += 1
        jacobian: Array = self.jacobian[row]
        jacobian.fill(0.0)
        return jacobian

    def mark_climb(self) -> None:
        """Say that the row just added is a vertical velocity."""
        self.climb_row = self.size - 1
