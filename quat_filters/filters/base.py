"""The interface between the estimator and a filter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from quat_filters.geometry.quaternion import IDENTITY, Quaternion, from_yaw, multiply
from quat_filters.geometry.vector import UNIT_MATRIX, Y_AXIS, ZERO, ZERO_MATRIX, Matrix, Vector

_USUAL_BIAS = 0.01  # rad/s, of a MEMS gyro
_USUAL_NOISE = 2e-4  # rad/s/sqrt(Hz)


class Vehicle(IntEnum):
    GENERIC = 0
    GROUND = 1
    FIXED_WING = 2
    MULTIROTOR = 3


class Sample(NamedTuple):
    """One IMU sample, checked, calibrated and in the body frame, with what the other sensors say at its time."""

    dt: float  # s since the sample before; above zero
    gyro: Vector  # rad/s, the mean over dt
    accel: Vector  # m/s^2; +g upward at rest, and possibly zero
    field: Vector = ZERO  # the newest magnetic field, carried forward by the gyro; about unit length, or zero
    has_field: bool = False
    new_field: bool = False  # `field` comes from a message that no earlier sample had
    reference_field: Vector = Y_AXIS  # the field's direction in the world, with its dip and declination
    airspeed: float = math.nan  # m/s along the body's x axis; NaN where there is no recent one
    airspeed_variance: float = math.nan
    steady: bool = False  # gyro and accelerometer have been constant for a second, and no other sensor shows travel


@dataclass(slots=True)
class Filter:
    """An attitude filter. It knows nothing of ROS, files or clocks, and its methods are numerical code.

    A subclass redeclares `parameters` with its own frozen dataclass as the default. Its methods keep `quat`,
    `gyro_bias` and `covariance` current. The estimator may set `gyro_bias` before `align`, and may replace
    `parameters` between any two calls.
    """

    takes_attitude: ClassVar[bool] = False
    takes_airspeed: ClassVar[bool] = False

    parameters: Any = None
    vehicle: Vehicle = Vehicle.GENERIC
    quat: Quaternion = IDENTITY  # body to ENU
    gyro_bias: Vector = ZERO  # rad/s
    covariance: Matrix = UNIT_MATRIX  # rad^2, about the world's axes
    gyro_scale: Matrix = ZERO_MATRIX  # the share of the rate that the gyro reads too much, if the filter learns it

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        """Start, or start again, from this attitude. What is known of the gyro's bias is kept."""
        raise NotImplementedError

    def step(self, sample: Sample) -> None:
        """Advance by one IMU sample."""
        raise NotImplementedError

    def turn(self, angle: float, yaw_variance: float) -> None:
        """Turn about the vertical to a newly found heading."""
        self.align(multiply(from_yaw(angle), self.quat), self.covariance[0][0], yaw_variance)

    def doubt(self, variance: float) -> None:
        """Allow for a rotation that the gyro missed, in a gap or by clipping. `variance` is in rad^2 on each axis."""

    def rate_variance(self, rate: Vector, dt: float) -> Vector:
        """Return the variances of one sample of the gyro, once its learnt errors are taken out."""
        variance = _USUAL_BIAS**2 + _USUAL_NOISE**2 / dt
        return variance, variance, variance

    def add_attitude(self, quat: Quaternion, axes: Matrix, variance: Vector) -> None:
        """Correct by a measured attitude, already gated and carried forward to the present.

        `variance` is about the rows of `axes`, which are orthonormal world directions: roll, pitch, vertical.
        An axis that was not measured has an infinite variance, and `quat` has the filter's own value about it.
        """
