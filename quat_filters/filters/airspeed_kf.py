"""The airspeed-aided Kalman filter that Narayanan compares his fuzzy filter with.

K. Narayanan (2010; see `reference`), appendix A, with his equation numbers. It is a multiplicative EKF on attitude and
a Gauss-Markov gyro bias. It measures the reference attitude, from which the airspeed has taken the body's own
acceleration. Without an airspeed it believes the accelerometer in a turn.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

from quat_filters.filters.base import Sample
from quat_filters.filters.parts.directions import noise
from quat_filters.filters.parts.multiplicative import MultiplicativeFilter
from quat_filters.filters.parts.reference import ReferenceParameters, Trend, gravity, heading_error, tilt_error
from quat_filters.filters.parts.turn_on_bias import TurnOnBias
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, multiply, rotate
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Vector, advance, norm, squared, subtract
from quat_filters.parameters import parameter

_HEAVIEST = 4.0  # g; a shock counts for no more


@dataclass(frozen=True)
class AirspeedKfParameters(ReferenceParameters):
    gyro_noise: float = noise(0.002, "Gyro noise density, with room for scale errors", "rad/s/sqrt(Hz)")
    bias_stddev: float = parameter(
        0.003, "Error of the gyro's bias, until a rest gives it", unit="rad/s", low=1e-9, high=10
    )
    markov_stddev: float = noise(3e-4, "How far the bias wanders from its value at the start", "rad/s")
    markov_time: float = parameter(500.0, "Time constant of that wander", unit="s", low=1, tunable=True)
    tilt_noise: float = noise(0.01, "Noise density of the reference's tilt", "rad/sqrt(Hz)", 1e-6)
    heading_noise: float = noise(0.02, "Noise density of the reference's heading", "rad/sqrt(Hz)", 1e-6)
    roll_from_turn: bool = parameter(False, "With an airspeed, take roll from the turn rate as printed; flight only")
    printed_noise: bool = parameter(False, "Discretise the noises as printed, without the sample time")


@dataclass(slots=True)
class AirspeedKf(MultiplicativeFilter):
    takes_airspeed: ClassVar[bool] = True

    parameters: AirspeedKfParameters = AirspeedKfParameters()
    airspeed: Trend = field(default_factory=lambda: Trend(math.nan))
    turn_on: TurnOnBias = field(default_factory=TurnOnBias)
    start_bias: Vector = ZERO  # What the bias decays to: a calibrated one must not be forgotten.

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self.restart(quat, tilt_variance, yaw_variance)
        self.start_bias = self.gyro_bias

    def step(self, sample: Sample) -> None:
        parameters, dt = self.parameters, sample.dt
        if not self.turn_on.over and self.turn_on.improves(self.gyro_bias, sample, parameters.alignment_time):
            self.adopt_turn_on_bias()
        gyro_noise, span = parameters.gyro_noise, dt
        bias_walk = parameters.markov_stddev * math.sqrt(2.0 / parameters.markov_time)  # (3.7)
        if parameters.printed_noise:  # (A.12), (A.15), (A.16)
            gyro_noise, bias_walk, span = gyro_noise / math.sqrt(dt), parameters.markov_stddev / math.sqrt(dt), dt * dt
        decay = math.exp(-dt / parameters.markov_time)  # (A.8)
        self.propagate(sample.gyro, dt, gyro_noise, bias_walk, decay)  # (A.6), (A.10)
        self.gyro_bias = advance(self.gyro_bias, self.start_bias, 1.0 - decay)

        rate = subtract(sample.gyro, self.gyro_bias)  # (A.2)
        force = gravity(sample, rate, self.airspeed, parameters)
        x, y, z, tilt_variance, heading_variance = 0.0, 0.0, 0.0, math.inf, math.inf
        if squared(force) > 0.0:
            if parameters.roll_from_turn and not math.isnan(sample.airspeed):
                force = self.banked(force, rate, sample.airspeed)
            x, y, _ = tilt_error(self.quat, force)
            # Weighed by its length, the force acts linearly, so that accelerations cancel over time.
            tilt_variance = parameters.tilt_noise**2 / (span * min(norm(force) / GRAVITY, _HEAVIEST))  # (A.13)
        if sample.has_field:
            z = heading_error(self.quat, sample.field, sample.reference_field)
            heading_variance = parameters.heading_noise**2 / span
        self.holds_heading = not sample.has_field  # Else accelerations pass for a bias about the vertical.
        # Only the vector part of the error is read (A.11), and the sign of its scalar part.
        self.correct(multiply((x, y, z, 1.0), self.quat), UNIT_MATRIX, (tilt_variance, tilt_variance, heading_variance))

    def adopt_turn_on_bias(self) -> None:
        self.gyro_bias = self.start_bias = self.turn_on.bias
        for i in range(3, 6):
            for j in range(6):
                self.error[i, j] = self.error[j, i] = 0.0
            self.error[i, i] = self.parameters.gyro_noise**2 / self.turn_on.rested

    def banked(self, force: Vector, rate: Vector, airspeed: float) -> Vector:
        """Return gravity with the roll of a coordinated turn (A.18)."""
        roll = -math.atan(airspeed * rotate(self.quat, rate)[2] / GRAVITY)
        across = math.hypot(force[1], force[2])
        return force[0], across * math.sin(roll), across * math.cos(roll)
