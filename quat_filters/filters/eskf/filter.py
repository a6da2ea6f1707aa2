"""The filter's cycle: integrate every sample, and once in each epoch propagate, correct and inject."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.base import Filter, Sample
from quat_filters.filters.eskf.bias_prior import BiasPrior
from quat_filters.filters.eskf.errors import (
    ACCEL_BIAS,
    ATTITUDE,
    FIELD,
    FIELD_LAG,
    GYRO_BIAS,
    GYRO_SCALE,
    HARD_IRON,
    VELOCITY,
    Errors,
)
from quat_filters.filters.eskf.field import Field
from quat_filters.filters.eskf.increments import Increments
from quat_filters.filters.eskf.motion import START_SPEED, Aid, Motion
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.rest import Rest
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import (
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    to_matrix,
    to_rotation_vector,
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
    dot,
    read,
    scale,
    skew,
    squared,
    subtract,
    write,
)

_EPOCH = 0.1  # s between corrections; their time constants are seconds, so more often gains nothing
_ACCEL_BIAS_WALK = 7e-4  # m/s^3/sqrt(Hz)
_FIELD_LAG = 0.013  # s


@dataclass(slots=True)
class Eskf(Filter):
    takes_attitude = True
    takes_velocity = True
    takes_airspeed = True
    recovers_itself = True

    parameters: Parameters = field(default_factory=Parameters)
    errors: Errors = field(default_factory=Errors)
    increments: Increments = field(default_factory=Increments)
    bias_prior: BiasPrior = field(default_factory=BiasPrior)
    rest: Rest = field(default_factory=Rest)
    motion: Motion = field(default_factory=Motion)
    magnetic: Field = field(default_factory=Field)
    accel_bias: Vector = ZERO
    prior_stddevs: Vector = ZERO  # of the gyro's bias and scale and the accelerometer's bias, from an earlier run
    has_started: bool = False

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        errors = self.errors
        if not self.has_started:
            self._start()
        self.quat = quat
        errors.forget(ATTITUDE, tilt_variance)
        errors.forget(ATTITUDE + 1, tilt_variance)
        errors.forget(ATTITUDE + 2, yaw_variance)
        self.motion.restart(Aid.NONE, ZERO, START_SPEED**2, errors)
        self.increments.clear()
        self.covariance = errors.block(ATTITUDE)

    def doubt(self, variance: float) -> None:
        self.errors.widen(ATTITUDE, variance)
        self.covariance = self.errors.block(ATTITUDE)

    def step(self, sample: Sample) -> None:
        dt, sums = sample.dt, self.increments
        rate = subtract(sample.gyro, self.gyro_bias)
        turn = scale(subtract(rate, apply(self.gyro_scale, rate)), dt)
        self.quat = multiply(self.quat, from_rotation_vector(turn))
        rotation = to_matrix(self.quat)
        force = subtract(sample.accel, self.accel_bias)
        force = advance(force, cross(turn, force), -0.5)  # It is a mean over the sample, so it held half a turn ago.

        sums.time += dt
        sums.rotation = accumulate(sums.rotation, rotation, dt)
        sums.push = advance(sums.push, apply(rotation, force), dt)
        sums.turn = advance(sums.turn, sample.gyro, dt)
        sums.rate_square += squared(rate) * dt
        if sample.new_field:
            sums.fields += 1
            sums.field = add(sums.field, apply(rotation, subtract(sample.field, self.magnetic.hard_iron)))
            sums.field_rotation = accumulate(sums.field_rotation, rotation, 1.0)
        if sums.time + 0.37 * dt >= _EPOCH:  # An odd share, so that no common rate leaves it to rounding.
            self._end_epoch(sample)

    def rate_variance(self, rate: Vector, dt: float) -> Vector:
        noise, bias = self.parameters, self.errors.block(GYRO_BIAS)
        shared = noise.gyro_noise**2 / dt + noise.gyro_scale_stddev**2 * squared(rate)
        return shared + bias[0][0], shared + bias[1][1], shared + bias[2][2]

    def add_attitude(self, quat: Quaternion, axes: Matrix, variance: Vector) -> None:
        residual = to_rotation_vector(multiply(quat, conjugate(self.quat)))
        for index in range(3):
            if variance[index] < math.inf:
                self.errors.depend(ATTITUDE, axes[index])
                self.errors.compare(dot(axes[index], residual))
                self.errors.correct(variance[index])
        self._inject()

    def add_velocity(self, velocity: Vector, variance: Vector, change: Vector, age: float) -> bool:
        sums = self.increments  # The state's velocity is that of the epoch's start.
        gained = advance(subtract(change, sums.push), Z_AXIS, -GRAVITY * (age - sums.time))
        is_believed = self.motion.observe(velocity, variance, gained, self.errors)
        self._inject()
        return is_believed

    def _start(self) -> None:
        errors, prior = self.errors, self.parameters
        self.has_started = True
        bias, gyro_scale, accel_bias = self.prior_stddevs
        self.bias_prior.start(self.gyro_bias, bias if bias > 0.0 else prior.gyro_bias_stddev, errors)
        errors.widen(ACCEL_BIAS, (accel_bias if accel_bias > 0.0 else prior.accel_bias_stddev) ** 2)
        errors.widen(HARD_IRON, prior.hard_iron_stddev**2)
        errors.forget(FIELD_LAG, _FIELD_LAG**2)
        for index in range(9):
            errors.forget(GYRO_SCALE + index, (gyro_scale if gyro_scale > 0.0 else prior.gyro_scale_stddev) ** 2)

    def _end_epoch(self, sample: Sample) -> None:
        sums, errors = self.increments, self.errors
        rate = subtract(scale(sums.turn, 1 / sums.time), self.gyro_bias)
        self.quat = normalise(self.quat)
        self._propagate(rate)
        self.rest.observe(sample, sums, self.gyro_bias, errors)
        self.motion.hold(sample, self.quat, sums.time, errors)
        if sums.fields > 0:
            spin = scale(apply(sums.rotation, rate), 1 / sums.time)
            self.magnetic.observe(
                sums, spin, sample.reference_field, self.rest.is_resting, self.parameters.field_noise, errors
            )
        self.bias_prior.adapt(self.gyro_bias, errors)
        sums.clear()
        self._inject()

    def _propagate(self, rate: Vector) -> None:
        sums, errors, noise, dt = self.increments, self.errors, self.parameters, self.increments.time
        self.motion.advance(sums.push, dt, noise.accel_noise, errors)
        self.magnetic.advance(dt, self.rest.is_resting, noise.field_noise, errors)

        # An error in the rate turns the attitude, and with it the velocity and the gravity of half the epoch.
        travel = self.motion.travel()
        to_attitude = accumulate(ZERO_MATRIX, sums.rotation, -1.0)
        to_velocity = compose(skew(advance(travel, Z_AXIS, -0.5 * GRAVITY * dt)), to_attitude)
        for start, block in ((ATTITUDE, to_attitude), (VELOCITY, to_velocity)):
            errors.couple(start, GYRO_BIAS, block)
            for row in range(3):
                for axis in range(3):
                    write(errors.transition[start + row], GYRO_SCALE + 3 * axis, scale(rate, block[row][axis]))
        errors.couple(VELOCITY, ATTITUDE, skew((0.0, 0.0, -GRAVITY * dt)))
        errors.couple(VELOCITY, ACCEL_BIAS, to_attitude)
        errors.propagate()

        variance = noise.gyro_noise**2 * dt + noise.gyro_rate_noise**2 * sums.rate_square
        if self.motion.aid == Aid.NONE:
            errors.widen(ATTITUDE, variance)
        else:
            for direction in UNIT_MATRIX:
                errors.depend(ATTITUDE, direction)
                errors.depend(VELOCITY, cross(travel, direction))
                errors.widen_along_row(variance)
        errors.widen(GYRO_BIAS, noise.gyro_bias_walk**2 * dt)
        errors.widen(ACCEL_BIAS, _ACCEL_BIAS_WALK**2 * dt)

    def _inject(self) -> None:
        """Move the errors that have been found into the estimate."""
        found, motion, magnetic = self.errors.mean, self.motion, self.magnetic
        turn = from_rotation_vector(read(found, ATTITUDE))
        self.quat = multiply(turn, self.quat)
        turned = motion.velocity if motion.aid == Aid.NONE else rotate(turn, motion.velocity)
        motion.velocity = add(turned, read(found, VELOCITY))
        self.increments.push = rotate(turn, self.increments.push)
        self.gyro_bias = add(self.gyro_bias, read(found, GYRO_BIAS))
        self.accel_bias = add(self.accel_bias, read(found, ACCEL_BIAS))
        rows = read(found, GYRO_SCALE), read(found, GYRO_SCALE + 3), read(found, GYRO_SCALE + 6)
        self.gyro_scale = accumulate(self.gyro_scale, rows, 1.0)
        magnetic.local = add(magnetic.local, read(found, FIELD))
        self.hard_iron = magnetic.hard_iron = add(magnetic.hard_iron, read(found, HARD_IRON))
        magnetic.lag += float(found[FIELD_LAG])
        found[:] = 0.0
        self.covariance = self.errors.block(ATTITUDE)
