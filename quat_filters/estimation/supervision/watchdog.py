"""Whatever has led a filter astray, calm sensors bring it back."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log, Request
from quat_filters.estimation.inputs.monitor import Monitor
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.track import FIRST_TILT, Track
from quat_filters.geometry.frames import GRAVITY, lean, level_with
from quat_filters.geometry.quaternion import IDENTITY, integrate, rotate_back
from quat_filters.geometry.vector import ZERO, Vector, advance, norm, squared, subtract

LOST_TILT = 0.26  # rad; a level acceleration that leans gravity this far would lengthen it by 3.5%
_LOST_YAW = 0.3  # rad
_ASTRAY = 0.035  # rad; either limit while the filter is on probation
_PROBATION = 10.0  # s
_LOST_BIAS = 0.02  # rad/s
_LEVELLING = 2.2  # s
_LONGEST_STANDING = 40.0  # s


@dataclass(slots=True)
class Levelling:
    """The first sample may be far from gravity. The mean of the first seconds, carried along by the gyro, is not."""

    time: float = 0.0
    push: Vector = ZERO

    def add(self, dt: float, rate: Vector, accel: Vector) -> None:
        if self.time < _LEVELLING:
            self.time += dt
            self.push = advance(rotate_back(integrate(IDENTITY, rate, dt), self.push), accel, dt)

    def review(self, track: Track) -> None:
        shows_gravity = self.time < _LEVELLING and norm(self.push) > 0.5 * GRAVITY * self.time
        quat = track.filter.quat
        if shows_gravity and lean(quat, self.push) > LOST_TILT and track.origin <= HeadingSource.MAGNETOMETER:
            track.filter.align(level_with(quat, self.push), FIRST_TILT, track.filter.covariance[2][2])
            track.untie_field()


@dataclass(slots=True)
class Watchdog:
    """Seconds for which each part of the estimate has been at odds with calm sensors."""

    tilt: float = 0.0
    bias: float = 0.0
    yaw: float = 0.0
    standing: float = 0.0  # s for which the yaw has agreed with the field: a disturbance must outlast that
    on_probation: bool = False  # A filter that has been far out may have learnt nonsense, and creep back only slowly.

    def review(self, dt: float, monitor: Monitor, is_moving: bool, track: Track, log: Log) -> None:
        filter_, compass = track.filter, track.compass
        is_calm = monitor.steady and norm(monitor.gyro) < 0.15 and abs(norm(monitor.accel) / GRAVITY - 1) < 0.03
        rests_on_field = track.origin <= HeadingSource.MAGNETOMETER and track.field_tied and compass.is_live()
        tilt, yaw = lean(filter_.quat, monitor.accel), abs(compass.bearing) if rests_on_field else 0.0
        if tilt > LOST_TILT or yaw > _LOST_YAW:
            self.on_probation = True
        elif is_calm and monitor.spell > _PROBATION and max(tilt, yaw) < _ASTRAY:
            self.on_probation = False
        is_strict = self.on_probation and not (is_moving or filter_.recovers_itself)

        self.tilt = self.tilt + dt if is_calm and tilt > (_ASTRAY if is_strict else LOST_TILT) else 0.0
        # A bias that makes a quiet gyro turn is likelier wrong than cancelled by a turn.
        rate = norm(subtract(monitor.gyro, filter_.gyro_bias))
        self.bias = self.bias + dt if is_calm and rate > _LOST_BIAS and rate**2 > 9 * squared(monitor.gyro) else 0.0
        if yaw < (_ASTRAY if is_strict and self.standing < _PROBATION else _LOST_YAW):
            self.yaw, self.standing = 0.0, min(self.standing + dt * rests_on_field, _LONGEST_STANDING)
        else:
            self.yaw = self.yaw + dt if is_calm and compass.is_steady else 0.0

        if self.tilt > (0.6 if tilt > LOST_TILT else 3.0):
            log.note(Source.IMU, Kind.TILT_LOST, tilt)
        elif self.bias > 5.0:
            log.note(Source.IMU, Kind.BIAS_LOST, rate)
        elif self.yaw > 2.0 + self.standing:
            log.note(Source.MAGNETOMETER, Kind.YAW_LOST, yaw)
        else:
            return
        log.request = Request.RESTART
