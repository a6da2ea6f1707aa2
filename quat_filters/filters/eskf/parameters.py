"""The default filter's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.parameters import parameter


@dataclass(frozen=True)
class Parameters:
    gyro_noise: float = parameter(3e-4, "Gyro's white noise", unit="rad/s/sqrt(Hz)", low=0, high=1, tunable=True)
    gyro_bias_walk: float = parameter(
        2e-5, "Random walk of the gyro's bias", unit="rad/s^2/sqrt(Hz)", low=0, high=1, tunable=True
    )
    accel_noise: float = parameter(
        4e-3, "Accelerometer's white noise", unit="m/s^2/sqrt(Hz)", low=0, high=10, tunable=True
    )
