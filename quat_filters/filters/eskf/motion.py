"""Velocity, through which the accelerometer holds the tilt: an error of tilt leaks gravity into it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from quat_filters.filters.base import Sample
from quat_filters.filters.eskf.errors import ATTITUDE, GYRO_BIAS, VELOCITY, Errors
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, rotate, rotate_back
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    X_AXIS,
    Z_AXIS,
    ZERO,
    Vector,
    add,
    advance,
    blend,
    cross,
    scale,
    squared,
    subtract,
    unit,
)

_GNSS_TIMEOUT = 5.0  # s
_PATIENCE = 7.0  # s of doubted velocities, after which it is the estimate that is wrong
_DOUBTED = 3.0  # sigmas beyond which a velocity counts for less, and beyond which it is reported
_REJECTED = 5.0
_GUST = 0.005  # the walk of the velocity through the air in a second, as a share of the airspeed
_CALM_LEAN = 0.025  # rad
_ACCEL_SCALE = 0.005  # sqrt(s): noise in proportion to the acceleration, for scale and timing errors
_AIRFLOW = 0.05  # rad sqrt(s): angle of attack and sideslip

# Holding the velocity. Each gain turns a speed in m/s into a noise density.
START_SPEED = 0.15  # m/s
_LARGEST_DEPARTURE = 7.0  # m/s
_ATTACK = 0.2  # s in which the residual's power rises, and falls
_RELEASE = 1.5
_LEAST_NOISE = 0.001  # m/s sqrt(s)
_LEVEL_GAIN = 0.8
_VERTICAL_GAIN = 0.45
_CRUISE_GAIN = 0.06
_TILT_GAIN = 3e-3
_BIAS_GAIN = 5.5e-5
_BEND_NOISE = 3.0  # m sqrt(s) for each rad/s
_BIAS_LEARNT = 0.002  # rad/s


class Aid(IntEnum):
    """What the velocity is held to, and so what it means."""

    NONE = 0  # to zero: it is the departure from a cruise
    AIRSPEED = 1  # to the forward speed: it is the velocity through the air, or over the ground by the wheels
    GNSS = 2  # it is the velocity over the ground


@dataclass(slots=True)
class Motion:
    aid: Aid = Aid.NONE
    velocity: Vector = ZERO
    age: float = 0.0  # s since the velocity was last started afresh
    since_heard: float = math.inf  # s since a GNSS velocity came, and since one was believed
    since_believed: float = math.inf
    # Recent means.
    power: float = 0.0  # (m/s)^2 of the residual, on one level axis and on the vertical
    vertical_power: float = 0.0
    acceleration: Vector = ZERO
    bend: float = 0.0  # rad/s about the vertical
    usual_up: Vector = ZERO  # in the body frame

    def restart(self, aid: Aid, velocity: Vector, variance: float, errors: Errors) -> None:
        self.aid, self.velocity, self.age, self.acceleration = aid, velocity, 0.0, ZERO
        self.power, self.vertical_power = min(variance, START_SPEED**2), 0.0
        for axis in range(3):
            errors.forget(VELOCITY + axis, variance)

    def travel(self) -> Vector:
        """Return the part of the velocity that an error of attitude turns."""
        return ZERO if self.aid == Aid.NONE else self.velocity

    def advance(self, push: Vector, dt: float, accel_noise: float, errors: Errors) -> None:
        change = advance(push, Z_AXIS, -GRAVITY * dt)
        self.velocity = add(self.velocity, change)
        self.acceleration = blend(self.acceleration, scale(change, 1 / dt), min(dt / 0.3, 1.0))
        errors.widen(VELOCITY, accel_noise**2 * dt + _ACCEL_SCALE**2 * squared(change) / dt)
        self.age += dt
        self.since_heard += dt
        self.since_believed += dt

    def hold(self, sample: Sample, quat: Quaternion, dt: float, errors: Errors) -> None:
        """Without GNSS, hold the velocity near what is expected: the more loosely, the more it has strayed of late."""
        self.usual_up = blend(self.usual_up, rotate_back(quat, Z_AXIS), min(dt / 20.0, 1.0))
        self.bend += min(dt, 1.0) * (rotate(quat, sample.gyro)[2] - self.bend)
        if self.aid == Aid.GNSS and self.since_heard < _GNSS_TIMEOUT:
            return
        aid = Aid.NONE if math.isnan(sample.airspeed) else Aid.AIRSPEED
        expected = ZERO if aid == Aid.NONE else scale(rotate(quat, X_AXIS), sample.airspeed)
        if aid != self.aid:
            self.restart(aid, expected, START_SPEED**2 + 0.1**2 * squared(expected), errors)
        elif aid == Aid.NONE and sample.steady and self.age > 0.7:
            self._check_calm(errors)

        residual = self._residual(expected)
        density = self._adapt(residual, dt, errors)
        if aid == Aid.NONE:
            density += self._doubt_of_bends(errors)
        else:
            density += _AIRFLOW**2 * squared(expected)
            errors.widen(VELOCITY, _GUST**2 * squared(expected) * dt)
        for axis in range(3):
            errors.row[VELOCITY + axis] = 1.0
            errors.compare(residual[axis])
            if sample.has_field:
                errors.correct(density / dt)
            else:  # Whatever this seems to say of the yaw comes from the motion, not from gravity.
                errors.correct_but_for_yaw(density / dt, unit(self.usual_up))

    def observe(self, velocity: Vector, variance: Vector, gained: Vector, errors: Errors) -> bool:
        """Correct by a GNSS velocity. `gained` takes it from its own time to that of `self.velocity`."""
        self.since_heard = 0.0
        present = add(velocity, gained)
        if self.aid != Aid.GNSS or self.since_believed > _PATIENCE:
            self.restart(Aid.GNSS, present, 1.0 + 4 * squared(present) * errors.variance(ATTITUDE + 2), errors)
            self.since_believed = 0.0
        residual, is_believed = subtract(present, self.velocity), True
        for axis in range(3):
            errors.depend(ATTITUDE, cross(velocity, UNIT_MATRIX[axis]))
            errors.row[VELOCITY + axis] = 1.0
            errors.compare(residual[axis])
            # Where the receiver gives no climb rate, that is small beside the speed.
            noise = variance[axis] if variance[axis] < math.inf else 4.0 + 0.2**2 * squared(velocity)
            # Trust falls with the residual, so that one wild velocity moves little and no true one is shut out.
            errors.correct(max(noise, (errors.innovation / _DOUBTED) ** 2 - errors.own_variance))
            is_believed = is_believed and errors.innovation**2 < _REJECTED**2 * (errors.own_variance + noise)
        if is_believed:
            self.since_believed = 0.0
        return is_believed

    def _residual(self, expected: Vector) -> Vector:
        """A large departure is taken as a new cruise. That bounds the noise, so an error cannot excuse itself."""
        residual = subtract(expected, self.velocity)
        if squared(residual) > _LARGEST_DEPARTURE**2:
            residual = scale(unit(residual), _LARGEST_DEPARTURE)
            self.velocity = subtract(expected, residual)
        return residual

    def _adapt(self, residual: Vector, dt: float, errors: Errors) -> float:
        """Raise the process noise with the residual, and return the measurement's noise density, raised likewise."""
        power = (residual[0] ** 2 + residual[1] ** 2) / 2
        self.power += min(dt / (_ATTACK if power > self.power else _RELEASE), 1.0) * (power - self.power)
        self.vertical_power += min(dt / _RELEASE, 1.0) * (residual[2] ** 2 - self.vertical_power)
        errors.widen_tilt(_TILT_GAIN**2 * self.power * dt)
        errors.widen(GYRO_BIAS, _BIAS_GAIN**2 * self.power * dt)
        errors.widen(VELOCITY, _CRUISE_GAIN**2 * self.power * dt)
        errors.covariance[VELOCITY + 2, VELOCITY + 2] += 0.1 * self.vertical_power * dt
        return _LEAST_NOISE**2 + _LEVEL_GAIN**2 * self.power + _VERTICAL_GAIN**2 * self.vertical_power

    def _doubt_of_bends(self, errors: Errors) -> float:
        """Travel round a bend looks just like a gyro bias, so it is not trusted while that is being learnt."""
        x, y, z = errors.variance(GYRO_BIAS), errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 2)
        unlearnt = x + y + z - max(x, y, z)
        return _BEND_NOISE**2 * min(self.bend**2, 1.0) * unlearnt**2 / (unlearnt**2 + _BIAS_LEARNT**4)

    def _check_calm(self, errors: Errors) -> None:
        """A steady lean is either a steady acceleration, which lengthens the specific force, or an error of tilt."""
        east, north, up = scale(self.acceleration, 1 / GRAVITY)
        lean = east**2 + north**2
        if lean > _CALM_LEAN**2 and up < -lean / 4:
            errors.widen_tilt(lean)
            self.restart(Aid.NONE, ZERO, 0.01**2, errors)
