"""The default filter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.base import Filter, Sample, Vehicle
from quat_filters.filters.eskf.errors import *
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.geometry.frames import GRAVITY, turn_between
from quat_filters.geometry.quaternion import *
from quat_filters.geometry.vector import *
from quat_filters.numerics import Array, kernel, zeros

NO_MATRIX = (ZERO, ZERO, ZERO)


@dataclass(frozen=True)
class Tuning:
    epoch: float = 0.05
    bias0: float = 0.03
    turn_noise: float = 1e-3
    turn_walk: float = 1e-5
    scale0: float = 0.005
    skew0: float = 0.003
    ba0: float = 0.05
    ba_walk: float = 1e-3
    v_floor: float = 0.01
    v_gain: float = 1.0
    v_tau: float = 2.0
    v_attack: float = 0.3
    v_walk: float = 0.05
    v_start: float = 0.3
    v_vertical: float = 0.3
    a_gain: float = 0.02
    a_scale: float = 0.003
    mid: float = 0.5
    coning: float = 1.0
    m_noise: float = 0.01
    m_gain: float = 3.0
    m_tau: float = 2.0
    m_east: float = 1.0
    m_turn: float = 0.003
    m_knee: float = 2.0
    h0: float = 0.03
    h_walk: float = 3e-4
    h_open: float = 0.05
    h_open_knee: float = 0.15
    f_sigma: float = 0.03
    f_tau: float = 20.0
    f_walk: float = 0.002
    f_still: float = 0.1
    lag0: float = 0.01
    rest_floor: float = 2e-4
    rest_gate: float = 4.0
    air_angle: float = 0.05
    air_walk: float = 0.1
    gnss_walk: float = 0.02
    small: float = 0.002


@kernel
def accumulate(total: Matrix, matrix: Matrix, weight: float) -> Matrix:
    return advance(total[0], matrix[0], weight), advance(total[1], matrix[1], weight), advance(total[2], matrix[2], weight)


@dataclass(slots=True)
class Eskf(Filter):
    takes_attitude = True
    takes_velocity = True
    takes_airspeed = True

    parameters: Parameters = field(default_factory=Parameters)
    k: Tuning = field(default_factory=Tuning)
    errors: Errors = field(default_factory=Errors)
    started: bool = False
    velocity: Vector = ZERO
    accel_bias: Vector = ZERO
    hard_iron: Vector = ZERO
    local: Vector = ZERO
    lag: float = 0.0
    gain: Matrix = NO_MATRIX
    has_local: bool = False
    last_turn: Vector = ZERO
    # epoch
    time: float = 0.0
    rotation: Matrix = NO_MATRIX
    push: Vector = ZERO
    turned: Vector = ZERO
    rate_square: float = 0.0
    force_square: float = 0.0
    raw_turn: Vector = ZERO
    raw_push: Vector = ZERO
    fields: float = 0.0
    field_sum: Vector = ZERO
    raw_field: Vector = ZERO
    field_rotation: Matrix = NO_MATRIX
    field_time: float = 0.0
    # motion
    power: float = 0.0
    vertical_power: float = 0.0
    shake: float = 0.0
    mode: int = 0
    gnss_age: float = 1e9
    gnss_rejected: int = 0
    field_power: float = 0.0
    # rest
    rest_time: float = 0.0
    rest_turn: Vector = ZERO
    rest_square: float = 0.0
    rest_count: float = 0.0
    rest_last: Vector = ZERO
    rest_last_variance: float = 1e9
    resting: bool = False

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        e, k = self.errors, self.k
        if not self.started:
            self.started = True
            for i in range(SIZE):
                e.transition[i, i] = 1.0
            e.widen(GYRO_BIAS, k.bias0**2)
            e.widen(ACCEL_BIAS, k.ba0**2)
            e.widen(HARD_IRON, k.h0**2)
            e.covariance[FIELD_LAG, FIELD_LAG] = k.lag0**2
            for i in range(9):
                e.covariance[SCALE + i, SCALE + i] = k.scale0**2 if i % 4 == 0 else k.skew0**2
        self.quat = quat
        e.forget(0, tilt_variance)
        e.forget(1, tilt_variance)
        e.forget(2, yaw_variance)
        self.restart_velocity(ZERO, k.v_start**2, 0)
        self.power = k.v_start**2
        self.clear()
        self.covariance = e.block(ATTITUDE)

    def restart_velocity(self, velocity: Vector, variance: float, mode: int) -> None:
        self.velocity, self.mode = velocity, mode
        for i in range(3):
            self.errors.forget(VELOCITY + i, variance)

    def turn(self, angle: float, yaw_variance: float) -> None:
        self.align(multiply(from_yaw(angle), self.quat), self.covariance[0][0], yaw_variance)

    def doubt(self, variance: float) -> None:
        self.errors.widen(ATTITUDE, variance)
        self.covariance = self.errors.block(ATTITUDE)

    def clear(self) -> None:
        self.time, self.rotation, self.push, self.turned = 0.0, NO_MATRIX, ZERO, ZERO
        self.rate_square, self.force_square, self.raw_turn, self.raw_push = 0.0, 0.0, ZERO, ZERO
        self.fields, self.field_sum, self.field_rotation, self.raw_field = 0.0, ZERO, NO_MATRIX, ZERO

    def step(self, sample: Sample) -> None:
        dt, k = sample.dt, self.k
        rate = subtract(sample.gyro, self.gyro_bias)
        rate = subtract(rate, apply(self.gain, rate))
        turn = scale(rate, dt)
        self.quat = multiply(self.quat, from_rotation_vector(advance(turn, cross(self.last_turn, turn), k.coning / 12)))
        self.last_turn = turn
        matrix = to_matrix(self.quat)
        force = subtract(sample.accel, self.accel_bias)
        force = advance(force, cross(turn, force), -k.mid)
        self.time += dt
        self.rotation = accumulate(self.rotation, matrix, dt)
        self.push = advance(self.push, apply(matrix, force), dt)
        self.turned = add(self.turned, turn)
        self.raw_turn = advance(self.raw_turn, sample.gyro, dt)
        self.rate_square += squared(rate) * dt
        self.force_square += squared(force) * dt
        if sample.new_field:
            self.fields += 1
            self.field_sum = add(self.field_sum, apply(matrix, subtract(sample.field, self.hard_iron)))
            self.field_rotation = accumulate(self.field_rotation, matrix, 1.0)
        if self.time + 0.5 * dt >= k.epoch:
            self.quat = normalise(self.quat)
            self.propagate()
            self.observe_rest(sample)
            self.observe_motion(sample)
            self.field_time += self.time
            if self.fields > 0:
                self.observe_field(sample)
            self.inject()
            self.clear()

    def propagate(self) -> None:
        e, k, p, dt = self.errors, self.k, self.parameters, self.time
        level = self.push[0], self.push[1], self.push[2] - GRAVITY * dt
        self.velocity = add(self.velocity, level)
        moving = self.velocity if self.mode > 0 else ZERO
        lever = skew(advance(moving, Z_AXIS, -0.5 * GRAVITY * dt))
        e.couple(ATTITUDE, GYRO_BIAS, self.rotation, -1.0)
        e.couple(VELOCITY, ATTITUDE, skew(Z_AXIS), -GRAVITY * dt)
        e.couple(VELOCITY, GYRO_BIAS, compose(lever, self.rotation), -1.0)
        e.couple(VELOCITY, ACCEL_BIAS, self.rotation, -1.0)
        for i in range(3):
            for j in range(3):
                for m in range(3):
                    e.transition[i, SCALE + 3 * j + m] = -self.rotation[i][j] * self.turned[m] / dt
                    e.transition[VELOCITY + i, SCALE + 3 * j + m] = e.transition[VELOCITY + i, GYRO_BIAS + j] * self.turned[m] / dt
        pace = k.f_still if self.resting else 1.0
        keep = math.exp(-dt * pace / k.f_tau)
        e.transition[FIELD, FIELD] = keep
        self.local = self.local[0] * keep, self.local[1], self.local[2]
        e.propagate()
        noise = p.gyro_noise**2 * dt + k.turn_noise**2 * self.rate_square
        if self.mode > 0:
            for i in range(3):
                axis = UNIT_MATRIX[i]
                e.depend(ATTITUDE, axis)
                e.depend(VELOCITY, cross(moving, axis))
                add_outer(e.covariance, e.row, e.row, noise)
            e.row[:] = 0.0
        else:
            e.widen(ATTITUDE, noise)
        e.widen(GYRO_BIAS, p.gyro_bias_walk**2 * dt + k.turn_walk**2 * self.rate_square)
        shake = squared(level) / dt**2
        self.shake += min(dt / k.v_tau, 1.0) * (shake - self.shake)
        e.widen(VELOCITY, (p.accel_noise**2 + k.a_scale**2 * shake) * dt)
        e.widen(ACCEL_BIAS, k.ba_walk**2 * dt)
        e.widen(HARD_IRON, k.h_walk**2 * dt * pace)
        e.covariance[FIELD, FIELD] += k.f_sigma**2 * (1 - keep * keep)
        e.covariance[FIELD + 1, FIELD + 1] += k.f_walk**2 * dt * pace
        e.covariance[FIELD + 2, FIELD + 2] += k.f_walk**2 * dt * pace
        self.gnss_age += dt

    def observe_rest(self, sample: Sample) -> None:
        e, k = self.errors, self.k
        self.rest_time += self.time
        self.rest_turn = add(self.rest_turn, self.raw_turn)
        self.rest_square += squared(self.raw_turn) / self.time
        self.rest_count += 1
        if not sample.steady:
            self.resting = False
        if self.rest_time < 0.4:
            return
        mean = scale(self.rest_turn, 1 / self.rest_time)
        variance = max(self.rest_square / self.rest_time - squared(mean), 0.0) / 3 / max(self.rest_count - 1, 1) + k.rest_floor**2
        if sample.steady:
            residual = subtract(self.rest_last, self.gyro_bias)
            total = 0.0
            for i in range(3):
                total += residual[i] ** 2 / (e.covariance[GYRO_BIAS + i, GYRO_BIAS + i] + self.rest_last_variance + 5e-4**2)
            self.resting = total < k.rest_gate**2 and squared(subtract(mean, self.rest_last)) < 25 * (variance + self.rest_last_variance)
            if self.resting:
                for i in range(3):
                    e.row[GYRO_BIAS + i] = 1.0
                    e.compare(residual[i])
                    e.correct(self.rest_last_variance)
        self.rest_last, self.rest_last_variance = mean, variance
        self.rest_time, self.rest_turn, self.rest_square, self.rest_count = 0.0, ZERO, 0.0, 0.0

    def observe_motion(self, sample: Sample) -> None:
        e, k, dt = self.errors, self.k, self.time
        if self.gnss_age < 5.0 and self.mode == 2:
            e.widen(VELOCITY, k.gnss_walk**2 * dt)
            return
        has_air = not math.isnan(sample.airspeed)
        expected = scale(rotate(self.quat, X_AXIS), sample.airspeed) if has_air else ZERO
        mode = 1 if has_air else 0
        if mode != self.mode:
            self.restart_velocity(expected, k.v_start**2 + squared(expected) * 0.01, mode)
        residual = subtract(expected, self.velocity)
        power = (residual[0] ** 2 + residual[1] ** 2) / 2
        self.power += min(dt / (k.v_attack if power > self.power else k.v_tau), 1.0) * (power - self.power)
        self.vertical_power += min(dt / k.v_tau, 1.0) * (residual[2] ** 2 - self.vertical_power)
        density = k.v_floor**2 + k.v_gain**2 * self.power + k.a_gain**2 * self.shake + k.v_vertical**2 * self.vertical_power
        walk = k.v_walk**2 * self.power
        if has_air:
            density += k.air_angle**2 * squared(expected)
            walk += k.air_walk**2 * squared(expected) / 400
        e.widen(VELOCITY, walk * dt)
        e.covariance[VELOCITY + 2, VELOCITY + 2] += self.vertical_power * dt * 0.1
        for i in range(3):
            e.row[VELOCITY + i] = 1.0
            e.compare(residual[i])
            e.correct(density / dt)

    def observe_field(self, sample: Sample) -> None:
        e, k = self.errors, self.k
        dt, self.field_time = min(self.field_time, 1.0), 0.0
        seen = scale(self.field_sum, 1 / self.fields)
        axes = accumulate(NO_MATRIX, self.field_rotation, 1 / self.fields)
        level = math.hypot(seen[0], seen[1])
        if level < 1e-3:
            return
        if not self.has_local:
            self.has_local = True
            self.local = 0.0, level, seen[2]
            e.forget(FIELD, k.f_sigma**2)
            e.forget(FIELD + 1, 0.5**2)
            e.forget(FIELD + 2, 0.5**2)
        spin = scale(apply(self.rotation, self.turned), 1 / self.time**2)
        sweep = cross(spin, seen)
        seen = advance(seen, sweep, -self.lag)
        level = math.hypot(seen[0], seen[1])
        north = seen[0] / level, seen[1] / level, 0.0
        east = north[1], -north[0], 0.0
        residual = wrap(turn_between(seen, sample.reference_field) - self.local[0] / max(self.local[1], 0.05)) * level, level - self.local[1], seen[2] - self.local[2]
        up = rotate_back(self.quat, Z_AXIS)
        surprise = residual[1] ** 2 + residual[2] ** 2 + k.m_east**2 * max(residual[0] ** 2 - 9 * level**2 * e.covariance[2, 2], 0.0)
        surprise = max(surprise - 4 * e.covariance[FIELD + 1, FIELD + 1] * 0 - 4 * (e.covariance[0, 0] + e.covariance[1, 1]), 0.0)
        self.field_power = max(surprise, self.field_power + min(dt / k.m_tau, 1.0) * (surprise - self.field_power))
        if surprise > k.h_open_knee**2:
            e.widen(HARD_IRON, k.h_open**2 * surprise * dt)
        variance = (k.m_noise**2 + k.m_gain**2 * self.field_power * self.field_power / (self.field_power + (0.01 * k.m_knee) ** 2) + k.m_turn**2 * squared(spin)) / dt
        for i in (2, 1, 0):
            axis = (east, north, Z_AXIS)[i]
            e.depend(ATTITUDE, cross(axis, seen))
            e.depend(HARD_IRON, apply(transpose(axes), axis))
            e.row[FIELD + i] = 1.0
            e.row[FIELD_LAG] = dot(axis, sweep)
            e.compare(residual[i])
            e.correct(variance)
            e.withheld[0], e.withheld[1] = e.column[0], e.column[1]
            bias = read(e.column, GYRO_BIAS)
            write(e.withheld, GYRO_BIAS, advance(bias, up, -dot(bias, up)))
            write(e.withheld, VELOCITY, read(e.column, VELOCITY))
            write(e.withheld, ACCEL_BIAS, read(e.column, ACCEL_BIAS))
            e.withhold(variance)

    def inject(self) -> None:
        e = self.errors
        turn = from_rotation_vector(read(e.mean, ATTITUDE))
        self.quat = multiply(turn, self.quat)
        self.gyro_bias = add(self.gyro_bias, read(e.mean, GYRO_BIAS))
        self.velocity = add(rotate(turn, self.velocity) if self.mode > 0 else self.velocity, read(e.mean, VELOCITY))
        self.accel_bias = add(self.accel_bias, read(e.mean, ACCEL_BIAS))
        self.hard_iron = add(self.hard_iron, read(e.mean, HARD_IRON))
        self.local = add(self.local, read(e.mean, FIELD))
        self.lag += e.mean[FIELD_LAG]
        self.gain = accumulate(self.gain, (read(e.mean, SCALE), read(e.mean, SCALE + 3), read(e.mean, SCALE + 6)), 1.0)
        e.mean[:] = 0.0
        self.covariance = e.block(ATTITUDE)

    def add_attitude(self, quat: Quaternion, axes: Matrix, variance: Vector) -> None:
        e = self.errors
        residual = to_rotation_vector(multiply(quat, conjugate(self.quat)))
        for i in range(3):
            if variance[i] < math.inf:
                e.depend(ATTITUDE, axes[i])
                e.compare(dot(axes[i], residual))
                e.correct(variance[i])
        self.inject()

    def add_velocity(self, velocity: Vector, variance: Vector, change: Vector, age: float) -> bool:
        e = self.errors
        now = advance(add(velocity, change), Z_AXIS, -GRAVITY * age)
        pending = advance(self.push, Z_AXIS, -GRAVITY * self.time)
        if self.mode != 2 or self.gnss_rejected > 10:
            self.restart_velocity(subtract(now, pending), 1.0 + squared(now) * e.covariance[2, 2] * 4, 2)
        self.gnss_age = 0.0
        residual = subtract(now, add(self.velocity, pending))
        past = subtract(add(self.velocity, pending), change)
        for i in range(3):
            axis = UNIT_MATRIX[i]
            e.depend(ATTITUDE, cross(past, axis))
            e.row[VELOCITY + i] = 1.0
            if variance[i] < math.inf:
                e.compare(residual[i])
                noise = variance[i]
            else:
                e.compare(residual[i])
                noise = 4.0 + 0.04 * squared(velocity)
            e.correct(max(noise, e.innovation**2 / 9 - e.own_variance))
        self.inject()
        return True
