"""The constant-gain complementary filter on the rotation group, with a gyro bias estimate.

Mahony's observer, as K. Narayanan restates it for his baseline (2010; see `reference`), with his equation numbers.
The error between the estimate and the reference attitude corrects the gyro's rate, and its integral is the bias.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

from quat_filters.filters.base import Sample
from quat_filters.filters.parts.nominal import NominalFilter
from quat_filters.filters.parts.reference import ReferenceParameters, Trend, gravity, heading_error, tilt_error
from quat_filters.filters.parts.turn_on_bias import TurnOnBias
from quat_filters.geometry.quaternion import Quaternion, integrate, multiply, normalise, rotate_back
from quat_filters.geometry.vector import ZERO, Vector, advance, scale, squared, subtract
from quat_filters.parameters import parameter


@dataclass(frozen=True)
class ComplementaryParameters(ReferenceParameters):
    gain: float = parameter(
        0.5, "Gain on the error quaternion; the time constant is 2 / gain", unit="1/s", low=0, high=100, tunable=True
    )
    bias_gain: float = parameter(
        0.01,
        "Share of the correction that goes into the gyro's bias; negative is the printed, unstable sign",
        unit="1/s",
        low=-1,
        high=1,
        tunable=True,
    )


@dataclass(slots=True)
class Complementary(NominalFilter):
    takes_airspeed: ClassVar[bool] = True

    parameters: ComplementaryParameters = ComplementaryParameters()
    airspeed: Trend = field(default_factory=lambda: Trend(math.nan))
    turn_on: TurnOnBias = field(default_factory=TurnOnBias)

    def step(self, sample: Sample) -> None:
        if not self.turn_on.over and self.turn_on.improves(self.gyro_bias, sample, self.parameters.alignment_time):
            self.gyro_bias = self.turn_on.bias
        rate = subtract(sample.gyro, self.gyro_bias)
        quat = integrate(self.quat, rate, sample.dt)
        force = gravity(sample, rate, self.airspeed, self.parameters)

        correction, tilt_gain, heading_gain = ZERO, 0.0, 0.0
        if squared(force) > 0.0:
            correction, tilt_gain, heading_gain = self.weigh(quat, force, sample)
        if sample.has_field:
            heading = heading_gain * heading_error(quat, sample.field, sample.reference_field)  # (4.13)
            correction = correction[0], correction[1], correction[2] + heading

        # Over a long step the error would shrink as it is corrected. This keeps a high gain from overshooting.
        span = sample.dt / (1.0 + 0.25 * self.parameters.gain * sample.dt)
        self.quat = normalise(multiply((*scale(correction, 0.5 * span), 1.0), quat))  # (4.6)
        share = -self.parameters.bias_gain * span
        self.gyro_bias = advance(self.gyro_bias, rotate_back(quat, correction), share)  # (4.8), (4.15)
        self.settle(0.5 * tilt_gain, 0.5 * heading_gain if sample.has_field else 0.0, sample.dt)

    def weigh(self, quat: Quaternion, force: Vector, sample: Sample) -> tuple[Vector, float, float]:
        """Return the rate (4.7) that corrects the tilt, about world axes, and the gains on tilt and heading."""
        gain = self.parameters.gain
        return scale(tilt_error(quat, force), gain), gain, gain
