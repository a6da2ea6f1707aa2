"""What the vehicles' models share: the velocity of the point that the body turns about, through the air if it flies."""

from __future__ import annotations

from quat_filters.filters.eskf.errors import ATTITUDE, CRUISE, GAIN, MOUNT, PIVOT, VELOCITY, WIND
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import Vector, advance, apply, cross, subtract, transpose
from quat_filters.numerics import kernel

_ATTACK = 0.35  # s in which a model's misfit is believed to have grown
_EVIDENCE_TIME = 2.0  # s over which its errors are one piece of evidence
_SPEED_TIME = 1.0  # s for which a speed sensor's error lasts
_SPEED_RELEASE = 5.0  # s
_SPEED_REJECTED = 36.0  # squared sigmas
_SPEED_SPREAD = 0.15  # of the forward speed's recent departure from the cruise, which is taken as noise
_CRUISE_RELEASE = 15.0  # s
_CRUISE_TIME = 50.0  # s for which that departure lasts
_CRUISE_WALK = 1.0  # 1/sqrt(s), of that departure
_LEAST_DEPARTURE = 0.2  # m/s
_TREND_TIME = 15.0  # s
_PITCH_TIME = 4.0  # s in which an error of pitch may have come about


@kernel
def body_velocity(hypothesis: Hypothesis) -> Vector:
    """Return the mean over the last epoch."""
    world = subtract(advance(hypothesis.vector(VELOCITY), hypothesis.change, -0.5), hypothesis.wind())
    return subtract(apply(hypothesis.axes, world), cross(hypothesis.rate, hypothesis.vector(PIVOT)))


@kernel
def depend_on_velocity(hypothesis: Hypothesis, direction: Vector) -> None:
    """Set the Jacobian of the body velocity along a direction."""
    errors, world = hypothesis.errors, apply(transpose(hypothesis.axes), direction)
    errors.depend(VELOCITY, world)
    errors.depend(PIVOT, cross(hypothesis.rate, direction))
    errors.row[WIND], errors.row[WIND + 1] = -world[0], -world[1]


@kernel
def misfit(hypothesis: Hypothesis, axis: int, release: float, dt: float) -> float:
    """Return the recent mean square of an axis's innovation, with this one. It rises fast and falls slowly."""
    x, y, z = hypothesis.power
    power, square = hypothesis.power[axis], max(hypothesis.errors.innovation**2, 0.0)
    power += min(dt / (_ATTACK if square > power else release), 1.0) * (square - power)
    hypothesis.power = power if axis == 0 else x, power if axis == 1 else y, power if axis == 2 else z
    return power


@kernel
def believe(hypothesis: Hypothesis, variance: float, lasts: float, dt: float) -> None:
    """Correct by a model whose error has this variance and lasts for this long."""
    hypothesis.errors.weigh(variance, dt / _EVIDENCE_TIME)
    hypothesis.errors.correct_by_model(variance * max(lasts / dt, 1.0))


@kernel
def compare_crosswise(hypothesis: Hypothesis, velocity: Vector, axis: int) -> None:
    """Compare the velocity to the side (1) or upward (2) with zero."""
    slope = hypothesis.value(MOUNT + axis - 1)
    depend_on_velocity(hypothesis, (-slope, 1.0, 0.0) if axis == 1 else (-slope, 0.0, 1.0))
    hypothesis.errors.row[MOUNT + axis - 1] = -velocity[0]
    hypothesis.errors.compare(slope * velocity[0] - velocity[axis])


@kernel
def measure_forward(hypothesis: Hypothesis, velocity: Vector, speed: float, variance: float, dt: float) -> bool:
    """Correct by a measured speed, and return whether it fits."""
    errors, gain = hypothesis.errors, 1 + hypothesis.value(GAIN)
    depend_on_velocity(hypothesis, (gain, 0.0, 0.0))
    errors.row[GAIN] = speed
    errors.compare(speed - gain * velocity[0])
    fits = errors.surprise(variance + (0.1 * speed) ** 2) < _SPEED_REJECTED
    believe(hypothesis, variance + misfit(hypothesis, 0, _SPEED_RELEASE, dt), _SPEED_TIME, dt)
    return fits


@kernel
def hold_forward(hypothesis: Hypothesis, velocity: Vector, dt: float) -> None:
    """With no speed sensor, the forward speed stays near a cruise: the more loosely, the more it has varied."""
    errors = hypothesis.errors
    depend_on_velocity(hypothesis, (1.0, 0.0, 0.0))
    errors.row[CRUISE] = -1.0
    errors.compare(hypothesis.value(CRUISE) - velocity[0])
    power = misfit(hypothesis, 0, _CRUISE_RELEASE, dt)
    believe(hypothesis, _LEAST_DEPARTURE**2 + _SPEED_SPREAD * power, _CRUISE_TIME, dt)
    errors.widen(CRUISE, 1, _CRUISE_WALK**2 * power * dt)
    _doubt_trend(hypothesis, velocity[0], dt)


@kernel
def _doubt_trend(hypothesis: Hypothesis, speed: float, dt: float) -> None:
    """A speed that keeps on changing loosens the hold, but it may be an error of pitch, which must then be learnt."""
    hypothesis.mean_speed += min(dt / _TREND_TIME, 1.0) * (speed - hypothesis.mean_speed)
    lean = (speed - hypothesis.mean_speed) / (GRAVITY * _TREND_TIME)
    hypothesis.errors.depend(ATTITUDE, hypothesis.axes[1])
    hypothesis.errors.widen_along_row(lean**2 * dt / _PITCH_TIME)
