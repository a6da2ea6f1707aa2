"""The default filter's parameters. They describe the sensors, so none depends on the sample rate."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.parameters import parameter


@dataclass(frozen=True)
class Parameters:
    gyro_noise: float = parameter(
        2e-4, "Density of the gyro's white noise", unit="rad/s/sqrt(Hz)", low=0, high=1, tunable=True
    )
    gyro_rate_noise: float = parameter(
        0.0013,
        "Extra gyro noise in proportion to the angular rate, which uneven sample timing causes",
        unit="sqrt(s)",
        low=0,
        high=1,
        tunable=True,
    )
    gyro_bias_walk: float = parameter(
        2.5e-5, "Random walk of the gyro's bias", unit="rad/s^2/sqrt(Hz)", low=0, high=1, tunable=True
    )
    accel_noise: float = parameter(
        4e-3, "Density of the accelerometer's white noise", unit="m/s^2/sqrt(Hz)", low=0, high=10, tunable=True
    )
    field_noise: float = parameter(
        0.05,
        "Noise of the magnetic field, including its change from place to place, as a fraction of its strength",
        unit="1/sqrt(Hz)",
        low=1e-4,
        high=10,
        tunable=True,
    )
    gyro_bias_stddev: float = parameter(
        0.009,
        "Standard deviation of the gyro's bias at the start; the filter raises it if the data shows a larger bias",
        unit="rad/s",
        low=1e-6,
        high=1,
    )
    gyro_scale_stddev: float = parameter(
        0.0026, "Standard deviation of the gyro's scale errors and misalignment, as a fraction", low=0, high=0.2
    )
    accel_bias_stddev: float = parameter(
        0.042, "Standard deviation of the accelerometer's bias at the start", unit="m/s^2", low=0, high=2
    )
    hard_iron_stddev: float = parameter(
        0.014,
        "Standard deviation of the hard iron at the start, as a fraction of the field; a far larger one is found too",
        low=0,
        high=2,
    )
