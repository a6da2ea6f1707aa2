"""Drive a filter that cannot look after itself: judge its field and its heading, and restart it when it is lost."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.heading_record import HeadingRecord
from quat_filters.estimation.inputs.readings import Readings
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.attitude_aid import AttitudeAid
from quat_filters.estimation.supervision.motion_aid import MotionAid
from quat_filters.estimation.supervision.pose_aid import PoseAid
from quat_filters.estimation.supervision.track import Track
from quat_filters.estimation.supervision.watchdog import Watchdog
from quat_filters.filters.base import Filter, Sample, Vehicle
from quat_filters.geometry.quaternion import Quaternion
from quat_filters.geometry.vector import ZERO, Matrix, Vector, norm, subtract
from quat_filters.numerics import Array

_STILL = 0.02  # rad/s
_OVERRUN = 0.5  # of its range, by which a gyro that clips may be overrun


@dataclass(slots=True)
class Supervisor:
    """A `Driver`."""

    reads_held_field: ClassVar[bool] = True

    track: Track
    watchdog: Watchdog = field(default_factory=Watchdog)
    attitude_aid: AttitudeAid = field(default_factory=AttitudeAid)
    motion_aid: MotionAid = field(default_factory=MotionAid)
    pose_aid: PoseAid = field(default_factory=PoseAid)

    def filter(self) -> Filter:
        return self.track.filter

    def record(self) -> HeadingRecord:
        return self.track.record

    def attitude(self) -> Quaternion:
        return self.track.attitude()

    def covariance(self) -> Matrix:
        return self.track.covariance()

    def north(self) -> Vector:
        return self.track.compass.reference

    def is_at_rest(self) -> bool:
        return self.track.at_rest

    def vehicle(self) -> Vehicle:
        return Vehicle.GENERIC

    def is_disturbed(self) -> bool:
        return self.track.compass.disturbed

    def knows_velocity(self) -> bool:
        return False

    def rests_on_antennas(self) -> bool:
        return self.track.record.origin == HeadingSource.GNSS_ATTITUDE

    def has_field(self) -> bool:
        return self.track.field_tied

    def summarise(self, summary: Array) -> bool:
        return False

    def catch_up(self) -> None:
        """These filters put nothing off."""

    def forget_field(self) -> None:
        self.track.untie_field()

    def keeps_attitude(self, tilt: float) -> bool:
        return tilt < 0.1

    def forget_past(self, yaw_variance: float) -> None:
        self.track.trim_variance += yaw_variance
        self.track.history.stored = 0

    def step(self, dt: float, readings: Readings, tally: Tally) -> None:
        track, magnetometer, speedometer = self.track, readings.magnetometer, readings.speedometer
        x, y, z = readings.clipped_turn
        doubt = min(_OVERRUN**2 * max(x, y, z), 1.0) + readings.knock
        if doubt > 0.0:
            track.filter.doubt(doubt)
        self.motion_aid.forward_speed = speedometer.speed
        has_field = track.field_tied and magnetometer.is_live()
        sample = Sample(
            dt,
            readings.gyro,
            readings.accel,
            magnetometer.field if has_field else ZERO,
            has_field,
            has_field and magnetometer.is_new,
            track.compass.reference,
            speedometer.speed if track.filter.takes_airspeed else math.nan,
            speedometer.variance,
            readings.monitor.steady and not self._may_be_turning(readings, tally.now),
        )
        track.filter.step(sample)

    def take_field(self, readings: Readings, tally: Tally) -> None:
        track, magnetometer = self.track, readings.magnetometer
        if track.compass.rescalings != magnetometer.rescalings:
            track.compass.rescalings = magnetometer.rescalings
            track.compass.forget()
        track.compass.look(track.filter.quat, magnetometer.field, tally)
        if not track.field_tied:
            track.tie_field(tally)

    def remember(self, dt: float, readings: Readings) -> None:
        self.track.history.add(dt, subtract(readings.gyro, self.track.filter.gyro_bias), readings.accel)

    def take_speed(self, readings: Readings, age: float) -> None:
        """`step` passes the latest speed on with each sample."""

    def take_fix(self, readings: Readings, age: float, tally: Tally) -> None:
        self.motion_aid.take_fix(readings.receiver, age, self.track, tally)

    def take_velocity(self, readings: Readings, age: float, tally: Tally) -> None:
        self.motion_aid.take_velocity(readings.receiver, age, self.track, tally)

    def takes_attitude_now(self, age: float) -> bool:
        return self.track.history.reaches(age) and self.track.record.source < HeadingSource.EXTERNAL_POSE

    def take_attitude(self, readings: Readings, age: float, offset: float, tally: Tally) -> None:
        self.attitude_aid.take(readings.antennas.angles, readings.antennas.variance, age, offset, self.track, tally)

    def take_pose(self, readings: Readings, age: float, tally: Tally) -> None:
        self.pose_aid.take(readings.poses, age, self.track, tally)

    def review(self, dt: float, readings: Readings, tally: Tally) -> None:
        """Look back over a window: at rest, at the heading's source, and at whether the filter has lost its way."""
        track, monitor, has_field = self.track, readings.monitor, readings.magnetometer.is_live()
        rate = norm(subtract(monitor.gyro, track.filter.gyro_bias))
        track.at_rest = monitor.steady and rate < _STILL and not self.motion_aid.is_moving(tally.now)
        if track.field_tied and has_field and not track.compass.disturbed:
            track.record.hear(HeadingSource.MAGNETOMETER, tally)
        track.age(dt)
        track.record.age(dt, tally)
        self.watchdog.review(dt, monitor, self._may_be_turning(readings, tally.now), has_field, track, tally)
        if has_field and track.record.gnss_was_fleeting():
            tally.request = Request.RESTART

    def set_declination(self, change: float, tally: Tally) -> None:
        track = self.track
        if track.record.origin <= HeadingSource.MAGNETOMETER:
            track.turn(-change, track.covariance()[2][2])
            tally.note(Source.FIX, Kind.HEADING_SET, -change)
            self.motion_aid.matching.forget()

    def _may_be_turning(self, readings: Readings, now: float) -> bool:
        """A slow turn looks like rest with a bias. Where GNSS can tell them apart, it is left to do so."""
        return (
            self.motion_aid.is_moving(now) or now - max(readings.antennas.mirror.time, readings.poses.measured_at) < 3.0
        )
