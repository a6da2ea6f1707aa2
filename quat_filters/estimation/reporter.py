"""Drive the default filter. It judges rest, the field and its heading itself, so its findings only become events."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW, HeadingRecord
from quat_filters.estimation.inputs.inertial.glitches import Glitches
from quat_filters.estimation.inputs.readings import Readings
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.learning.summary import summarise
from quat_filters.filters.base import Sample, Vehicle
from quat_filters.filters.eskf import Eskf, aids, tuning
from quat_filters.filters.eskf.voting.bank import Premise
from quat_filters.geometry.geodesy import displacement
from quat_filters.geometry.quaternion import Quaternion, to_euler
from quat_filters.geometry.vector import Y_AXIS, ZERO, Matrix, Vector, add, advance, scale
from quat_filters.numerics import Array

_OVERRUN = 0.3  # of its range, by which a sensor that clips may be overrun
_SHAKEN_TILT = 0.6  # rad by which one sample of a moving robot may lean
_USUAL_FIX = 1.5  # m, the error of a fix that gives none

_VEHICLES = Vehicle.GENERIC, Vehicle.GROUND, Vehicle.FIXED_WING, Vehicle.MULTIROTOR  # in the order of their aids

# Each sensor's aid and input, and for the sources of yaw what the heading then rests on, from weakest to strongest.
_SENSORS = (
    (aids.WHEELS, Source.WHEELS, HeadingSource.NONE),
    (aids.AIRSPEED, Source.AIRSPEED, HeadingSource.NONE),
    (aids.FIELD, Source.MAGNETOMETER, HeadingSource.MAGNETOMETER),
    (aids.FIX, Source.FIX, HeadingSource.GNSS_MOTION),
    (aids.VELOCITY, Source.VELOCITY, HeadingSource.GNSS_MOTION),
    (aids.HEADING, Source.ATTITUDE, HeadingSource.GNSS_ATTITUDE),
    (aids.POSE, Source.POSE, HeadingSource.EXTERNAL_POSE),
)


@dataclass(slots=True)
class Reporter:
    """A `Driver`."""

    reads_held_field: ClassVar[bool] = False

    eskf: Eskf
    heading_record: HeadingRecord = field(default_factory=HeadingRecord)
    glitches: Glitches = field(default_factory=Glitches)
    sender: Source = Source.MAGNETOMETER  # the input that last steered the yaw
    modelled: Vehicle = Vehicle.GENERIC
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
        return math.sin(self.eskf.epoch.declination), math.cos(self.eskf.epoch.declination), 0.0

    def is_at_rest(self) -> bool:
        return self.eskf.epoch.standstill.is_resting

    def vehicle(self) -> Vehicle:
        return self.modelled

    def is_disturbed(self) -> bool:
        return self.eskf.findings.is_disturbed

    def knows_velocity(self) -> bool:
        return self.eskf.bank.leader().has_gnss

    def rests_on_antennas(self) -> bool:
        leader = self.eskf.bank.leader()
        is_borne_out = leader.keeps_yaw(aids.HEADING) and leader.consistent_for > tuning.LIFETIME
        return aids.has(leader.started, aids.HEADING) and not is_borne_out

    def has_field(self) -> bool:
        return self.eskf.epoch.has_compass

    def summarise(self, summary: Array) -> bool:
        has_news, self.eskf.has_news = self.eskf.has_news, False
        if has_news:
            summarise(self.eskf, summary)
        return has_news

    def catch_up(self) -> None:
        if self.eskf.stages_due > 0:
            self.eskf.catch_up()

    def forget_field(self) -> None:
        self.eskf.epoch.has_compass = False

    def keeps_attitude(self, tilt: float) -> bool:
        """The clock may have been set, or a bag sought in. The filter doubts its attitude, and lets the aids decide."""
        if tilt < _SHAKEN_TILT:
            self.eskf.doubt_attitude(tilt**2, UNKNOWN_YAW)
        return tilt < _SHAKEN_TILT

    def forget_past(self, yaw_variance: float) -> None:
        """The filter has done so itself, as it aligned."""

    def step(self, dt: float, readings: Readings, tally: Tally) -> None:
        eskf, gyro = self.eskf, self.glitches.believable(readings.gyro, dt, tally)
        knock = readings.knock + self.glitches.missed_turn(dt, tally)
        if knock > 0.0 or readings.clipped_turn != ZERO or readings.clipped_push != ZERO:
            turn = advance((knock, knock, knock), readings.clipped_turn, _OVERRUN**2)
            eskf.miss(
                (min(turn[0], 1.0), min(turn[1], 1.0), min(turn[2], 1.0)), scale(readings.clipped_push, _OVERRUN**2)
            )
        field, is_new = readings.magnetometer.field, readings.magnetometer.is_new
        eskf.step(Sample(dt, gyro, readings.accel, field, is_new, is_new, Y_AXIS, math.nan, math.nan, False))
        if eskf.has_news:
            self.modelled = _VEHICLES[max(eskf.bank.leader().model - aids.CRUISE, 0)]
            self._report(tally)

    def take_field(self, readings: Readings, tally: Tally) -> None:
        if not self.eskf.epoch.has_compass:
            self.eskf.tie_field(readings.magnetometer.field)
            self._report(tally)

    def remember(self, dt: float, readings: Readings) -> None:
        self.eskf.epoch.is_aided = True

    def take_speed(self, readings: Readings, age: float) -> None:
        sensor = readings.speedometer
        variance = 0.0 if math.isnan(sensor.variance) else sensor.variance
        aid = aids.WHEELS if sensor.source == Source.WHEELS else aids.AIRSPEED
        self.eskf.epoch.put(aid, (sensor.speed, 0.0, 0.0), (variance, math.inf, math.inf), age)

    def take_fix(self, readings: Readings, age: float, tally: Tally) -> None:
        position, given = readings.receiver.position, readings.receiver.position_variance
        if self.last_fix != ZERO:
            self.place = add(self.place, displacement(self.last_fix, position))
        self.last_fix, variance = position, min(max(given, 1e-4), 1e4) if given > 0.0 else _USUAL_FIX**2
        self.eskf.epoch.put(aids.FIX, self.place, (variance, variance, math.inf), age)

    def take_velocity(self, readings: Readings, age: float, tally: Tally) -> None:
        self.eskf.epoch.put(aids.VELOCITY, readings.receiver.velocity, readings.receiver.velocity_variance, age)

    def takes_attitude_now(self, age: float) -> bool:
        return True

    def take_attitude(self, readings: Readings, age: float, offset: float, tally: Tally) -> None:
        self.eskf.epoch.heading_offset = offset
        self.eskf.epoch.put(aids.HEADING, readings.antennas.angles, readings.antennas.variance, age)

    def take_pose(self, readings: Readings, age: float, tally: Tally) -> None:
        eskf, poses = self.eskf, readings.poses
        if poses.is_command:
            eskf.set_pose(poses.quat, poses.variance)
            self.sender = Source.SET_POSE
            self._report(tally)
            self.heading_record.hear(HeadingSource.EXTERNAL_POSE, tally)
        else:
            self.eskf.epoch.put(aids.POSE, to_euler(poses.quat), (math.inf, math.inf, poses.variance), age)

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
        found = self.eskf.findings
        self._report_yaw(tally)
        for aid, source, _ in _SENSORS:
            innovation = float(found.innovations[aid])
            if aids.has(found.rejected, aid) and aid != aids.FIELD:
                tally.note(source, Kind.FROZEN if aids.has(found.frozen, aid) else Kind.OUTLIER, innovation)
        for source, kind, size in (
            (Source.MAGNETOMETER, Kind.FIELD_CHANGED, found.field_change),
            (Source.MAGNETOMETER, Kind.FIELD_DISTURBED, found.disturbance),
            (Source.MAGNETOMETER, Kind.FIELD_FOLLOWS_MOTORS, found.motor_field),
            (Source.IMU, Kind.TILT_LOST, found.lost_tilt),
            (Source.IMU, Kind.BIAS_LOST, found.bias_step),
            (Source.IMU, Kind.GYRO_REVERSED if found.gyro_gain < 0.0 else Kind.GYRO_SCALE, found.gyro_gain),
            (Source.IMU, Kind.ALIASED, found.aliasing),
            (Source.IMU, Kind.STALE_STATE, found.stale_bias),
        ):
            if not math.isnan(size):
                tally.note(source, kind, size)
        found.clear()

    def _report_yaw(self, tally: Tally) -> None:
        found, record, strongest = self.eskf.findings, self.heading_record, HeadingSource.NONE
        for aid, sender, source in _SENSORS:
            if aids.has(found.steered, aid):
                strongest, self.sender = source, sender if source >= record.source else self.sender
        if self.eskf.bank.at(0).premise == Premise.NORTH and strongest < HeadingSource.GNSS_MOTION:
            self.sender = Source.VELOCITY if self.eskf.bank.leader().uses(aids.VELOCITY) else Source.FIX
        if not math.isnan(found.yaw_step):
            tally.note(self.sender, Kind.HEADING_SET, found.yaw_step)
        elif record.origin == HeadingSource.NONE and strongest != HeadingSource.NONE:
            tally.note(self.sender, Kind.HEADING_SET, 0.0)
        for aid, _, source in _SENSORS:
            if aids.has(found.steered, aid):
                record.hear(source, tally)
