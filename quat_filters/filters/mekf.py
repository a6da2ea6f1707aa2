"""The multiplicative EKF on a measured quaternion: section 3.1 of the paper, whose steps are in `multiplicative`.

Y.-M. Huang, F.-R. Chang and L.-S. Wang, "The attitude determination algorithm using integrated GPS/INS data",
IFAC, 2005. The paper measures the quaternion by GNSS carrier phase. About the axes for which no GNSS attitude comes,
it is made from gravity and the field.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

from quat_filters.filters.base import Sample
from quat_filters.filters.parts.directions import Directions, SensorNoise
from quat_filters.filters.parts.multiplicative import MultiplicativeFilter
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import Quaternion, from_rotation_vector, from_yaw, multiply, rotate
from quat_filters.geometry.vector import UNIT_MATRIX, Matrix, Vector, unit
from quat_filters.parameters import parameter


@dataclass(frozen=True)
class HuangParameters(SensorNoise):
    gnss_timeout: float = parameter(
        2.5, "Gravity and field stand in for a GNSS attitude older than this", unit="s", low=0, high=3600, tunable=True
    )


@dataclass(frozen=True)
class MekfParameters(HuangParameters):
    printed_sign: bool = parameter(False, "Couple the bias with the sign of equation 34, which makes the filter drift")


@dataclass(slots=True)
class HuangFilter(MultiplicativeFilter):
    """What both of the paper's filters do: propagate, and choose the quaternion to correct by."""

    takes_attitude: ClassVar[bool] = True

    directions: Directions = field(default_factory=Directions)
    tilt_age: float = math.inf  # s since GNSS measured it
    heading_age: float = math.inf

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self.restart(quat, tilt_variance, yaw_variance)
        self.directions.clear()

    def step(self, sample: Sample) -> None:
        parameters = self.parameters
        turn = self.propagate(sample.gyro, sample.dt, parameters.gyro_noise, parameters.bias_walk, 1.0)
        self.tilt_age += sample.dt
        self.heading_age += sample.dt
        self.directions.add(sample, turn)
        if self.directions.cover(parameters.correction_interval):
            if self.tilt_age > parameters.gnss_timeout:
                self.holds_heading = not sample.has_field and self.heading_age > parameters.gnss_timeout
                self.correct_tilt()
                self.holds_heading = False
            if self.heading_age > parameters.gnss_timeout:
                self.correct_heading(sample.reference_field)
            self.directions.clear()

    def add_attitude(self, quat: Quaternion, axes: Matrix, variance: Vector) -> None:
        if max(variance[0], variance[1]) < math.inf:
            self.tilt_age = 0.0
        if variance[2] < math.inf:
            self.heading_age = 0.0
        self.correct(quat, axes, variance)

    def correct_tilt(self) -> None:
        """Correct by the nearest attitude at which gravity is vertical."""
        variance = self.directions.variance(self.directions.gravity, self.parameters.accel_noise)
        if variance < math.inf:
            x, y, z = rotate(self.quat, self.directions.gravity)
            horizontal = math.sqrt(x * x + y * y)
            angle = math.atan2(horizontal, z)
            tilt = (angle * y / horizontal, -angle * x / horizontal, 0.0) if horizontal > 0.0 else (angle, 0.0, 0.0)
            self.correct(multiply(from_rotation_vector(tilt), self.quat), UNIT_MATRIX, (variance, variance, math.inf))

    def correct_heading(self, north: Vector) -> None:
        """Correct by the field's heading. The estimate levels it, as the accelerometer's errors would be magnified."""
        variance = self.directions.variance(self.directions.field, self.parameters.mag_noise)
        direction = rotate(self.quat, unit(self.directions.field))
        horizontal = min(direction[0] ** 2 + direction[1] ** 2, north[0] ** 2 + north[1] ** 2)
        if variance < math.inf and horizontal > 1e-6:
            measured = multiply(from_yaw(turn_between(direction, north)), self.quat)
            self.correct(measured, UNIT_MATRIX, (math.inf, math.inf, variance / horizontal))


@dataclass(slots=True)
class Mekf(HuangFilter):
    parameters: MekfParameters = MekfParameters()

    def coupling(self) -> float:
        # (26) defines the error as the inverse of the one that (38) and (39) correct, so the + of (34) must be a -.
        return 1.0 if self.parameters.printed_sign else -1.0
