"""Madgwick's filter: the gyro's quaternion rate, less one normalised gradient step towards gravity and the field.

S. Madgwick, "An efficient orientation filter for inertial and inertial/magnetic sensor arrays", report,
University of Bristol, 2010. Equation numbers are the report's. Its world has x north; here north is wherever the
reference field points.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Sample
from quat_filters.filters.parts.nominal import NominalFilter
from quat_filters.geometry.quaternion import Quaternion, integrate, multiply, normalise, rotate, rotate_back
from quat_filters.geometry.vector import Z_AXIS, Vector, add, advance, cross, dot, scale, squared, subtract, unit
from quat_filters.numerics import kernel
from quat_filters.parameters import parameter

_CURVATURE = 8.0  # The most that the objective has: a step of gradient / _CURVATURE cannot overshoot.
_TYPICAL_ERROR = 0.2  # rad. The correction has a fixed speed, so only at a given error does it have a time constant.


@dataclass(frozen=True)
class MadgwickParameters:
    gain: float = parameter(
        0.1, "Beta: the correction turns at up to twice this rate", unit="rad/s", low=0, high=1, tunable=True
    )
    zeta: float = parameter(
        0.0, "Gain of the gyro bias estimate; needs a magnetometer", unit="rad/s^2", low=-1, high=1, tunable=True
    )
    euler_step: bool = parameter(False, "Step as published: to first order, from the last attitude, at full length")


@dataclass(slots=True)
class Madgwick(NominalFilter):
    parameters: MadgwickParameters = MadgwickParameters()

    def step(self, sample: Sample) -> None:
        gain, euler_step, dt = self.parameters.gain, self.parameters.euler_step, sample.dt
        quat = self.quat if euler_step else integrate(self.quat, subtract(sample.gyro, self.gyro_bias), dt)
        has_gravity = squared(sample.accel) > 0.0
        has_field = has_gravity and sample.has_field

        turn, stretch = _gradient(quat, Z_AXIS, unit(sample.accel))  # (25), (26)
        if has_field:
            field = unit(sample.field)
            field_turn, field_stretch = _gradient(quat, _flux(quat, field, sample.reference_field), field)  # (29), (30)
            turn, stretch = add(turn, field_turn), stretch + field_stretch  # (31), (32)

        length = math.sqrt(squared(turn) + stretch * stretch)
        factor = 1.0 / length if has_gravity and length > 0.0 else 0.0  # (44)
        if not euler_step and length * (1.0 / _CURVATURE) < gain * dt:
            factor = min(factor, 1.0 / (_CURVATURE * gain * dt))  # A full step would cross the minimum, and chatter.
        if has_field and self.parameters.zeta != 0.0:
            self.gyro_bias = advance(self.gyro_bias, turn, 2.0 * factor * self.parameters.zeta * dt)  # (47), (48)

        change = scale(turn, -gain * dt * factor)  # (43)
        if euler_step:
            change = advance(change, subtract(sample.gyro, self.gyro_bias), 0.5 * dt)  # (12), (49)
        self.quat = normalise(multiply(quat, (*change, 1.0 - gain * dt * factor * stretch)))  # (42)

        pull = 2.0 * gain / _TYPICAL_ERROR
        self.settle(pull if has_gravity else 0.0, pull if has_field else 0.0, dt)


@kernel
def _gradient(quat: Quaternion, reference: Vector, measured: Vector) -> tuple[Vector, float]:
    """Return J' f of (20) to (22), seen from the sensor: the vector and scalar parts of conjugate(quat) J' f."""
    predicted = rotate_back(quat, reference)
    stretch = dot(subtract(predicted, reference), subtract(predicted, measured))
    return scale(cross(predicted, measured), 2.0), 2.0 * stretch


@kernel
def _flux(quat: Quaternion, field: Vector, north: Vector) -> Vector:
    """Return the field that points north with the measured dip, so that a wrong dip cannot tilt: (45), (46)."""
    x, y, z = rotate(quat, field)
    horizontal = north[0] * north[0] + north[1] * north[1]
    factor = math.sqrt((x * x + y * y) / horizontal) if horizontal > 0.0 else 0.0
    return north[0] * factor, north[1] * factor, z
