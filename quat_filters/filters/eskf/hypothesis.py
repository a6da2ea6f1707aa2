"""One hypothesis: an estimate, its errors, and how the two move from one epoch to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

from quat_filters.filters.eskf.errors import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    MAP,
    POSITION,
    SIZE,
    VELOCITY,
    WIND,
    YAW,
    Errors,
)
from quat_filters.filters.eskf.increments import Increments
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    from_rotation_vector,
    from_yaw,
    multiply,
    normalise,
    rotate,
    to_matrix,
)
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
    read,
    scale,
    skew,
    squared,
    subtract,
    transpose,
    write,
)
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import add_scaled, copy_into, scale_one

_CORRECTION_MEMORY = 2.0  # s
_FAR_OUT = 3.0  # sigmas
_LIFT_TIME = 1.0  # s in which a wrong mean of the accelerometer shows
_ACCEL_BIAS_WALK = 7e-4  # m/s^3/sqrt(Hz)
_ACCEL_SCALE = 0.0045  # sqrt(s): noise in proportion to the acceleration, for scale and timing errors
_ALIASING = 0.0065  # sqrt(s): noise in proportion to the vibration
_RECTIFICATION = 0.0004  # 1/sqrt(s): the bias's walk, likewise


class Claim(IntEnum):
    """What a hypothesis in a search for north has of the estimate that went before."""

    NONE = 0
    SAME_YAW = 1
    INCUMBENT = 2


@dataclass(slots=True)
class Hypothesis:
    quat: Quaternion = IDENTITY
    values: Array = zeros(SIZE)  # the rest of the estimate, laid out as its errors are
    errors: Errors = field(default_factory=Errors)
    is_relative: bool = True  # whether the velocity is only the departure from an unknown cruise
    # The velocity in GNSS's Jacobians follows the real one only in steps of this size, or without GNSS freely.
    course: Vector = ZERO
    course_step: float = 0.0
    has_gnss: bool = False
    is_pinned: bool = False  # whether it has the body stand still, and whether it did so in this steady spell
    is_stopped: bool = False
    corrected: Vector = ZERO  # what corrections have added to the velocity since the last step
    # What the motion model has found out about its own errors: recent means, in m/s and (m/s)^2.
    power: Vector = ZERO
    smooth: Vector = ZERO
    reach: float = 0.0
    mean_speed: float = 0.0
    backed: float = 0.0  # m that it has the vehicle go backward
    allowance: float = 0.0  # m/s by which it guessed that the speed would vary
    claim: Claim = Claim.NONE
    prior_variances: tuple[float, float] = (0.0, 0.0)  # of the gyro's bias and scale
    # The last epoch: the body-to-world matrix at its start, and means over it.
    start: Matrix = UNIT_MATRIX
    axes: Matrix = UNIT_MATRIX  # rows: the body's axes in the world
    rate: Vector = ZERO
    force: Vector = ZERO
    change: Vector = ZERO  # of the velocity

    def become(self, other: Hypothesis) -> None:
        self.quat, self.is_relative, self.course = other.quat, other.is_relative, other.course
        self.course_step, self.corrected, self.allowance = other.course_step, other.corrected, other.allowance
        self.power, self.smooth, self.reach, self.claim = other.power, other.smooth, other.reach, other.claim
        self.prior_variances, self.errors.score, self.backed = other.prior_variances, other.errors.score, other.backed
        self.has_gnss, self.is_pinned, self.is_stopped = other.has_gnss, other.is_pinned, other.is_stopped
        self.start, self.axes, self.rate = other.start, other.axes, other.rate
        self.force, self.change, self.errors.blind_axis = other.force, other.change, other.errors.blind_axis
        self.mean_speed, self.values[:] = other.mean_speed, 0.0
        add_scaled(self.values, other.values, 1.0)
        copy_into(self.errors.covariance, other.errors.covariance)

    def value(self, index: int) -> float:
        return float(self.values[index])

    def vector(self, start: int) -> Vector:
        return read(self.values, start)

    def gyro_scale(self) -> Matrix:
        return self.vector(GYRO_SCALE), self.vector(GYRO_SCALE + 3), self.vector(GYRO_SCALE + 6)

    def wind(self) -> Vector:
        return self.value(WIND), self.value(WIND + 1), 0.0

    def published(self) -> Quaternion:
        return multiply(from_yaw(self.value(MAP)), self.quat)

    def assume(self, index: int, value: float, variance: float) -> None:
        """Start one value afresh."""
        self.values[index] = value
        self.errors.forget(index, 1, variance)

    def assume_vector(self, start: int, value: Vector, variance: float) -> None:
        write(self.values, start, value)
        self.errors.forget(start, 3, variance)

    def fade(self, index: int, lifetimes: float, variance: float) -> None:
        """Let a Gauss-Markov value return towards zero, and its variance towards the usual one."""
        keep = math.exp(-lifetimes)
        self.values[index] *= keep
        scale_one(self.errors.covariance, index, keep)
        self.errors.widen(index, 1, variance * (1 - keep**2))

    def doubt_lift(self, variance: float, dt: float) -> None:
        """If the vertical velocity just compared was far out, doubt the accelerometer: shaking shifts its mean."""
        errors = self.errors
        excess = errors.innovation**2 - _FAR_OUT**2 * (errors.own_variance + variance)
        if excess > 0.0:
            errors.widen(VELOCITY + 2, 1, excess * min(dt / _LIFT_TIME, 1.0))
            x, y, z = abs(self.start[2][0]), abs(self.start[2][1]), abs(self.start[2][2])
            upright = 2 if z >= max(x, y) else 1 if y >= x else 0  # Gravity takes that axis nearest to its range.
            errors.widen(ACCEL_BIAS + upright, 1, min(excess, 1.0) * dt / _LIFT_TIME**3)

    def doubt_drift(self, variance: float) -> None:
        """Doubt the gyro's bias about the vertical, which a disagreement that has grown steadily points to."""
        self.errors.depend(GYRO_BIAS, self.start[2])
        self.errors.widen_along_row(variance)
        self.prior_variances = 0.0, self.prior_variances[1]  # The bias no longer rests on its prior.

    def turn(self, angle: float) -> None:
        """Turn about the vertical, with all that was reckoned from the attitude."""
        self.inject()
        turn = from_yaw(angle)
        self._rotate(turn)
        self.start = compose(to_matrix(turn), self.start)
        self.axes = compose(self.axes, transpose(to_matrix(turn)))
        self.course, self.change = rotate(turn, self.course), rotate(turn, self.change)
        self.smooth, self.corrected = rotate(turn, self.smooth), rotate(turn, self.corrected)
        self.errors.turn(angle)

    def propagate(
        self, sums: Increments, rate_error: Vector, force_error: Vector, holds_yaw: bool, noise: Parameters
    ) -> None:
        """Cross an epoch. The errors are those that this hypothesis sees in the calibration that `sums` had."""
        dt, self.start = sums.time, to_matrix(self.quat)
        swept = compose(self.start, sums.rotation)
        self.axes = accumulate(ZERO_MATRIX, transpose(swept), 1 / dt)
        self.rate, self.force = subtract(sums.mean_rate(), rate_error), subtract(sums.mean_force(), force_error)

        turn = scale(apply(swept, rate_error), -1.0)
        push = subtract(apply(self.start, sums.push), apply(swept, force_error))
        self.change = advance(advance(push, cross(turn, push), 0.5), Z_AXIS, -GRAVITY * dt)
        if holds_yaw:
            turn = advance(turn, Z_AXIS, -apply(swept, self.rate)[2])
        self.quat = normalise(multiply(from_rotation_vector(turn), multiply(self.quat, sums.turn)))
        midway = advance(self.vector(VELOCITY), self.change, 0.5)
        write(self.values, VELOCITY, advance(midway, self.change, 0.5))
        self.values[POSITION] += midway[0] * dt
        self.values[POSITION + 1] += midway[1] * dt

        travel = ZERO if self.is_relative else midway
        self._propagate_errors(swept, travel, holds_yaw, dt)
        self._add_noise(sums, travel, noise)

    def inject(self) -> None:
        """Move the errors that have been found into the estimate."""
        found = self.errors.mean
        turn, gained, before = read(found, ATTITUDE), read(found, VELOCITY), self.vector(VELOCITY)
        self._rotate(from_rotation_vector(turn))
        self.errors.turn_tilt(turn[2])
        if not self.is_relative:  # The velocity's correction follows the arc of a large turn.
            bent = cross(turn, gained)
            write(found, VELOCITY, advance(advance(gained, bent, 0.5), cross(turn, bent), 1 / 6))
        write(found, ATTITUDE, ZERO)
        add_scaled(self.values, found, 1.0)
        found[:] = 0.0
        self.corrected = add(self.corrected, subtract(self.vector(VELOCITY), before))

    def _rotate(self, turn: Quaternion) -> None:
        self.quat = multiply(turn, self.quat)
        write(self.values, VELOCITY, rotate(turn, self.vector(VELOCITY)))
        self.values[WIND], self.values[WIND + 1], _ = rotate(turn, self.wind())

    def _propagate_errors(self, swept: Matrix, travel: Vector, holds_yaw: bool, dt: float) -> None:
        # An error in the rate turns the attitude, and with it the velocity and the gravity of half the epoch.
        errors, back = self.errors, accumulate(ZERO_MATRIX, swept, -1.0)
        to_attitude = back[0], back[1], ZERO if holds_yaw else back[2]
        to_velocity = compose(skew(advance(travel, Z_AXIS, -0.5 * GRAVITY * dt)), to_attitude)
        for start, block in ((ATTITUDE, to_attitude), (VELOCITY, to_velocity)):
            errors.couple(start, GYRO_BIAS, block)
            for row in range(3):
                for axis in range(3):
                    write(errors.transition[start + row], GYRO_SCALE + 3 * axis, scale(self.rate, block[row][axis]))
        errors.couple(VELOCITY, ATTITUDE, skew(advance(self._follow_course(dt), Z_AXIS, -GRAVITY * dt)))
        errors.couple(VELOCITY, ACCEL_BIAS, back)
        for axis in range(2):
            step = dt if errors.variance(POSITION) > 0.0 else 0.0
            write(errors.transition[POSITION + axis], ATTITUDE, cross(scale(self.course, step), UNIT_MATRIX[axis]))
            errors.transition[POSITION + axis, VELOCITY + axis] = step
        errors.propagate()

    def _follow_course(self, dt: float) -> Vector:
        """Step the course, and return the part of the step that no acceleration made.

        Only an acceleration shows the yaw to GNSS. Neither the velocity's noise nor its corrections may pass for one.
        """
        corrected, velocity = self.corrected, self.vector(VELOCITY)
        self.corrected = scale(corrected, 1 - min(dt / _CORRECTION_MEMORY, 1.0))
        if squared(subtract(velocity, self.course)) < self.course_step**2:
            return ZERO
        self.course, self.corrected = velocity, ZERO
        return corrected if self.course_step > 0.0 else ZERO

    def _add_noise(self, sums: Increments, travel: Vector, noise: Parameters) -> None:
        errors, dt, shake = self.errors, sums.time, sums.shake()
        turn = noise.gyro_noise**2 * dt + noise.gyro_rate_noise**2 * sums.rate_square
        if self.is_relative and squared(sums.missed_turn) == 0.0:
            errors.widen(ATTITUDE, 3, turn)
        else:
            for axis in range(3):
                errors.depend(ATTITUDE, self.axes[axis])
                errors.depend(VELOCITY, cross(travel, self.axes[axis]))
                errors.widen_along_row(turn + sums.missed_turn[axis])
        for axis in range(3):
            if sums.missed_push[axis] > 0.0:
                errors.depend(VELOCITY, self.axes[axis])
                errors.widen_along_row(sums.missed_push[axis])
        density = noise.accel_noise**2 + (_ALIASING * shake) ** 2 + _ACCEL_SCALE**2 * squared(self.change) / dt**2
        errors.widen(VELOCITY, 3, density * dt)
        errors.widen(GYRO_BIAS, 3, noise.gyro_bias_walk**2 * dt)
        errors.widen(ACCEL_BIAS, 3, (_ACCEL_BIAS_WALK**2 + (_RECTIFICATION * shake) ** 2) * dt)

    def yaw_variance(self) -> float:
        """Return that of the published yaw."""
        errors = self.errors
        return errors.variance(YAW) + errors.variance(MAP) + 2 * float(errors.covariance[YAW, MAP])

    def speed(self) -> float:
        return math.hypot(self.value(VELOCITY), self.value(VELOCITY + 1))
