"""An aeroplane travels along its x axis through the air, which itself moves with the wind."""

from __future__ import annotations

import math

from quat_filters.filters.eskf.aids.parts.travel import believe, compare_crosswise, measure_forward, misfit
from quat_filters.filters.eskf.errors import GAIN, MOUNT, VELOCITY, WIND
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import kernel

USUAL_SPEED = 18.0  # m/s
WIND_STDDEV = 5.0  # m/s
_GUST = 0.1  # m/s/sqrt(s)
_MOUNT_STDDEV = 0.033  # rad
_GAIN_STDDEV = 0.05
_LEAST_FLOW = 1.5  # m/s
_SIDESLIP = 0.03  # rad
_AIRSPEED_ERROR = 0.05  # of the speed
_FLOW_TIME = 1.0  # s for which those last
_RELEASE = 2.0  # s
FLYING = 8.0  # m/s; well below this it may be on the ground, where the wind does not carry it
_TAXIING = 5.0  # m/s


@kernel
def start(hypothesis: Hypothesis) -> None:
    for axis in range(2):
        hypothesis.assume(MOUNT + axis, 0.0, _MOUNT_STDDEV**2)
    hypothesis.assume(GAIN, 0.0, _GAIN_STDDEV**2)


@kernel
def fly(hypothesis: Hypothesis, velocity: Vector, has_gnss: bool, dt: float) -> None:
    """Correct by the small sideslip and angle of attack."""
    hypothesis.errors.widen(WIND if has_gnss else VELOCITY, 2, _GUST**2 * dt)
    for axis in (1, 2):
        compare_crosswise(hypothesis, velocity, axis)
        variance = _variance(velocity[0], _SIDESLIP, has_gnss) + misfit(hypothesis, axis, _RELEASE, dt)
        believe(hypothesis, variance, _FLOW_TIME, dt)


@kernel
def measure(hypothesis: Hypothesis, velocity: Vector, speed: float, variance: float, has_gnss: bool, dt: float) -> bool:
    noise = _variance(speed, _AIRSPEED_ERROR, has_gnss) + (0.0 if math.isnan(variance) else variance)
    return measure_forward(hypothesis, velocity, speed, noise, dt)


@kernel
def _variance(speed: float, share: float, has_gnss: bool) -> float:
    return _LEAST_FLOW**2 + (share * speed) ** 2 + has_gnss * _TAXIING**2 / (1 + (speed / FLYING) ** 4)
