"""A gyro's noise, where it is far worse than the parameter says: how it jitters while gravity does not move."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.geometry.vector import ZERO, Vector, cross, dot, squared, subtract, unit


@dataclass(slots=True)
class GyroNoise:
    density: float = 0.0  # rad/s/sqrt(Hz)
    rate: Vector = ZERO  # the last window's means
    up: Vector = ZERO
    step: Vector = ZERO  # the level part of the rate's last change
    # Means over the windows in which the accelerometer was quiet, in rad^2.
    count: int = 0
    jitter: float = 0.0  # of the gyro's turn. White noise turns back at once, and motion does not.
    sway: float = 0.0  # of gravity's direction

    def add(self, rate: Vector, force: Vector, dt: float, is_quiet: bool) -> None:
        up = unit(force)
        step, sway = cross(subtract(rate, self.rate), up), squared(subtract(up, self.up))
        if is_quiet and sway < (tuning.LEAN / 4) ** 2 and self.step != ZERO:
            self.count += 1
            share = max(dt / tuning.NOISE_TIME, 1 / self.count)
            self.jitter += share * (-dot(step, self.step) * dt**2 - self.jitter)
            self.sway += share * (sway - self.sway)
            if self.count * dt > tuning.TEST_TIME:
                self.density = tuning.NOISE_MARGIN * math.sqrt(max(self.jitter - 2 * self.sway, 0.0) / (2 * dt))
        self.rate, self.up, self.step = rate, up, step if sway < (tuning.LEAN / 4) ** 2 else ZERO
