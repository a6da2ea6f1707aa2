"""One IMU sample's way through the estimator. All of it is numerical code."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.driver import Driver
from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW
from quat_filters.estimation.inputs.clock import Clock
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.inertial.clipping import Clipping
from quat_filters.estimation.inputs.inertial.imu import Imu, doubt_of_knocks
from quat_filters.estimation.inputs.inertial.levelling import FIRST_TILT, Levelling
from quat_filters.estimation.inputs.readings import Readings
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.learning import summary
from quat_filters.estimation.parameters import Estimation
from quat_filters.geometry.frames import GRAVITY, LOST_TILT, from_gravity, from_gravity_and_field, lean, level_with
from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_euler,
    from_yaw,
    integrate,
    multiply,
    rotate,
)
from quat_filters.geometry.vector import ZERO, Vector, blend, norm, squared, subtract
from quat_filters.numerics import Array, zeros

_UNSEEN_TURN = 0.5  # rad/sqrt(s), while the IMU is frozen


@dataclass(slots=True)
class Pipeline:
    settings: Estimation
    imu: Imu
    clock: Clock
    gyro_clipping: Clipping
    accel_clipping: Clipping
    driver: Driver
    start_yaw: float
    world: Quaternion  # from ENU to the output
    readings: Readings = field(default_factory=Readings)
    tally: Tally = field(default_factory=Tally)
    levelling: Levelling = field(default_factory=Levelling)
    fields: Inbox = field(default_factory=lambda: Inbox(Source.MAGNETOMETER))
    fixes: Inbox = field(default_factory=lambda: Inbox(Source.FIX))
    velocities: Inbox = field(default_factory=lambda: Inbox(Source.VELOCITY))
    attitudes: Inbox = field(default_factory=lambda: Inbox(Source.ATTITUDE))
    airspeeds: Inbox = field(default_factory=lambda: Inbox(Source.AIRSPEED))
    temperatures: Inbox = field(default_factory=lambda: Inbox(Source.TEMPERATURE))
    wheel_speeds: Inbox = field(default_factory=lambda: Inbox(Source.WHEELS))
    poses: Inbox = field(default_factory=lambda: Inbox(Source.POSE))
    set_poses: Inbox = field(default_factory=lambda: Inbox(Source.SET_POSE))
    summary: Array = zeros(summary.SIZE)
    has_new_summary: bool = False
    is_aided: bool = False  # whether any input but the magnetometer has spoken; until then they cost nothing
    is_aligned: bool = False
    aligned_at: float = 0.0
    # The attitude before the last gap was bridged, with its variances of tilt and yaw, and after.
    unbridged: Quaternion = IDENTITY
    unbridged_variances: tuple[float, float] = (0.0, 0.0)
    bridged: Quaternion = IDENTITY
    declination: float = 0.0
    knows_declination: bool = False
    declination_place: Vector = (math.nan, math.nan, math.nan)  # where it was last looked up

    def inbox(self, source: int) -> Inbox:
        inboxes = self.fields, self.fixes, self.velocities, self.attitudes, self.airspeeds, self.temperatures
        return (*inboxes, self.wheel_speeds, self.poses, self.set_poses)[source - 1]

    def add_imu(self, stamp: float, raw_gyro: Vector, raw_accel: Vector) -> None:
        self.driver.catch_up()
        self.has_new_summary = False
        if not self._is_sound(stamp, raw_gyro, raw_accel):
            return
        dt = self.clock.advance(stamp, self.tally)
        if self.tally.request >= Request.REWIND or (dt == 0.0 and self.is_aligned):
            return
        self.tally.now += dt
        if self.is_aided:
            self._take_temperature_and_speed(dt)
        gyro, accel = self.imu.correct(raw_gyro, raw_accel)
        if self.clock.gap != 0.0 and self.is_aligned:
            self._bridge_gap(gyro, accel, dt)
        self._watch_ranges(raw_gyro, raw_accel, accel, dt)
        self.readings.gyro, self.readings.accel = gyro, accel
        self._take_fields(dt)
        self._advance_filter(dt)
        if self.is_aided:
            self._remember_motion(dt)
        if self.tally.waiting > 0:
            self._take_gnss_and_poses()
        self._review(dt)

    def _is_sound(self, stamp: float, gyro: Vector, accel: Vector) -> bool:
        self.tally.stamp = stamp if math.isfinite(stamp) else self.tally.stamp
        if not self.imu.accepts(stamp, gyro, accel, self.tally):
            return False
        if self.imu.is_frozen(stamp, gyro, accel, self.tally):
            self.driver.filter().doubt(_UNSEEN_TURN**2 * self.clock.period * (self.driver.covariance()[0][0] < 1.0))
            return False
        return True

    def _take_temperature_and_speed(self, dt: float) -> None:
        tally, speedometer = self.tally, self.readings.speedometer
        speedometer.expire(tally.now)
        if tally.waiting == 0:
            return
        while self.temperatures.take(self.clock, tally):
            if -100.0 < self.temperatures.value(0) < 200.0:
                self.imu.warming = self.temperatures.value(0) - self.imu.calibration.gyro_temperature
            else:
                tally.note(Source.TEMPERATURE, Kind.OUT_OF_RANGE, self.temperatures.value(0))
        for inbox in (self.airspeeds, self.wheel_speeds):
            while inbox.take(self.clock, tally):
                if speedometer.takes(inbox, self.settings, tally):
                    self.driver.take_speed(self.readings, inbox.age - dt)

    def _bridge_gap(self, gyro: Vector, accel: Vector, dt: float) -> None:
        """Guess the rotation in a gap from the samples at its ends, and start again with the doubt that this leaves."""
        filter_, gap, before = self.driver.filter(), self.clock.gap, self.readings.gyro
        if gap < 0.0:
            self._undo_bridge()
            return
        self.unbridged, self.bridged = filter_.quat, filter_.quat
        self.unbridged_variances = filter_.covariance[0][0], filter_.covariance[2][2]
        rate = subtract(blend(before, gyro, 0.5), filter_.gyro_bias)
        quat = integrate(filter_.quat, rate, gap - dt if gap < 2.0 else 0.0)
        tilt = lean(quat, accel)
        if math.isinf(gap) and self.driver.keeps_attitude(tilt):
            return
        error = tilt + (0.5 * norm(rate) + 0.5 * norm(subtract(gyro, before)) + 0.02) * min(gap, 10.0)
        variance = min(error**2, UNKNOWN_YAW)
        tilt_variance, yaw_variance = filter_.covariance[0][0] + variance, filter_.covariance[2][2] + variance
        if tilt > LOST_TILT and abs(norm(accel) - GRAVITY) < 0.2 * GRAVITY:
            quat = level_with(quat, accel)
        filter_.align(quat, min(tilt_variance, 1.0), min(yaw_variance, UNKNOWN_YAW))
        self.driver.forget_past(variance)
        self.aligned_at, self.readings.magnetometer.age, self.bridged = self.tally.now, math.inf, quat

    def _undo_bridge(self) -> None:
        """The stamps have come back, so there was no gap."""
        filter_, (tilt_variance, yaw_variance) = self.driver.filter(), self.unbridged_variances
        since = multiply(conjugate(self.bridged), filter_.quat)
        filter_.align(multiply(self.unbridged, since), tilt_variance, yaw_variance)
        self.driver.forget_past(0.0)

    def _watch_ranges(self, raw_gyro: Vector, raw_accel: Vector, accel: Vector, dt: float) -> None:
        readings = self.readings
        turn, push = self.gyro_clipping.missed(raw_gyro, dt), self.accel_clipping.missed(raw_accel, dt)
        readings.knock = doubt_of_knocks(readings.accel, accel, dt)
        readings.clipped_turn, readings.clipped_push = ZERO, ZERO
        if self.gyro_clipping.duration > 0.0:
            readings.clipped_turn = self.imu.to_body(turn)
            self.tally.note(Source.IMU, Kind.GYRO_CLIPPED, max(abs(raw_gyro[0]), abs(raw_gyro[1]), abs(raw_gyro[2])))
        if self.accel_clipping.duration > 0.0:
            readings.clipped_push = self.imu.to_body(push)
            self.tally.note(Source.IMU, Kind.ACCEL_CLIPPED, 0.0)

    def _take_fields(self, dt: float) -> None:
        magnetometer, is_carried = self.readings.magnetometer, self.driver.reads_held_field or self.settings.stateless
        magnetometer.is_new = False
        if not (self.tally.waiting or magnetometer.is_late or is_carried):
            magnetometer.hold(dt)
            return
        rate = subtract(self.readings.gyro, self.driver.filter().gyro_bias)
        magnetometer.remember(rate, self.readings.accel, dt)
        while self.fields.take(self.clock, self.tally):
            if self.settings.use_mag:
                magnetometer.take(self.fields.vector(0), self.fields.age, rate, self.tally)
        if not magnetometer.is_new:
            magnetometer.hold(dt)
            if is_carried:
                magnetometer.carry(rate, dt)

    def _advance_filter(self, dt: float) -> None:
        driver, readings = self.driver, self.readings
        if not self.is_aligned:
            if readings.monitor.shows_gravity(readings.gyro, readings.accel, self.tally):
                # The more lively the first sample, the further it may be from gravity.
                liveliness = (norm(readings.accel) / GRAVITY - 1) ** 2 + squared(readings.gyro) / 25
                self._align(from_gravity(readings.accel, self.start_yaw), min(FIRST_TILT + liveliness, 1.0), Source.IMU)
        elif self.settings.stateless:
            quat = from_gravity(readings.accel, self.start_yaw)
            if readings.magnetometer.is_live():
                quat = from_gravity_and_field(readings.accel, readings.magnetometer.field, driver.north())
            driver.filter().align(quat, 0.1**2, 0.2**2)
        else:
            if self.levelling.is_open():
                self.levelling.add(dt, subtract(readings.gyro, driver.filter().gyro_bias), readings.accel)
            driver.step(dt, readings, self.tally)
            self.has_new_summary = driver.summarise(self.summary)
        if self.is_aligned and readings.magnetometer.is_new:
            driver.take_field(readings, self.tally)

    def _align(self, quat: Quaternion, tilt_variance: float, sender: Source) -> None:
        """Start the filter. Its yaw is exact by definition, until a heading source gives it a meaning."""
        self.driver.filter().align(quat, tilt_variance, 1e-6)
        self.is_aligned, self.aligned_at = True, self.tally.now
        self.tally.note(sender, Kind.ALIGNED, 0.0)

    def _remember_motion(self, dt: float) -> None:
        """GNSS and poses are compared with the motion since their own time."""
        gnss = self.fixes.received + self.velocities.received + self.attitudes.received
        if self.is_aligned and gnss + self.poses.received + self.set_poses.received > 0:
            self.driver.remember(dt, self.readings)
        if self.is_aligned and self.attitudes.received > 0:
            self.readings.antennas.mirror.gyro_turn += rotate(self.driver.filter().quat, self.readings.gyro)[2] * dt

    def _take_gnss_and_poses(self) -> None:
        driver, readings, tally, settings = self.driver, self.readings, self.tally, self.settings
        if not self.is_aligned:
            while readings.monitor.refused > 0 and self.attitudes.take(self.clock, tally):
                self._take_attitude(0.0)
            return
        while self.fixes.take(self.clock, tally):
            if readings.receiver.takes_fix(self.fixes, tally):
                driver.take_fix(readings, self.fixes.age + settings.gnss_delay, tally)
                self._ask_for_declination()
        while self.velocities.take(self.clock, tally):
            if readings.receiver.takes_velocity(self.velocities, settings.velocity_stddev**2, tally):
                driver.take_velocity(readings, self.velocities.age + settings.gnss_delay, tally)
        while self.attitudes.take(self.clock, tally):
            if driver.takes_attitude_now(self.attitudes.age + settings.gnss_delay):
                self._take_attitude(self.attitudes.age + settings.gnss_delay)
        for inbox in (self.poses, self.set_poses):
            while inbox.take(self.clock, tally):
                if readings.poses.takes(inbox, settings.pose_stddev**2, tally):
                    delay = 0.0 if readings.poses.is_command else settings.pose_delay
                    turn = norm(readings.gyro) * abs(inbox.age + delay)
                    if readings.poses.fits_gravity(driver.attitude(), driver.covariance(), turn, tally):
                        driver.take_pose(readings, inbox.age + delay, tally)

    def _take_attitude(self, age: float) -> None:
        antennas, tally, offset = self.readings.antennas, self.tally, self.settings.heading_offset
        if not antennas.takes(self.attitudes, self.settings, tally):
            return
        tilt_variance = antennas.variance[0] + antennas.variance[1]
        has_tilt = self.driver.filter().takes_attitude and tilt_variance < math.inf
        antennas.tilt_at = tally.now if has_tilt else antennas.tilt_at
        if not self.is_aligned:
            if has_tilt:  # A weightless body has no other way to start.
                self._align(multiply(from_euler(antennas.angles), from_yaw(-offset)), tilt_variance, Source.ATTITUDE)
        elif not antennas.is_mirrored(tally):
            self.driver.take_attitude(self.readings, age, offset, tally)
        elif self.driver.rests_on_antennas():
            tally.request = Request.RESTART  # It has already misled the yaw, and perhaps the bias.

    def _ask_for_declination(self) -> None:
        moved = subtract(self.readings.receiver.position, self.declination_place)
        is_near = abs(moved[0]) + abs(moved[1]) < 0.5  # degrees
        is_wanted = math.isnan(self.settings.declination) and self.driver.has_field()
        if is_wanted and not is_near and self.tally.request == Request.NONE:
            self.tally.request = Request.DECLINATION

    def _review(self, dt: float) -> None:
        """Once a window is full, look back at whether the IMU makes sense, and the first tilt did."""
        driver, readings, tally = self.driver, self.readings, self.tally
        if not readings.monitor.add(dt, readings.gyro, readings.accel):
            return
        duration, filter_ = readings.monitor.time, driver.filter()
        readings.monitor.close_window(tally)
        if not self.is_aligned:
            return
        if (
            self.levelling.contradicts(filter_.quat, driver.knows_velocity())
            and driver.record().origin <= HeadingSource.MAGNETOMETER
        ):
            filter_.align(level_with(filter_.quat, self.levelling.push), FIRST_TILT, filter_.covariance[2][2])
            driver.forget_field()
        driver.review(duration, readings, tally)
        if readings.monitor.gravity_missing and tally.now - readings.antennas.tilt_at > 60.0:
            tally.request = Request.RESTART
