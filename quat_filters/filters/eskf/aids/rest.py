"""At rest the gyro reads its bias, and the velocity is zero: the zero-rate and zero-velocity updates."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.detectors.standstill import Standstill
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import GYRO_BIAS, VELOCITY, State
from quat_filters.numerics import kernel


@kernel
def predict(state: State, standstill: Standstill) -> None:
    """A rest that the detector has accepted shows where the bias has moved to, however sure the filter was of it."""
    for axis in range(3):
        square, own = (standstill.bias[axis] - state.value(GYRO_BIAS + axis)) ** 2, state.variance(GYRO_BIAS + axis)
        noise = standstill.bias_variance + standstill.lull
        if square > 16 * (own + noise) or tuning.UNLEARNT_BIAS**2 < own < square - 9 * noise:
            state.add_noise(GYRO_BIAS + axis, 1, 10 * square)


@kernel
def model_rate(state: State, standstill: Standstill, dt: float, out: Measurement) -> None:
    """w = b."""
    out.begin(dt, math.inf, 0.0, tuning.KNEE)
    for axis in range(3):
        residual = standstill.bias[axis] - state.value(GYRO_BIAS + axis)
        out.add(residual, standstill.bias_variance + standstill.lull, 0.0)[GYRO_BIAS + axis] = 1.0


@kernel
def model_velocity(state: State, shake: float, dt: float, out: Measurement) -> None:
    """v = 0, east and north: it may be in a lift."""
    out.begin(dt, math.inf, 0.0, tuning.KNEE)
    variance = tuning.CREEP**2 * (1 + 10 * shake**2) + state.speed() ** 2
    for axis in range(2):
        out.add(-state.value(VELOCITY + axis), variance, 0.0)[VELOCITY + axis] = 1.0
