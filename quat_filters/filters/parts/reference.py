"""Narayanan's attitude reference: gravity and the field, as errors of the estimate, with airspeed aiding.

K. Narayanan, "Performance Analysis of Attitude Determination Algorithms for Low Cost Attitude Heading Reference
Systems", dissertation, Auburn University, 2010. Equation numbers are the dissertation's.

The dissertation builds a reference quaternion from Euler angles, which fails at a roll or pitch of 90 degrees. Its
error is taken here in two parts, tilt and heading, which are the same near level and hold at every attitude.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Sample
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, rotate
from quat_filters.geometry.vector import Vector, norm
from quat_filters.numerics import kernel
from quat_filters.parameters import parameter


@dataclass(frozen=True)
class ReferenceParameters:
    alignment_time: float = parameter(
        120.0, "Longest rest at the start over which the gyro's bias is averaged; 0 is none", unit="s", low=0
    )
    airspeed_time: float = parameter(
        0.25, "Smoothing of the airspeed's rate of change", unit="s", low=0, high=100, tunable=True
    )
    two_axis_tilt: bool = parameter(False, "Take tilt from the x and y accelerometers alone, as printed; upright only")


@dataclass(slots=True)
class Trend:
    """A signal and its rate of change, through two first-order lags."""

    value: float = 0.0
    rate: float = 0.0
    lagged: float = 0.0

    def start(self, value: float) -> None:
        self.value, self.rate, self.lagged = value, 0.0, value

    def follow(self, value: float, time_constant: float, dt: float) -> None:
        speed = 1.0 / (time_constant + dt)
        self.value += (value - self.value) * speed * dt
        self.rate = (self.value - self.lagged) * speed
        self.lagged += self.rate * dt


@kernel
def gravity(sample: Sample, rate: Vector, airspeed: Trend, parameters: ReferenceParameters) -> Vector:
    """Return the specific force, less the acceleration of a body that moves along its x axis at the airspeed.

    This is the aiding of section 5.3.1. The result is zero where the accelerometer reads zero.
    `airspeed` is the caller's to keep; this function advances it.
    """
    x, y, z = sample.accel
    if math.isnan(sample.airspeed) or math.isnan(airspeed.value):
        airspeed.start(sample.airspeed)
    else:
        airspeed.follow(sample.airspeed, parameters.airspeed_time, sample.dt)
    if x == 0.0 and y == 0.0 and z == 0.0:
        return sample.accel
    if not math.isnan(sample.airspeed):
        x, y, z = x - airspeed.rate, y - rate[2] * sample.airspeed, z + rate[1] * sample.airspeed
    if parameters.two_axis_tilt:
        z = math.sqrt(max(GRAVITY * GRAVITY - x * x - y * y, 0.0))  # (4.1), (4.2)
    return x, y, z


@kernel
def tilt_error(quat: Quaternion, force: Vector) -> Vector:
    """Return the vector part of the shortest turn, about world axes, that makes a nonzero `force` point up."""
    x, y, z = rotate(quat, force)
    length = norm(force)
    square = 2.0 * length * (length + z)
    if square <= 1e-12 * length * length:
        return 1.0, 0.0, 0.0  # Exactly upside down: any level axis serves.
    factor = 1.0 / math.sqrt(square)
    return y * factor, -x * factor, 0.0


@kernel
def heading_error(quat: Quaternion, field: Vector, north: Vector) -> float:
    """Return the sine of half the turn about the vertical that takes the field north (3.18).

    The field is levelled by the estimate. Levelled by the accelerometer, it would be wrong in every turn.
    """
    x, y, _ = rotate(quat, field)
    sine, cosine = x * north[1] - y * north[0], x * north[0] + y * north[1]
    length = math.sqrt(sine * sine + cosine * cosine)
    square = 2.0 * length * (length + cosine)
    if square <= 1e-12 * length * length:
        return 1.0 if length > 0.0 else 0.0  # Exactly south, or a vertical field.
    return sine / math.sqrt(square)
