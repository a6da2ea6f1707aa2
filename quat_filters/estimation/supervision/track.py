"""A filter, with what the estimator knows about its heading."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log
from quat_filters.estimation.inputs.history import History
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.compass import Compass
from quat_filters.filters.base import Filter
from quat_filters.geometry.quaternion import Quaternion, from_yaw, multiply, to_matrix, wrap
from quat_filters.geometry.vector import UNIT_MATRIX, Matrix, rotate_covariance
from quat_filters.numerics import Array, zeros

UNKNOWN_YAW = math.pi**2 / 3  # rad^2: the variance of an angle that may be anything
FIRST_TILT = 0.3**2  # rad^2: one accelerometer sample may hold any acceleration
FIRST_YAW = 0.5**2  # rad^2: the field's dip makes that error larger in yaw
_TRIM_DRIFT = 0.015**2  # rad^2/s
_QUIET = 5.0  # s after which a heading source no longer counts; motion is given longer, as it comes and goes


@dataclass(slots=True)
class Track:
    """A filter that takes no measured attitude is still steered by one: `trim` turns its output about the vertical."""

    filter: Filter
    compass: Compass = field(default_factory=Compass)
    history: History = field(default_factory=History)
    aligned: bool = False
    aligned_at: float = 0.0
    at_rest: bool = False
    field_tied: bool = False  # whether the compass and the yaw have been brought to agree
    trim: float = 0.0
    trim_variance: float = 0.01
    origin: HeadingSource = HeadingSource.NONE  # the strongest source that has ever steered the yaw
    source: HeadingSource = HeadingSource.NONE  # the strongest that does so now
    gnss_standing: float = 0.0  # s for which GNSS has counted as the source
    heard: Array = zeros(len(HeadingSource))

    def attitude(self) -> Quaternion:
        return self.filter.quat if self.trim == 0.0 else multiply(from_yaw(self.trim), self.filter.quat)

    def covariance(self) -> Matrix:
        x, y, z = self.filter.covariance
        if self.origin == HeadingSource.NONE:
            return x, y, (z[0], z[1], z[2] + UNKNOWN_YAW)
        if self.origin > HeadingSource.MAGNETOMETER and not self.filter.takes_attitude:
            tilt = (x[0], x[1], 0.0), (y[0], y[1], 0.0), (0.0, 0.0, self.trim_variance)
            return rotate_covariance(to_matrix(from_yaw(self.trim)), tilt)
        return x, y, z

    def align(self, quat: Quaternion, tilt_variance: float, sender: Source, log: Log) -> None:
        """Start the filter. Its yaw is exact by definition, until a heading source gives it a meaning."""
        self.filter.align(quat, tilt_variance, 1e-6)
        self.aligned, self.aligned_at = True, log.now
        log.note(sender, Kind.ALIGNED, 0.0)

    def tie_field(self, log: Log) -> None:
        """The first field sets the yaw, unless GNSS has done so: then it is north that gives way."""
        angle, self.compass.bearing = self.compass.bearing, 0.0
        self.field_tied = True
        if self.origin > HeadingSource.MAGNETOMETER:
            self.compass.point(self.compass.north + angle)
        else:
            self.filter.turn(angle, min(FIRST_YAW, 4 * self.filter.covariance[0][0] + 0.1**2))
            log.note(Source.MAGNETOMETER, Kind.HEADING_SET, angle)
            self.hear(HeadingSource.MAGNETOMETER, log)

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

    def hear(self, source: HeadingSource, log: Log) -> None:
        """Note that a source has just steered the yaw."""
        self.heard[source.value] = log.now + (3 * _QUIET if source == HeadingSource.GNSS_MOTION else _QUIET)
        if source > self.origin:
            self.origin = source
        if source > self.source:
            self._rest_on(source, log)

    def age(self, dt: float, log: Log) -> None:
        self.gnss_standing += dt if self.source > HeadingSource.MAGNETOMETER else 0.0
        self.trim_variance = min(self.trim_variance + _TRIM_DRIFT * dt, UNKNOWN_YAW)
        if self.source > HeadingSource.GYRO and self.heard[self.source.value] < log.now:
            if self.heard[HeadingSource.GNSS_MOTION.value] > log.now:
                self._rest_on(HeadingSource.GNSS_MOTION, log)
            elif self.heard[HeadingSource.MAGNETOMETER.value] > log.now:
                self._rest_on(HeadingSource.MAGNETOMETER, log)
            else:
                self._rest_on(HeadingSource.GYRO, log)

    def gnss_was_fleeting(self) -> bool:
        """Return whether GNSS set the yaw and was gone again within a second or two: too brief to outrank a field."""
        quiet = 3 * _QUIET if self.origin == HeadingSource.GNSS_MOTION else _QUIET
        is_gnss = HeadingSource.MAGNETOMETER < self.origin < HeadingSource.EXTERNAL_POSE
        return is_gnss and self.source <= HeadingSource.MAGNETOMETER and self.gnss_standing < quiet + 3.0

    def _rest_on(self, source: HeadingSource, log: Log) -> None:
        self.source = source
        log.note(Source.IMU, Kind.HEADING_SOURCE, float(source.value))
