"""What stands in for a missing measurement of the velocity: it stays near a cruise. A tilt leaks gravity into it.

How tightly it can be held is found out as the body moves. A hand or a wave swings it to and fro, which soon averages
out. A vehicle travels somewhere else, for many seconds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import depend_on_mean_velocity, mean_velocity
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ATTITUDE, CRUISE_SPEED, GYRO_BIAS, SWING_ARM, VELOCITY, State
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import rotate
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    X_AXIS,
    Z_AXIS,
    ZERO,
    Vector,
    apply,
    blend,
    cross,
    dot,
    norm,
    scale,
    squared,
    subtract,
    transpose,
    unit,
    write,
)
from quat_filters.numerics import kernel


@dataclass(slots=True)
class Departures:
    """How far the velocity has lately strayed from the cruise: mean squares, in (m/s)^2."""

    swing: float = 0.0  # level, or for a vehicle forward
    heave: float = 0.0
    travel: float = 0.0  # the part that lasts
    smooth: Vector = ZERO  # m/s
    mean_speed: float = 0.0
    guess: float = 0.0  # m/s by which the sub-filter has assumed from its start that the speed varies


@kernel
def start(state: State, departures: Departures, speed_stddev: float, travel: float) -> None:
    """From here on, the velocity is only the departure from the cruise."""
    state.inject()
    state.assume_vector(VELOCITY, ZERO, speed_stddev)
    state.assume_vector(SWING_ARM, ZERO, tuning.SWING_ARM)
    state.is_relative = True
    departures.swing, departures.heave, departures.smooth = tuning.LEAST_SLIP**2, 0.0, ZERO
    departures.travel, departures.guess = travel**2, travel


@kernel
def predict(state: State, departures: Departures, rocking: float, dt: float) -> bool:
    """Raise the process noise with the departures, after Choukroun. Return whether the hold applies."""
    if squared(state.force) < tuning.WEIGHTLESS**2:  # In orbit it falls for ever, and shows nothing of gravity.
        write(state.values, VELOCITY, scale(state.vector(VELOCITY), 1 - min(dt / tuning.TRAVEL_TIME, 1.0)))
        return False
    _bound(state, dt)
    for axis in range(3):
        state.decay(SWING_ARM + axis, dt / tuning.RECENT_TIME, tuning.SWING_ARM)
    east, north, up = _departure(state)
    departures.swing = _follow(departures.swing, (east**2 + north**2) / 2, tuning.SWING_RISE, tuning.TRAVEL_TIME, dt)
    departures.heave = _follow(departures.heave, up**2, tuning.TRAVEL_TIME, tuning.TRAVEL_TIME, dt)
    departures.smooth = blend(departures.smooth, (east, north, 0.0), min(dt / tuning.SWING_TIME, 1.0))
    square = squared(departures.smooth) / 2
    square *= square**2 / (square**2 + (tuning.ROVER_SPEED**2 + tuning.SWAY_OF_ROCKING**2 * rocking) ** 2)
    departures.travel = _follow(departures.travel, square, tuning.SWING_TIME, tuning.MEMORY, dt)

    # A body that is swung about strains its gyro. One that travels does not.
    swing, travel = departures.swing, departures.travel
    strain = swing * tuning.CALM_TRAVEL**2 / (tuning.CALM_TRAVEL**2 + travel) * rocking / (rocking + tuning.SWUNG**2)
    state.add_noise(ATTITUDE, 2, tuning.STRAIN_TILT**2 * strain * dt)
    state.add_noise(GYRO_BIAS, 3, tuning.STRAIN_BIAS**2 * (strain + 0.01 * swing) * dt)
    state.add_noise(VELOCITY, 3, tuning.CRUISE_WALK**2 * (swing + travel / 2) * dt)
    state.add_noise(VELOCITY + 2, 1, tuning.HEAVE_WALK**2 * departures.heave * dt)
    return True


@kernel
def model(state: State, departures: Departures, epoch: Epoch, out: Measurement) -> None:
    """v = R (w x l): all that is left is the swing about a pivot, which would pass for the accelerometer's bias."""
    departure = _departure(state)
    density = tuning.LEAST_SWING**2 + tuning.SWING_MEMORY * (departures.swing + departures.heave)
    density += tuning.TRAVEL_TIME * departures.travel + _doubt_of_bends(state, epoch.bend)
    # Guesses at the speed are scored by what each has assumed, and not by what it has learnt since.
    variance = tuning.CALM_SPEED**2 + tuning.SWING_ARM**2 * epoch.rocking + departures.guess**2
    out.begin(epoch.sums.time, tuning.ERROR_TIME, 0.0, tuning.KNEE)
    for axis in range(3):
        row = out.add(-departure[axis], variance, density / variance)
        row[VELOCITY + axis] = 1.0
        write(row, SWING_ARM, cross(state.rate, apply(state.axes, UNIT_MATRIX[axis])))
    out.mark_climb()


