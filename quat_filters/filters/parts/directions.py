"""Gravity and the magnetic field as vector observations, for the filters whose papers have other sensors.

Each is averaged between corrections, in a frame that the gyro holds still. Vibration then cancels before a vector is
normalised, and a filter corrects as often, and as hard, at 1,000 Hz as at 20.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from quat_filters.filters.base import Sample
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, rotate_back
from quat_filters.geometry.vector import ZERO, Vector, advance, norm
from quat_filters.parameters import parameter

_ROUNDING = 1e-4  # s. Stamps that are a hair short of the interval must not put a correction off by a sample.
_LEAST_SHARE = 1e-6  # of its usual length, below which an average has no direction
_GREATEST_SHARE = 4.0  # so that one shock cannot pass for a very good measurement


def noise(default: float, description: str, unit: str, low: float = 0.0) -> Any:
    """Declare a noise level."""
    return parameter(default, description, unit=unit, low=low, high=10, tunable=True)


@dataclass(frozen=True)
class SensorNoise:
    """The sensors, as a Kalman filter on a gyro and two directions sees them."""

    gyro_noise: float = noise(0.004, "Gyro noise density, with room for scale errors", "rad/s/sqrt(Hz)")
    bias_walk: float = noise(1e-4, "Random walk of the gyro's bias", "rad/s/sqrt(s)")
    bias_stddev: float = parameter(0.01, "Error of the gyro's bias at the start", unit="rad/s", low=1e-9, high=10)
    accel_noise: float = noise(0.04, "Noise density of gravity's direction, with motion", "rad/sqrt(Hz)", 1e-6)
    mag_noise: float = noise(0.05, "Noise density of the field's direction, with disturbances", "rad/sqrt(Hz)", 1e-6)
    correction_interval: float = parameter(
        0.04, "Gravity and field are averaged for this long; 0 corrects on every sample", unit="s", low=0, high=1
    )


@dataclass(slots=True)
class Directions:
    """The integrals of both vectors since the last correction, in the body's present frame."""

    span: float = 0.0  # s
    gravity: Vector = ZERO  # in g s
    field: Vector = ZERO

    def add(self, sample: Sample, turn: Quaternion) -> None:
        """Take in a sample, during which the body turned by `turn`."""
        self.span += sample.dt
        self.gravity = advance(rotate_back(turn, self.gravity), sample.accel, sample.dt / GRAVITY)
        self.field = advance(rotate_back(turn, self.field), sample.field, sample.dt if sample.has_field else 0.0)

    def cover(self, interval: float) -> bool:
        return self.span >= interval - _ROUNDING

    def variance(self, integral: Vector, density: float) -> float:
        """Return the variance of an integral's direction: infinite in free fall, or where the sensor was silent.

        Its weight grows with its length, which keeps a correction linear in the vector. Accelerations then cancel
        from one correction to the next, as they do within one.
        """
        weight = min(norm(integral), _GREATEST_SHARE * self.span)
        return density * density / weight if weight > _LEAST_SHARE * self.span else math.inf

    def clear(self) -> None:
        self.span, self.gravity, self.field = 0.0, ZERO, ZERO
