"""Velocity, through which the accelerometer holds the tilt: an error of tilt leaks gravity into it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from quat_filters.filters.base import Sample
from quat_filters.filters.eskf.errors import ATTITUDE, GYRO_BIAS, VELOCITY, Errors
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, rotate, rotate_back
from quat_filters.geometry.vector import UNIT_MATRIX, X_AXIS, Z_AXIS, ZERO, Vector, add, advance, blend, unit, cross, scale, squared, subtract

_GNSS_TIMEOUT = 5.0  # s
_GATE = 5.0  # sigmas
_PATIENCE = 2.0  # s of rejected velocities, after which it is the estimate that is wrong


class Aid(IntEnum):
    """What the velocity is held to, and so what it means."""

    NONE = 0  # to zero: it is the departure from a cruise
    AIRSPEED = 1  # to the forward speed: it is the velocity through the air, or over the ground by the wheels
    GNSS = 2  # it is the velocity over the ground


@dataclass(slots=True)
class Motion:
    aid: Aid = Aid.NONE
    velocity: Vector = ZERO
    power: float = 0.0  # (m/s)^2: the recent mean square of the level residual, on one axis
    vertical_power: float = 0.0
    shake: float = 0.0  # (m/s^2)^2: the recent mean square of the acceleration
    acceleration: Vector = ZERO
    lean: Vector = ZERO
    lasting_lean: Vector = ZERO
    usual_up: Vector = ZERO
    up_age: float = 0.0
    age: float = 0.0
    bend: float = 0.0
    since_heard: float = math.inf  # s since a GNSS velocity came, and since one was believed
    since_believed: float = math.inf

    def restart(self, aid: Aid, velocity: Vector, variance: float, errors: Errors) -> None:
        self.aid, self.velocity, self.lean, self.lasting_lean = aid, velocity, ZERO, ZERO
        self.age = 0.0
        self.power, self.vertical_power = errors.k.v_start**2, 0.0
        for axis in range(3):
            errors.forget(VELOCITY + axis, variance)

    def travel(self) -> Vector:
        """Return the part of the velocity that an error of attitude turns."""
        return ZERO if self.aid == Aid.NONE else self.velocity

    def advance(self, push: Vector, dt: float, accel_noise: float, errors: Errors) -> None:
        change = advance(push, Z_AXIS, -GRAVITY * dt)
        self.velocity = add(self.velocity, change)
        self.acceleration = scale(change, 1 / dt)
        shake = squared(self.acceleration)
        self.shake += min(dt / errors.k.v_tau, 1.0) * (shake - self.shake)
        errors.widen(VELOCITY, (accel_noise**2 + errors.k.a_scale**2 * shake) * dt)
        self.since_heard += dt
        self.since_believed += dt

    def hold(self, sample: Sample, quat: Quaternion, dt: float, errors: Errors) -> None:
        """Without GNSS, hold the velocity near what is expected: the more loosely, the more it has strayed of late."""
        if self.aid == Aid.GNSS and self.since_heard < _GNSS_TIMEOUT:
            errors.widen(VELOCITY, errors.k.gnss_walk**2 * dt)
            return
        aid = Aid.NONE if math.isnan(sample.airspeed) else Aid.AIRSPEED
        expected = ZERO if aid == Aid.NONE else scale(rotate(quat, X_AXIS), sample.airspeed)
        if aid != self.aid:
            self.restart(aid, expected, errors.k.v_start**2 + 0.1**2 * squared(expected), errors)

        self.lean = blend(self.lean, self.acceleration, min(dt / 0.3, 1.0))
        self.age += dt
        if sample.steady and aid == Aid.NONE and self.age > 0.7:
            self._check_calm(errors)
        residual = subtract(expected, self.velocity)
        power = (residual[0] ** 2 + residual[1] ** 2) / 2
        self.power += min(dt / (errors.k.v_attack if power > self.power else errors.k.v_tau), 1.0) * (power - self.power)
        self.vertical_power += min(dt / errors.k.v_tau, 1.0) * (residual[2] ** 2 - self.vertical_power)
        density = errors.k.v_floor**2 + errors.k.v_gain**2 * self.power + errors.k.v_vertical**2 * self.vertical_power
        density += errors.k.a_gain**2 * self.shake + errors.k.air_angle**2 * squared(expected)
        walk = errors.k.v_walk**2 * self.power + errors.k.v_walk0**2 * self.shake + (errors.k.air_walk / 20) ** 2 * squared(expected)
        # Travel round a bend looks just like a gyro bias, so it must not be trusted while that is being learnt.
        self.bend += min(dt / errors.k.y_tau, 1.0) * (rotate(quat, sample.gyro)[2] - self.bend)
        unlearnt = min(errors.variance(GYRO_BIAS) + errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 1) + errors.variance(GYRO_BIAS + 2), errors.variance(GYRO_BIAS) + errors.variance(GYRO_BIAS + 2))
        unseen = errors.k.y_turn**2 * min(self.bend**2, 1.0) * unlearnt / (unlearnt + errors.k.y_sigma**2) * (aid == Aid.NONE)
        density += unseen
        errors.widen(VELOCITY, (walk + errors.k.y_walk**2 * unseen) * dt)
        self.lasting_lean = blend(self.lasting_lean, self.lean, min(dt / errors.k.l_tau, 1.0))
        excess = max(math.hypot(self.lasting_lean[0], self.lasting_lean[1]) - errors.k.l_knee, 0.0) if aid == Aid.NONE else 0.0
        doubt = (errors.k.t_adapt**2 * self.power + (errors.k.l_gain * excess) ** 2) * dt
        errors.covariance[ATTITUDE, ATTITUDE] += doubt
        errors.covariance[ATTITUDE + 1, ATTITUDE + 1] += doubt
        up = rotate_back(quat, Z_AXIS)
        self.up_age += dt
        self.usual_up = blend(self.usual_up, up, min(dt / min(self.up_age, errors.k.u_tau), 1.0))
        errors.widen(GYRO_BIAS, errors.k.b_adapt**2 * self.power * dt)
        errors.covariance[VELOCITY + 2, VELOCITY + 2] += 0.1 * self.vertical_power * dt
        for axis in range(3):
            errors.row[VELOCITY + axis] = 1.0
            errors.compare(residual[axis])
            if sample.has_field:
                errors.correct(density / dt)
            else:
                errors.correct_but_for_yaw(density / dt, unit(self.usual_up))

    def _check_calm(self, errors: Errors) -> None:
        """A steady lean is either a steady acceleration, which lengthens the specific force, or an error of tilt."""
        level = self.lean[0] ** 2 + self.lean[1] ** 2
        angle_square = level / GRAVITY**2
        if angle_square > 0.025**2 and self.lean[2] < -0.25 * level / GRAVITY:
            errors.covariance[ATTITUDE, ATTITUDE] += angle_square
            errors.covariance[ATTITUDE + 1, ATTITUDE + 1] += angle_square
            self.restart(Aid.NONE, ZERO, 0.01**2, errors)
            self.power, self.shake = 0.0, 0.0

    def observe(self, velocity: Vector, variance: Vector, gained: Vector, errors: Errors) -> bool:
        """Correct by a GNSS velocity. `gained` takes it from its own time to that of `self.velocity`."""
        self.since_heard = 0.0
        present = add(velocity, gained)
        if self.aid != Aid.GNSS or self.since_believed > _PATIENCE + _GNSS_TIMEOUT:
            self.restart(Aid.GNSS, present, 1.0 + 4 * squared(present) * errors.variance(ATTITUDE + 2), errors)
            self.since_believed = 0.0
        residual, is_believed = subtract(present, self.velocity), True
        for axis in range(3):
            errors.depend(ATTITUDE, cross(velocity, UNIT_MATRIX[axis]))
            errors.row[VELOCITY + axis] = 1.0
            errors.compare(residual[axis])
            if math.isinf(variance[axis]):  # A receiver that gives no climb rate: it is small beside the speed.
                errors.correct(max(4.0 + 0.2**2 * squared(velocity), errors.innovation**2))
                continue
            # Trust falls with the residual, so that one wild velocity moves little and no true one is shut out.
            excess = errors.innovation**2 / (errors.own_variance + variance[axis]) / 9
            errors.correct(variance[axis] + max(excess - 1, 0.0) * (errors.own_variance + variance[axis]))
            is_believed = is_believed and 9 * excess < _GATE**2
        if is_believed:
            self.since_believed = 0.0
        return is_believed
