"""One IMU sample's way through the estimator. All of it is numerical code."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log, Request
from quat_filters.estimation.inputs.clock import Clock
from quat_filters.estimation.inputs.imu import Clipping, Imu, doubt_of_knocks
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.monitor import Monitor
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Estimation
from quat_filters.estimation.supervision.attitude_aid import AttitudeAid
from quat_filters.estimation.supervision.motion_aid import MotionAid
from quat_filters.estimation.supervision.pose_aid import PoseAid
from quat_filters.estimation.supervision.track import FIRST_TILT, UNKNOWN_YAW, Track
from quat_filters.estimation.supervision.watchdog import LOST_TILT, Levelling, Watchdog
from quat_filters.filters.base import Sample
from quat_filters.geometry.frames import GRAVITY, from_gravity, from_gravity_and_field, lean, level_with
from quat_filters.geometry.quaternion import Quaternion, integrate, rotate
from quat_filters.geometry.vector import ZERO, Vector, blend, norm, squared, subtract

_AIRSPEED_HOLD = 1.0  # s
_STILL = 0.02  # rad/s


@dataclass(slots=True)
class Core:
    settings: Estimation
    imu: Imu
    clock: Clock
    clipping: Clipping
    track: Track
    start_yaw: float
    world: Quaternion  # from ENU to the output
    log: Log = field(default_factory=Log)
    monitor: Monitor = field(default_factory=Monitor)
    levelling: Levelling = field(default_factory=Levelling)
    watchdog: Watchdog = field(default_factory=Watchdog)
    attitude_aid: AttitudeAid = field(default_factory=AttitudeAid)
    motion_aid: MotionAid = field(default_factory=MotionAid)
    pose_aid: PoseAid = field(default_factory=PoseAid)
    fields: Inbox = field(default_factory=lambda: Inbox(Source.MAGNETOMETER))
    fixes: Inbox = field(default_factory=lambda: Inbox(Source.FIX))
    velocities: Inbox = field(default_factory=lambda: Inbox(Source.VELOCITY))
    attitudes: Inbox = field(default_factory=lambda: Inbox(Source.ATTITUDE))
    airspeeds: Inbox = field(default_factory=lambda: Inbox(Source.AIRSPEED))
    temperatures: Inbox = field(default_factory=lambda: Inbox(Source.TEMPERATURE))
    wheel_speeds: Inbox = field(default_factory=lambda: Inbox(Source.WHEELS))
    poses: Inbox = field(default_factory=lambda: Inbox(Source.POSE))
    set_poses: Inbox = field(default_factory=lambda: Inbox(Source.SET_POSE))
    is_aided: bool = False  # whether any input but the magnetometer has spoken; until then they cost nothing
    gyro: Vector = ZERO  # the latest good sample, in the body frame
    accel: Vector = ZERO
    airspeed_variance: float = math.nan
    airspeed_at: float = 0.0
    declination: float = 0.0
    knows_declination: bool = False
    declination_place: Vector = (math.nan, math.nan, math.nan)  # where it was last looked up

    def inbox(self, source: int) -> Inbox:
        inboxes = self.fields, self.fixes, self.velocities, self.attitudes, self.airspeeds, self.temperatures
        return (*inboxes, self.wheel_speeds, self.poses, self.set_poses)[source - 1]

    def add_imu(self, stamp: float, raw_gyro: Vector, raw_accel: Vector) -> None:
        log, track = self.log, self.track
        log.stamp = stamp if math.isfinite(stamp) else log.stamp
        if not self.imu.accepts(stamp, raw_gyro, raw_accel, log):
            return
        dt = self.clock.advance(stamp, log)
        if log.request >= Request.REWIND or (dt == 0.0 and track.aligned):
            return
        log.now += dt
        if self.is_aided:
            self._take_slow_inputs()
        gyro, accel = self.imu.correct(raw_gyro, raw_accel)
        if self.clock.gap > 0.0 and track.aligned:
            self._bridge_gap(gyro, accel, dt)
        doubt = self.clipping.doubt(raw_gyro, dt, log) + doubt_of_knocks(self.accel, accel, dt)
        self.gyro, self.accel = gyro, accel

        self._take_fields(dt)
        if not track.aligned:
            self._align()
        elif self.settings.stateless:
            self._follow_sensors()
        else:
            self._step(dt, doubt)
        if track.aligned and track.compass.is_new:
            self._watch_field()
        if self.is_aided:
            self._take_gnss(dt)
        if self.monitor.add(dt, gyro, accel):
            self._review()

    def _align(self) -> None:
        if self.monitor.shows_gravity(self.accel, self.log):
            # The more lively the first sample, the further it may be from gravity.
            liveliness = (norm(self.accel) / GRAVITY - 1) ** 2 + squared(self.gyro) / 25
            quat = from_gravity(self.accel, self.start_yaw)
            self.track.align(quat, min(FIRST_TILT + liveliness, 1.0), Source.IMU, self.log)

    def _follow_sensors(self) -> None:
        compass = self.track.compass
        quat = from_gravity(self.accel, self.start_yaw)
        if compass.is_live():
            quat = from_gravity_and_field(self.accel, compass.field, compass.reference)
        self.track.filter.align(quat, 0.1**2, 0.2**2)

    def _step(self, dt: float, doubt: float) -> None:
        track, compass = self.track, self.track.compass
        if doubt > 0.0:
            track.filter.doubt(doubt)
        self.levelling.add(dt, subtract(self.gyro, track.filter.gyro_bias), self.accel)
        has_field = track.field_tied and compass.is_live()
        sample = Sample(
            dt,
            self.gyro,
            self.accel,
            compass.field if has_field else ZERO,
            has_field,
            has_field and compass.is_new,
            compass.reference,
            self.motion_aid.forward_speed if track.filter.takes_airspeed else math.nan,
            self.airspeed_variance,
            self.monitor.steady and not (self.is_aided and self._may_be_turning()),
        )
        track.filter.step(sample)

    def _may_be_turning(self) -> bool:
        """A slow turn looks like rest with a bias. Where GNSS can tell them apart, it is left to do so."""
        return (
            self.motion_aid.is_moving(self.log.now)
            or self.log.now - max(self.attitude_aid.mirror.time, self.pose_aid.time) < 3.0
        )

    def _bridge_gap(self, gyro: Vector, accel: Vector, dt: float) -> None:
        """Guess the rotation in a gap from the samples at its ends, and start again with the doubt that this leaves."""
        filter_, gap = self.track.filter, self.clock.gap
        rate = subtract(blend(self.gyro, gyro, 0.5), filter_.gyro_bias)
        quat = integrate(filter_.quat, rate, gap - dt if gap < 2.0 else 0.0)
        tilt = lean(quat, accel)
        if math.isinf(gap) and tilt < 0.1:
            return  # The clock was set, and nothing says that time has passed.
        error = tilt + (0.5 * norm(rate) + 0.5 * norm(subtract(gyro, self.gyro)) + 0.02) * min(gap, 10.0)
        variance = min(error**2, UNKNOWN_YAW)
        tilt_variance, yaw_variance = filter_.covariance[0][0] + variance, filter_.covariance[2][2] + variance
        if tilt > LOST_TILT and abs(norm(accel) - GRAVITY) < 0.2 * GRAVITY:
            quat = level_with(quat, accel)
        filter_.align(quat, min(tilt_variance, 1.0), min(yaw_variance, UNKNOWN_YAW))
        self.track.trim_variance += variance
        self.track.aligned_at, self.track.history.stored, self.track.compass.age = self.log.now, 0, math.inf

    def _take_fields(self, dt: float) -> None:
        compass, rate = self.track.compass, subtract(self.gyro, self.track.filter.gyro_bias)
        compass.is_new = False
        while self.fields.take(self.clock, self.log):
            if self.settings.use_mag:
                compass.take(self.fields.vector(0), self.fields.age, rate, self.log)
        if not compass.is_new:
            compass.carry(rate, dt)

    def _watch_field(self) -> None:
        track = self.track
        track.compass.look(track.filter.quat, track.filter.hard_iron, self.log)
        if not track.field_tied:
            track.tie_field(self.log)

    def _take_slow_inputs(self) -> None:
        log = self.log
        while self.temperatures.take(self.clock, log):
            if -100.0 < self.temperatures.value(0) < 200.0:
                self.imu.warming = self.temperatures.value(0) - self.imu.calibration.gyro_temperature
            else:
                log.note(Source.TEMPERATURE, Kind.OUT_OF_RANGE, self.temperatures.value(0))
        self._take_speeds(self.airspeeds)
        self._take_speeds(self.wheel_speeds)
        if log.now - self.airspeed_at > _AIRSPEED_HOLD:
            self.motion_aid.forward_speed = math.nan

    def _take_speeds(self, inbox: Inbox) -> None:
        log = self.log
        while inbox.take(self.clock, log):
            speed, variance = inbox.value(0), inbox.value(1)
            if abs(speed) < 1000.0 and 0.0 <= variance < 1000.0:
                self.motion_aid.forward_speed, self.airspeed_at = speed, log.now
                self.airspeed_variance = variance if variance > 0.0 else math.nan
            else:
                log.note(inbox.source, Kind.INVALID, 0.0)

    def _take_gnss(self, dt: float) -> None:
        track, log, settings = self.track, self.log, self.settings
        if not track.aligned:
            while self.monitor.refused > 0 and self.attitudes.take(self.clock, log):
                self.attitude_aid.take(self.attitudes, 0.0, settings, track, log)
            return
        poses = self.poses.received + self.set_poses.received
        if self.fixes.received + self.velocities.received + self.attitudes.received + poses == 0:
            return
        track.history.add(dt, subtract(self.gyro, track.filter.gyro_bias), self.accel)
        if self.attitudes.received > 0:
            self.attitude_aid.mirror.gyro_turn += rotate(track.filter.quat, self.gyro)[2] * dt
        while self.fixes.take(self.clock, log):
            if self.motion_aid.take_fix(self.fixes, self.fixes.age + settings.gnss_delay, track, log):
                self._ask_for_declination()
        while self.velocities.take(self.clock, log):
            age = self.velocities.age + settings.gnss_delay
            self.motion_aid.take_velocity(self.velocities, age, settings.velocity_stddev**2, track, log)
        while self.attitudes.take(self.clock, log):
            age = self.attitudes.age + settings.gnss_delay
            if track.history.reaches(age) and track.source < HeadingSource.EXTERNAL_POSE:
                self.attitude_aid.take(self.attitudes, age, settings, track, log)
        for inbox in (self.poses, self.set_poses):
            while inbox.take(self.clock, log):
                self.pose_aid.take(inbox, settings.pose_stddev**2, track, log)

    def _ask_for_declination(self) -> None:
        moved = subtract(self.motion_aid.position, self.declination_place)
        is_near = abs(moved[0]) + abs(moved[1]) < 0.5  # degrees
        is_wanted = math.isnan(self.settings.declination) and self.track.field_tied
        if is_wanted and not is_near and self.log.request == Request.NONE:
            self.log.request = Request.DECLINATION

    def _review(self) -> None:
        """Look back over a window: at rest, at the heading's source, and at whether the filter has lost its way."""
        monitor, track, log = self.monitor, self.track, self.log
        duration = monitor.time
        monitor.close_window(log)
        if not track.aligned:
            return
        rate = norm(subtract(monitor.gyro, track.filter.gyro_bias))
        track.at_rest = monitor.steady and rate < _STILL and not self.motion_aid.is_moving(log.now)
        if track.field_tied and track.compass.is_live() and not track.compass.disturbed:
            track.hear(HeadingSource.MAGNETOMETER, log)
        track.age(duration, log)

        self.levelling.review(track)
        self.watchdog.review(duration, monitor, self._may_be_turning(), track, log)
        is_weightless = monitor.gravity_missing and log.now - self.attitude_aid.tilt_at > 60.0
        if is_weightless or (track.compass.is_live() and track.gnss_was_fleeting()):
            log.request = Request.RESTART
