"""A filter, with what the estimator knows about its heading."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW, HeadingRecord
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.compass import Compass
from quat_filters.filters.base import Filter
from quat_filters.filters.parts.history import History
from quat_filters.geometry.quaternion import Quaternion, from_yaw, multiply, to_matrix, wrap
from quat_filters.geometry.vector import UNIT_MATRIX, Matrix, rotate_covariance

FIRST_YAW = 0.5**2  # rad^2: the field's dip makes that error larger in yaw
_TRIM_DRIFT = 0.015**2  # rad^2/s


@dataclass(slots=True)
class Track:
    """A filter that takes no measured attitude is still steered by one: `trim` turns its output about the vertical."""

    filter: Filter
    compass: Compass = field(default_factory=Compass)
    history: History = field(default_factory=History)
    record: HeadingRecord = field(default_factory=HeadingRecord)
    at_rest: bool = False
    field_tied: bool = False  # whether the compass and the yaw have been brought to agree
    trim: float = 0.0
    trim_variance: float = 0.01

    def attitude(self) -> Quaternion:
        return self.filter.quat if self.trim == 0.0 else multiply(from_yaw(self.trim), self.filter.quat)

    def covariance(self) -> Matrix:
        x, y, z = self.filter.covariance
        if self.record.origin == HeadingSource.NONE:
            return x, y, (z[0], z[1], z[2] + UNKNOWN_YAW)
        if self.record.origin > HeadingSource.MAGNETOMETER and not self.filter.takes_attitude:
            tilt = (x[0], x[1], 0.0), (y[0], y[1], 0.0), (0.0, 0.0, self.trim_variance)
            return rotate_covariance(to_matrix(from_yaw(self.trim)), tilt)
        return x, y, z

    def tie_field(self, tally: Tally) -> None:
        """The first field sets the yaw, unless GNSS has done so: then it is north that gives way."""
        angle, self.compass.bearing = self.compass.bearing, 0.0
        self.field_tied = True
        if self.record.origin > HeadingSource.MAGNETOMETER:
            self.compass.point(self.compass.north + angle)
        else:
            self.filter.turn(angle, min(FIRST_YAW, 4 * self.filter.covariance[0][0] + 0.1**2))
            tally.note(Source.MAGNETOMETER, Kind.HEADING_SET, angle)
            self.record.hear(HeadingSource.MAGNETOMETER, tally)

    def untie_field(self) -> None:
        self.field_tied = False
        self.compass.forget()

    def turn(self, angle: float, variance: float) -> None:
        """Turn the filter, and the compass's north with it."""
        self.filter.turn(angle, variance)
        self.compass.point(wrap(self.compass.north - angle))
        self.trim_variance = variance

    def correct_yaw(self, residual: float, variance: float) -> None:
        if self.filter.takes_attitude:
            measured = multiply(from_yaw(residual), self.filter.quat)
            self.filter.add_attitude(measured, UNIT_MATRIX, (math.inf, math.inf, variance))
        else:
            gain = self.trim_variance / (self.trim_variance + variance)
            self.trim = wrap(self.trim + gain * residual)
            self.trim_variance *= 1 - gain

    def age(self, dt: float) -> None:
        self.trim_variance = min(self.trim_variance + _TRIM_DRIFT * dt, UNKNOWN_YAW)
