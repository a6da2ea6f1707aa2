"""Drive the default filter. It judges rest, the field and its heading itself, so its findings only become events."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW, HeadingRecord
from quat_filters.estimation.inputs.readings import Readings
from quat_filters.estimation.inputs.sources import Source
from quat_filters.filters.base import Sample
from quat_filters.filters.eskf import Eskf
from quat_filters.filters.eskf.findings import Finding
from quat_filters.geometry.geodesy import displacement
from quat_filters.geometry.quaternion import Quaternion, to_euler
from quat_filters.geometry.vector import Y_AXIS, ZERO, Matrix, Vector, add, advance, scale, squared

_OVERRUN = 0.3  # of its range, by which a sensor that clips may be overrun
_USUAL_FIX = 1.5  # m, the error of a fix that gives none

_SOURCES = (
    (Finding.FIELD_USED, HeadingSource.MAGNETOMETER, Source.MAGNETOMETER),
    (Finding.FIX_USED, HeadingSource.GNSS_MOTION, Source.FIX),
    (Finding.VELOCITY_USED, HeadingSource.GNSS_MOTION, Source.VELOCITY),
    (Finding.HEADING_USED, HeadingSource.GNSS_ATTITUDE, Source.ATTITUDE),
    (Finding.POSE_USED, HeadingSource.EXTERNAL_POSE, Source.POSE),
)
_FAULTS = (
    (Finding.FIX_REJECTED, Source.FIX, Kind.OUTLIER),
    (Finding.VELOCITY_REJECTED, Source.VELOCITY, Kind.OUTLIER),
    (Finding.HEADING_REJECTED, Source.ATTITUDE, Kind.OUTLIER),
    (Finding.POSE_REJECTED, Source.POSE, Kind.OUTLIER),
    (Finding.FIX_FROZEN, Source.FIX, Kind.FROZEN),
    (Finding.VELOCITY_FROZEN, Source.VELOCITY, Kind.FROZEN),
    (Finding.FIELD_DISTURBED, Source.MAGNETOMETER, Kind.FIELD_DISTURBED),
    (Finding.FIELD_CHANGED, Source.MAGNETOMETER, Kind.FIELD_CHANGED),
    (Finding.FIELD_FOLLOWS_MOTORS, Source.MAGNETOMETER, Kind.FIELD_FOLLOWS_MOTORS),
    (Finding.TILT_LOST, Source.IMU, Kind.TILT_LOST),
)


@dataclass(slots=True)
class Reporter:
    """It has the methods of `Supervisor`, which drives the other filters."""

    eskf: Eskf
    heading_record: HeadingRecord = field(default_factory=HeadingRecord)
    sender: Source = Source.MAGNETOMETER  # the input that last steered the yaw
    last_fix: Vector = ZERO
    place: Vector = ZERO  # m from the first fix

    def filter(self) -> Eskf:
        return self.eskf

    def record(self) -> HeadingRecord:
        return self.heading_record

    def attitude(self) -> Quaternion:
        return self.eskf.quat

    def covariance(self) -> Matrix:
        x, y, z = self.eskf.covariance
        return x, y, (z[0], z[1], z[2] + UNKNOWN_YAW * (self.heading_record.origin == HeadingSource.NONE))

    def north(self) -> Vector:
        return math.sin(self.eskf.north.magnetic.declination), math.cos(self.eskf.north.magnetic.declination), 0.0

    def is_at_rest(self) -> bool:
        return self.eskf.rest.is_resting

    def is_disturbed(self) -> bool:
        return self.eskf.north.magnetic.is_disturbed

    def knows_velocity(self) -> bool:
        return self.eskf.north.gnss.is_locked

    def has_field(self) -> bool:
        return self.eskf.north.magnetic.is_tied

    def forget_field(self) -> None:
        self.eskf.north.magnetic.is_tied = False

    def forget_past(self, yaw_variance: float) -> None:
        """The filter has done so itself, as it aligned."""

    def step(self, dt: float, readings: Readings, tally: Tally) -> None:
        eskf, speedometer, knock = self.eskf, readings.speedometer, readings.knock
        if knock + squared(readings.clipped_turn) + squared(readings.clipped_push) > 0.0:
            turn = advance((knock, knock, knock), readings.clipped_turn, _OVERRUN**2)
            eskf.miss(
                (min(turn[0], 1.0), min(turn[1], 1.0), min(turn[2], 1.0)), scale(readings.clipped_push, _OVERRUN**2)
            )
        speed, variance, is_wheels = speedometer.speed, speedometer.variance, speedometer.source == Source.WHEELS
        field, is_new = readings.magnetometer.field, readings.magnetometer.is_new
        eskf.step(
            Sample(dt, readings.gyro, readings.accel, field, is_new, is_new, Y_AXIS, speed, variance, False, is_wheels)
        )
        if eskf.increments.count == 0:
            if eskf.findings.has(Finding.SPEED_REJECTED):
                tally.note(speedometer.source, Kind.OUTLIER, 0.0)
            self._report(tally)

    def take_field(self, readings: Readings, tally: Tally) -> None:
        if not self.eskf.north.magnetic.is_tied:
            self.eskf.tie_field(readings.magnetometer.field)
            self._report(tally)

    def remember(self, dt: float, readings: Readings) -> None:
        self.eskf.north.is_aided = True

    def take_fix(self, readings: Readings, age: float, tally: Tally) -> None:
        position, given = readings.receiver.position, readings.receiver.position_variance
        if self.last_fix != ZERO:
            self.place = add(self.place, displacement(self.last_fix, position))
        self.last_fix, variance = position, min(max(given, 1e-4), 1e4) if given > 0.0 else _USUAL_FIX**2
        self.eskf.north.gnss.fix.put(self.place, (variance, variance, math.inf), self.eskf.north.history.time - age)

    def take_velocity(self, readings: Readings, age: float, tally: Tally) -> None:
        receiver = readings.receiver
        self.eskf.north.gnss.velocity.put(
            receiver.velocity, receiver.velocity_variance, self.eskf.north.history.time - age
        )

    def takes_attitude_now(self, age: float) -> bool:
        return True

    def take_attitude(self, readings: Readings, age: float, offset: float, tally: Tally) -> None:
        heading = self.eskf.north.heading
        heading.offset = offset
        heading.message.put(readings.antennas.angles, readings.antennas.variance, self.eskf.north.history.time - age)

    def take_pose(self, readings: Readings, age: float, tally: Tally) -> None:
        eskf, poses = self.eskf, readings.poses
        if poses.is_command:
            eskf.set_pose(poses.quat, poses.variance)
            self.sender = Source.SET_POSE
            self._report(tally)
            self.heading_record.hear(HeadingSource.EXTERNAL_POSE, tally)
        else:
            eskf.north.pose.message.put(
                to_euler(poses.quat), (math.inf, math.inf, poses.variance), eskf.north.history.time - age
            )

    def review(self, dt: float, readings: Readings, tally: Tally) -> None:
        record = self.heading_record
        record.age(dt, tally)
        was_fleeting = record.origin == HeadingSource.GNSS_ATTITUDE and record.gnss_was_fleeting()
        if was_fleeting and readings.magnetometer.is_live():
            tally.request = Request.RESTART

    def set_declination(self, change: float, tally: Tally) -> None:
        self.eskf.change_declination(change)
        self.sender = Source.FIX
        self._report(tally)

    def _report(self, tally: Tally) -> None:
        found, record = self.eskf.findings, self.heading_record
        strongest = HeadingSource.NONE
        for finding, source, sender in _SOURCES:
            if found.has(finding):
                strongest, self.sender = source, sender if source >= record.source else self.sender
        if self.eskf.bank.is_searching and strongest < HeadingSource.GNSS_MOTION:
            self.sender = Source.VELOCITY if self.eskf.north.gnss.velocity.taken_at > 0.0 else Source.FIX
        if found.has(Finding.YAW_STEPPED):
            tally.note(self.sender, Kind.HEADING_SET, found.value(Finding.YAW_STEPPED))
        elif record.origin == HeadingSource.NONE and strongest != HeadingSource.NONE:
            tally.note(self.sender, Kind.HEADING_SET, 0.0)
        for finding, source, _ in _SOURCES:
            if found.has(finding):
                record.hear(source, tally)
        for finding, sender, kind in _FAULTS:
            if found.has(finding):
                tally.note(sender, kind, found.value(finding))
        found.bits = 0
