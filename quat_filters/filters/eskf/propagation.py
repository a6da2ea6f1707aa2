"""The prediction step: carry a state and its covariance across one epoch."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.state import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    MOVING,
    POSITION,
    SIZE,
    VELOCITY,
    WIND,
    State,
)
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import from_rotation_vector, multiply, normalise, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    Z_AXIS,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    add,
    advance,
    apply,
    compose,
    cross,
    scale,
    skew,
    squared,
    subtract,
    transpose,
    write,
)
from quat_filters.numerics import Array, kernel, zeros
from quat_filters.numerics.linear import transform_leading


@kernel
def integrate_epoch(state: State, epoch: Epoch, holds_yaw: bool) -> None:
    """Move the estimate on, by the epoch's sums less the errors that this state still sees in them."""
    sums, dt = epoch.sums, epoch.sums.time
    gyro_scale = state.gyro_scale()
    scale_error = apply(accumulate(gyro_scale, epoch.gyro_scale, -1.0), epoch.read_rate)
    bias_error = subtract(state.vector(GYRO_BIAS), epoch.gyro_bias)
    rate_error = add(subtract(bias_error, apply(gyro_scale, bias_error)), scale_error)
    force_error = subtract(state.vector(ACCEL_BIAS), epoch.accel_bias)
    state.start = to_matrix(state.quat)
    swept = compose(state.start, sums.rotation)
    state.axes = accumulate(ZERO_MATRIX, transpose(swept), 1 / dt)
    state.rate, state.force = subtract(sums.mean_rate(), rate_error), subtract(sums.mean_force(), force_error)

    turn = scale(apply(swept, rate_error), -1.0)
    push = subtract(apply(state.start, sums.push), apply(swept, force_error))
    state.change = advance(advance(push, cross(turn, push), 0.5), Z_AXIS, -GRAVITY * dt)
    if holds_yaw:
        turn = advance(turn, Z_AXIS, -apply(swept, state.rate)[2])
    state.quat = normalise(multiply(from_rotation_vector(turn), multiply(state.quat, sums.turn)))
    midway = advance(state.vector(VELOCITY), state.change, 0.5)
    write(state.values, VELOCITY, advance(midway, state.change, 0.5))
    state.values[POSITION] += midway[0] * dt
    state.values[POSITION + 1] += midway[1] * dt


