"""The default filter's parameters. They describe the sensors, so none depends on the sample rate."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.parameters import parameter


@dataclass(frozen=True)
class Parameters:
    gyro_noise: float = parameter(2e-4, "Gyro's white noise", unit="rad/s/sqrt(Hz)", low=0, high=1, tunable=True)
    gyro_rate_noise: float = parameter(
        0.0013,
        "Further noise for each rad/s of rate, as from uneven timing",
        unit="sqrt(s)",
        low=0,
        high=1,
        tunable=True,
    )
    gyro_bias_walk: float = parameter(
        2.5e-5, "Random walk of the gyro's bias", unit="rad/s^2/sqrt(Hz)", low=0, high=1, tunable=True
    )
    accel_noise: float = parameter(
        4e-3, "Accelerometer's white noise", unit="m/s^2/sqrt(Hz)", low=0, high=10, tunable=True
    )
    field_noise: float = parameter(
        0.05,
        "Field's noise and unevenness from place to place, as a share of its strength",
        unit="1/sqrt(Hz)",
        low=1e-4,
        high=10,
        tunable=True,
    )
    gyro_bias_stddev: float = parameter(
        0.009, "Gyro's bias at the start; the filter widens this if it must", unit="rad/s", low=1e-6, high=1
    )
    gyro_scale_stddev: float = parameter(0.0026, "Gyro's scale error and misalignment", low=0, high=0.2)
    accel_bias_stddev: float = parameter(0.042, "Accelerometer's bias at the start", unit="m/s^2", low=0, high=2)
    hard_iron_stddev: float = parameter(
        0.014, "Hard iron at the start, as a share of the field; much more is noticed too", low=0, high=2
    )