@kernel
def start_speed(state: State, departures: Departures, speed: float, stddev: float) -> None:
    """Take a vehicle's forward speed as its cruise."""
    state.assume(CRUISE_SPEED, 1, speed, stddev)
    departures.swing, departures.guess = (tuning.SPEED_VARIES * speed) ** 2, tuning.SPEED_VARIES * abs(speed)
    departures.mean_speed = speed


@kernel
def tie_speed(state: State, departures: Departures, speed: float, stddev: float) -> None:
    """Take one guess for both the forward speed and the cruise."""
    forward = rotate(state.quat, X_AXIS)
    state.assume(CRUISE_SPEED, 1, speed, stddev)
    state.add_vector_noise(VELOCITY, forward, stddev**2)
    for axis in range(3):
        state.covariance[VELOCITY + axis, CRUISE_SPEED] = forward[axis] * stddev**2
        state.covariance[CRUISE_SPEED, VELOCITY + axis] = forward[axis] * stddev**2
    departures.mean_speed = speed


@kernel
def predict_speed(state: State, departures: Departures, is_airborne: bool, dt: float) -> None:
    """A speed that keeps on changing loosens the hold, but it may be an error of pitch, which must then be learnt."""
    speed = mean_velocity(state, is_airborne)[0]
    square = (speed - state.value(CRUISE_SPEED)) ** 2
    departures.swing = _follow(departures.swing, square, 2 * tuning.SWING_RISE, tuning.TREND_TIME, dt)
    departures.mean_speed += min(dt / tuning.TREND_TIME, 1.0) * (speed - departures.mean_speed)
    lean = (speed - departures.mean_speed) / (GRAVITY * tuning.TREND_TIME)
    state.add_noise(CRUISE_SPEED, 1, departures.swing * dt)
    state.add_vector_noise(ATTITUDE, state.axes[1], lean**2 * dt / tuning.MANNER_TIME)


@kernel
def model_speed(state: State, departures: Departures, is_airborne: bool, dt: float, out: Measurement) -> None:
    """u_x = c, for a vehicle with no speed sensor and no GNSS."""
    variance = tuning.LEAST_DEPARTURE**2 + tuning.SPEED_VARIES * departures.swing
    out.begin(dt, tuning.MODEL_EVIDENCE_TIME, 0.0, tuning.KNEE)
    row = out.add(state.value(CRUISE_SPEED) - mean_velocity(state, is_airborne)[0], variance, 2 * tuning.TREND_TIME)
    depend_on_mean_velocity(row, state, X_AXIS, is_airborne, dt)
    row[CRUISE_SPEED] = -1.0


@kernel
def model_climb(state: State, slope: float, dt: float, out: Measurement) -> None:
    """v_z = 0, give or take this slope of the path, where nothing else shows the vertical velocity."""
    out.begin(dt, math.inf, 0.0, tuning.KNEE)
    row = out.add(-state.value(VELOCITY + 2), tuning.CLIMB**2 + (slope * state.speed()) ** 2, tuning.RECENT_TIME)
    write(row, ATTITUDE, cross(state.vector(VELOCITY), Z_AXIS))
    row[VELOCITY + 2] = 1.0
    out.mark_climb()


@kernel
def _departure(state: State) -> Vector:
    return subtract(state.vector(VELOCITY), apply(transpose(state.axes), cross(state.rate, state.vector(SWING_ARM))))


@kernel
def _follow(mean: float, square: float, rise_time: float, fall_time: float, dt: float) -> float:
    return mean + min(dt / (rise_time if square > mean else fall_time), 1.0) * (square - mean)


@kernel
def _bound(state: State, dt: float) -> None:
    """Nothing gains speed for ever. Beyond the fastest, what seems to be acceleration is an error of tilt."""
    velocity = state.vector(VELOCITY)
    if squared(velocity) > tuning.FASTEST**2:
        write(state.values, VELOCITY, scale(unit(velocity), tuning.FASTEST))
        lean = min(abs(dot(unit((velocity[0], velocity[1], 0.0)), state.change)) / (GRAVITY * dt), 1.0)
        lean *= abs(norm(state.force) / GRAVITY - 1) < tuning.PLAIN_FORCE  # No error of tilt changes its length.
        state.add_noise(ATTITUDE, 2, lean**2 * dt / tuning.TRAVEL_TIME)
        state.add_noise(GYRO_BIAS, 3, lean**2 * dt / (3 * tuning.TRAVEL_TIME) ** 3)


@kernel
def _doubt_of_bends(state: State, bend: float) -> float:
    """Travel round a bend looks just like a gyro bias, so it is not trusted while that is being learnt."""
    x, y, z = state.variance(GYRO_BIAS), state.variance(GYRO_BIAS + 1), state.variance(GYRO_BIAS + 2)
    unlearnt = ((x + y + z - max(x, y, z)) / tuning.RESTED_BIAS**2) ** 4
    return tuning.BEND_NOISE**2 * min(bend**2, 1.0) * unlearnt / (unlearnt + 1)