@dataclass(slots=True)
class Propagator:
    """It holds only working space, which all sub-filters share."""

    transition: Array = zeros(MOVING, SIZE)  # The rows below these are those of the identity.
    scratch: Array = zeros(MOVING, SIZE)
    direction: Array = zeros(POSITION)
    has_wind: bool = False  # whether the wind's rows of `transition` are filled in

    def __post_init__(self) -> None:
        for index in range(MOVING):
            self.transition[index, index] = 1.0

    def propagate(self, state: State, epoch: Epoch, noise: Parameters) -> None:
        holds_yaw = epoch.standstill.is_sure
        integrate_epoch(state, epoch, holds_yaw)
        travel = ZERO if state.is_relative else advance(state.vector(VELOCITY), state.change, -0.5)
        self._linearise(state, epoch, travel, holds_yaw)
        transform_leading(state.covariance, self.transition, self.scratch)
        self._add_noise(state, epoch, travel, noise)

    def _linearise(self, state: State, epoch: Epoch, travel: Vector, holds_yaw: bool) -> None:
        dt, read = epoch.sums.time, subtract(add(epoch.read_rate, epoch.gyro_bias), state.vector(GYRO_BIAS))
        gain = accumulate(UNIT_MATRIX, transpose(state.gyro_scale()), -1.0)
        # An error in the rate turns the attitude, and with it the velocity, the wind and half the epoch's gravity.
        back, wind = accumulate(ZERO_MATRIX, transpose(state.axes), -dt), state.wind()
        to_attitude = back[0], back[1], ZERO if holds_yaw else back[2]
        to_velocity = compose(skew(advance(travel, Z_AXIS, -0.5 * GRAVITY * dt)), to_attitude)
        for axis in range(3):
            self._couple_to_rate(ATTITUDE + axis, to_attitude[axis], read, gain)
            self._couple_to_rate(VELOCITY + axis, to_velocity[axis], read, gain)
        if wind != ZERO or self.has_wind:
            self._couple_to_rate(WIND, scale(to_attitude[2], wind[1]), read, gain)
            self._couple_to_rate(WIND + 1, scale(to_attitude[2], -wind[0]), read, gain)
        self.has_wind = wind != ZERO
        self._couple(VELOCITY, ATTITUDE, skew(advance(_follow_course(state, dt), Z_AXIS, -GRAVITY * dt)))
        self._couple(VELOCITY, ACCEL_BIAS, back)
        step = dt if state.variance(POSITION) > 0.0 else 0.0
        for axis in range(2):
            write(self.transition[POSITION + axis], ATTITUDE, cross(scale(state.course, step), UNIT_MATRIX[axis]))
            self.transition[POSITION + axis, VELOCITY + axis] = step

    def _couple(self, row: int, column: int, block: Matrix) -> None:
        for axis in range(3):
            write(self.transition[row + axis], column, block[axis])

    def _couple_to_rate(self, row: int, slope: Vector, rate: Vector, gain: Matrix) -> None:
        transition, (x, y, z) = self.transition[row], rate
        write(transition, GYRO_BIAS, apply(gain, slope))
        for axis in range(3):
            first, each = GYRO_SCALE + 3 * axis, slope[axis]
            transition[first], transition[first + 1], transition[first + 2] = x * each, y * each, z * each

    def _add_noise(self, state: State, epoch: Epoch, travel: Vector, noise: Parameters) -> None:
        sums, gyro_noise = epoch.sums, epoch.standstill.gyro_noise.density
        dt, shake = sums.time, sums.shake()
        turn = max(noise.gyro_noise, gyro_noise) ** 2 * dt + noise.gyro_rate_noise**2 * sums.rate_square
        # The measured jitter includes that noise. On each of three axes, a second difference has six variances.
        turn = max(turn, tuning.ROUGH_GYRO**2 * sums.roughness / (3 * 6))
        if state.is_relative and squared(sums.missed_turn) == 0.0:
            state.add_noise(ATTITUDE, 3, turn)
        else:
            for axis in range(3):
                write(self.direction, ATTITUDE, state.axes[axis])
                write(self.direction, VELOCITY, cross(travel, state.axes[axis]))
                state.add_noise_along(self.direction, turn + sums.missed_turn[axis])
        for axis in range(3):
            if sums.missed_push[axis] > 0.0:
                write(self.direction, VELOCITY, state.axes[axis])
                state.add_noise_along(self.direction, sums.missed_push[axis])
        density = noise.accel_noise**2 + (tuning.ALIASING * state.aliasing * shake) ** 2
        density += state.spurious**2 * epoch.accelerations.felt
        state.add_noise(VELOCITY, 3, density * dt + tuning.ACCEL_SCALE_NOISE**2 * squared(state.change) / dt)
        knock = max(shake**2 - (tuning.KNEE * epoch.usual_shake) ** 2, 0.0)  # Most of one falls between the samples.
        state.add_noise(VELOCITY, 3, knock * dt**2 / (3 * sums.count))
        state.add_noise(GYRO_BIAS, 3, noise.gyro_bias_walk**2 * dt)
        state.add_noise(ACCEL_BIAS, 3, (tuning.ACCEL_BIAS_WALK**2 + (tuning.RECTIFICATION * shake) ** 2) * dt)


@kernel
def _follow_course(state: State, dt: float) -> Vector:
    """Step the course, and return the part of the step that no acceleration made.

    Only an acceleration shows the yaw to GNSS. Neither the velocity's noise nor its corrections may pass for one.
    """
    corrected, velocity = state.corrected, state.vector(VELOCITY)
    state.corrected = scale(corrected, 1 - min(dt / tuning.TEST_TIME, 1.0))
    if squared(subtract(velocity, state.course)) < state.course_step**2:
        return ZERO
    state.course, state.corrected = velocity, ZERO
    return corrected if state.course_step > 0.0 else ZERO
