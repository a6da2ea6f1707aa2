"""Whether the gyro and the accelerometer read the same from one epoch to the next, as far as their noise can tell."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.increments import Increments
from quat_filters.geometry.vector import ZERO, Vector, blend, squared, subtract


@dataclass(slots=True)
class Stillness:
    gyro: Vector = ZERO  # means over the steady spell
    accel: Vector = ZERO
    steady: float = 0.0  # s for which the body has rocked by less than the gyro's bias is known
    still: float = 0.0  # s for which it has not rocked at all
    shake: float = 0.0  # m/s^2 RMS within an epoch
    tremor: float = 0.0  # (rad/s)^2 likewise
    quietest: float = math.inf

    def add(self, sums: Increments, gyro: Vector, gyro_noise: float, bias_variance: float) -> None:
        dt, accel, shake = sums.time, sums.mean_force(), sums.shake()
        tremor = max(sums.rate_square / dt - squared(sums.mean_rate()), 0.0)
        rate_gate = tuning.STILL_GATE * max(
            gyro_noise**2 / dt, min(tremor, tuning.CHANCE**2 * self.tremor) / (3 * sums.count)
        )
        force_gate = tuning.STILL_GATE * (
            tuning.STILL_FORCE**2 + min(shake**2, tuning.CHANCE**2 * self.shake**2) / (3 * sums.count)
        )
        rocking, sway = squared(subtract(gyro, self.gyro)), squared(subtract(accel, self.accel))

        is_steady = (
            rocking < rate_gate + tuning.STEADY_RATE**2 * bias_variance and sway < force_gate + tuning.STEADY_FORCE**2
        )
        self.steady = self.steady + dt if is_steady and tremor < tuning.IDLING**2 else 0.0
        self.still = self.still + dt if self.steady > 0.0 and rocking < rate_gate and sway < force_gate else 0.0
        share = max(dt / (self.steady + dt), 0.1)
        self.gyro, self.accel = blend(self.gyro, gyro, share), blend(self.accel, accel, share)
        self.shake += share * (shake - self.shake)
        self.tremor += share * (tremor - self.tremor)
        if self.still > 1.0:
            self.quietest = min(self.quietest, self.shake)

    def hums(self) -> bool:
        """A smooth drive is still too, but it hums. So does a motor at rest."""
        return self.shake > min(tuning.CHANCE * self.quietest + 0.005, tuning.STEADY_FORCE)
