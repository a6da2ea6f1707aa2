"""Whatever has led a filter astray, calm sensors bring it back."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.inputs.inertial.monitor import Monitor
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.track import Track
from quat_filters.geometry.frames import GRAVITY, LOST_TILT, lean
from quat_filters.geometry.vector import norm, squared, subtract

_LOST_YAW = 0.3  # rad
_ASTRAY = 0.035  # rad; either limit while the filter is on probation
_PROBATION = 10.0  # s
_LOST_BIAS = 0.02  # rad/s
_LONGEST_STANDING = 40.0  # s


@dataclass(slots=True)
class Watchdog:
    """Seconds for which each part of the estimate has been at odds with calm sensors."""

    tilt: float = 0.0
    bias: float = 0.0
    yaw: float = 0.0
    standing: float = 0.0  # s for which the yaw has agreed with the field: a disturbance must outlast that
    on_probation: bool = False  # A filter that has been far out may have learnt nonsense, and creep back only slowly.

    def review(self, dt: float, monitor: Monitor, is_moving: bool, has_field: bool, track: Track, tally: Tally) -> None:
        filter_, compass = track.filter, track.compass
        is_calm = monitor.steady and norm(monitor.gyro) < 0.15 and abs(norm(monitor.accel) / GRAVITY - 1) < 0.03
        rests_on_field = track.record.origin <= HeadingSource.MAGNETOMETER and track.field_tied and has_field
        tilt, yaw = lean(filter_.quat, monitor.accel), abs(compass.bearing) if rests_on_field else 0.0
        if tilt > LOST_TILT or yaw > _LOST_YAW:
            self.on_probation = True
        elif is_calm and monitor.spell > _PROBATION and max(tilt, yaw) < _ASTRAY:
            self.on_probation = False
        is_strict = self.on_probation and not is_moving

        self.tilt = self.tilt + dt if is_calm and tilt > (_ASTRAY if is_strict else LOST_TILT) else 0.0
        # A bias that makes a quiet gyro turn is likelier wrong than cancelled by a turn.
        rate = norm(subtract(monitor.gyro, filter_.gyro_bias))
        self.bias = self.bias + dt if is_calm and rate > _LOST_BIAS and rate**2 > 9 * squared(monitor.gyro) else 0.0
        if yaw < (_ASTRAY if is_strict and self.standing < _PROBATION else _LOST_YAW):
            self.yaw, self.standing = 0.0, min(self.standing + dt * rests_on_field, _LONGEST_STANDING)
        else:
            self.yaw = self.yaw + dt if is_calm and compass.is_steady else 0.0

        if self.tilt > (0.6 if tilt > LOST_TILT else 3.0):
            tally.note(Source.IMU, Kind.TILT_LOST, tilt)
        elif self.bias > 5.0:
            tally.note(Source.IMU, Kind.BIAS_LOST, rate)
        elif self.yaw > 2.0 + self.standing:
            tally.note(Source.MAGNETOMETER, Kind.YAW_LOST, yaw)
        else:
            return
        tally.request = Request.RESTART
