"""The filter's cycle: integrate every sample, and once in each epoch predict, correct, vote and publish."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.base import Filter, Sample
from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.aids import pose, speed
from quat_filters.filters.eskf.detectors.compass import CompassWatch
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.priors.defaults import Priors
from quat_filters.filters.eskf.priors.stored import Stored
from quat_filters.filters.eskf.priors.widening import widen_priors
from quat_filters.filters.eskf.propagation import Propagator
from quat_filters.filters.eskf.state import (
    ACCEL_BIAS,
    AIDING,
    ATTITUDE,
    GYRO_BIAS,
    HARD_IRON,
    MAP,
    NORTH,
    YAW,
)
from quat_filters.filters.eskf.subfilters.correction import correct
from quat_filters.filters.eskf.subfilters.selection import choose_aids
from quat_filters.filters.eskf.subfilters.starting import start_field
from quat_filters.filters.eskf.voting.bank import SLOTS, Bank, Hypothesis, Premise
from quat_filters.filters.eskf.voting.findings import Findings
from quat_filters.filters.eskf.voting.guesses import Guesses, doubt_stored
from quat_filters.filters.eskf.voting.models import Models
from quat_filters.filters.eskf.voting.rivals import Rivals
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, from_yaw, multiply, rotate, rotate_back
from quat_filters.geometry.vector import (
    Z_AXIS,
    ZERO,
    Vector,
    accumulate,
    add,
    apply,
    diagonal,
    norm,
    squared,
    subtract,
)

_SELECTION, _DONE = -1, -2  # Between these stages of an epoch's work, each sub-filter has one: its rank.
_FAST = 15  # samples in an epoch


@dataclass(slots=True)
class Eskf(Filter):
    takes_attitude = True
    takes_airspeed = True

    parameters: Parameters = field(default_factory=Parameters)
    epoch: Epoch = field(default_factory=Epoch)
    bank: Bank = field(default_factory=Bank)
    guesses: Guesses = field(default_factory=Guesses)
    models: Models = field(default_factory=Models)
    rivals: Rivals = field(default_factory=Rivals)
    propagator: Propagator = field(default_factory=Propagator)
    fusion: Fusion = field(default_factory=Fusion)
    priors: Priors = field(default_factory=Priors)
    stored: Stored = field(default_factory=Stored)
    compass: CompassWatch = field(default_factory=CompassWatch)
    findings: Findings = field(default_factory=Findings)
    start: Quaternion = IDENTITY  # the published attitude at the open epoch's start
    earlier_start: Quaternion = IDENTITY  # and at that of the epoch before
    accel_bias: Vector = ZERO
    has_started: bool = False
    stage: int = _DONE
    stages_due: int = 0
    has_news: bool = False  # whether an epoch has been concluded since the estimator last looked

    def __post_init__(self) -> None:
        self.priors.gyro_bias = self.gyro_bias

    def step(self, sample: Sample) -> None:
        epoch, sums, rate = self.epoch, self.epoch.open_sums, subtract(sample.gyro, self.gyro_bias)
        rate, force = subtract(rate, apply(self.gyro_scale, rate)), subtract(sample.accel, self.accel_bias)
        turn = sums.add(sample.dt, rate, force)
        self.quat = multiply(self.start, sums.turn)
        if epoch.is_aided:
            epoch.history.add_turn(sample.dt, turn, force)
        if sample.new_field:
            sums.add_field(sample.field)
        if sums.time + 0.37 * sample.dt >= tuning.EPOCH:  # An odd share, so that no common rate leaves it to rounding.
            self._finish()
            self._close_epoch()
            if epoch.sums.count < _FAST:
                self._finish()
        if self.stage != _DONE:
            self.stages_due = 1 + 2 * self.bank.count // epoch.sums.count

    def catch_up(self) -> None:
        """Behind a fast IMU, an epoch is worked off in stages between its samples, so that none of them waits long."""
        while self.stages_due > 0 and self.stage != _DONE:
            self.stages_due -= 1
            if self.stage == _SELECTION:
                self._select()
            elif self.stage < self.bank.count:
                self._predict_and_correct(self.bank.at(self.stage))
            else:
                self._conclude()
            self.stage = self.stage + 1 if self.stage != _DONE else _DONE
        self.stages_due = 0

    def _finish(self) -> None:
        self.stages_due = SLOTS + 2
        self.catch_up()

    def _select(self) -> None:
        self._watch_standstill()
        for rank in range(self.bank.count):
            choose_aids(self.bank.at(rank).filter, self.epoch)
        is_start = self.guesses.needs_speed and self.epoch.age < tuning.PROBATION
        self.guesses.put_up(self.bank, self.epoch, self.priors, self.fusion)
        self.models.put_up(self.bank, self.epoch)
        if is_start and not self.epoch.standstill.has_rested:
            doubt_stored(self.bank, self.priors)

    def _predict_and_correct(self, hypothesis: Hypothesis) -> None:
        self.propagator.propagate(hypothesis.filter.state, self.epoch, self.parameters)
        correct(hypothesis.filter, self.epoch, self.fusion, self.parameters.field_noise)
        # A wrong yaw may not excuse itself by a wider prior.
        if hypothesis.premise != Premise.NORTH or hypothesis.age > tuning.LIFETIME / 2:
            widen_priors(hypothesis.filter, self.epoch.age, self.fusion)

    def _conclude(self) -> None:
        bank, epoch = self.bank, self.epoch
        if bank.count > 1:
            self._vote()
        self._watch_compass()
        self.findings.gather(bank, epoch, self.covariance[0][0] + self.covariance[1][1])
        if self.stored.may_be_stale and epoch.age < 2 * tuning.MEMORY and bank.at(0).premise != Premise.SPEED:
            self.findings.stale_bias = self.stored.staleness(bank.leader().state, epoch.sums.time)
        self._settle_yaw()
        if epoch.standstill.is_sure and epoch.standstill.has_bias:
            self.priors.remember_bias(bank.leader().state.vector(GYRO_BIAS))
        self.rivals.put_up(bank, epoch, self.priors, self.fusion)
        self.stage, self.has_news = _DONE, True
        self._publish()

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self._finish()
        self.bank.keep(0)
        leader, state = self.bank.leader(), self.bank.leader().state
        if not self.has_started:
            self.priors.assume(leader, self.parameters, rotate_back(quat, Z_AXIS))
            self.priors.assume_lever_arms(state, self.vehicle)
            self.stored.assume(leader)
            if not self.stored.may_be_stale:
                self.priors.remember(state, GYRO_BIAS, AIDING - GYRO_BIAS)
        state.quat, state.is_relative = multiply(from_yaw(-state.value(MAP)), quat), True
        state.forget(ATTITUDE, 2, tilt_variance)
        state.forget(YAW, 1, yaw_variance)
        leader.model, leader.started, leader.has_searched = -1, leader.started & ~aids.GNSS, False
        self.has_started, self.guesses.needs_speed, self.epoch.history.stored = True, True, 0
        self.epoch.open_sums.clear()
        self._publish()

    def doubt(self, variance: float) -> None:
        self.miss((variance, variance, variance), ZERO)

    def doubt_attitude(self, tilt_variance: float, yaw_variance: float) -> None:
        """Keep the attitude, but let the aids find it anew."""
        self._finish()
        self.bank.keep(0)
        leader = self.bank.leader()
        leader.state.add_noise(ATTITUDE, 2, tilt_variance)
        leader.state.add_noise(YAW, 1, max(yaw_variance - leader.state.variance(YAW), 0.0))
        leader.started, leader.has_searched, leader.consistent_for = leader.started & ~aids.GNSS, False, 0.0
        self.epoch.open_sums.clear_fields()  # What came before would tie the old attitude down again.
        self.epoch.history.stored = 0
        self._publish_attitude()

    def miss(self, turn: Vector, push: Vector) -> None:
        """Allow for a turn and a change of velocity that the sensors missed. Both are variances on the body's axes."""
        sums, widest = self.epoch.open_sums, max(turn[0], turn[1], turn[2])
        sums.missed_turn, sums.missed_push = add(sums.missed_turn, turn), add(sums.missed_push, push)
        self.covariance = accumulate(self.covariance, diagonal(widest, widest, widest), 1.0)

    def tie_field(self, field: Vector) -> None:
        """The first magnetic field sets the yaw, at once."""
        self._finish()
        bank, epoch = self.bank, self.epoch
        if bank.at(0).premise == Premise.NORTH:
            bank.keep(0)
        for rank in range(bank.count):
            subfilter, state = bank.at(rank).filter, bank.at(rank).filter.state
            in_world = rotate(multiply(state.quat, epoch.open_sums.turn), subtract(field, state.vector(HARD_IRON)))
            if rank == 0 and not magnetic.shows_north(in_world):
                return
            # The field's dip makes an error of tilt about twice as large in yaw.
            variance = min(4 * state.variance(ATTITUDE) + 4 * tuning.COMPASS_ERROR**2, 0.25)
            start_field(subfilter, in_world, variance, epoch.declination, self.fusion)
        epoch.has_compass = True
        self.findings.steered |= 1 << aids.FIELD
        self._announce()

    def set_pose(self, attitude: Quaternion, variance: float) -> None:
        self._finish()
        for rank in range(self.bank.count):
            subfilter, state = self.bank.at(rank).filter, self.bank.at(rank).filter.state
            pose.start(
                state, yaw_of(multiply(attitude, conjugate(multiply(state.published(), self.epoch.open_sums.turn))))
            )
            row = self.fusion.blank_row()
            row[YAW], row[MAP], subfilter.has_map = 1.0, 1.0, True
            self.fusion.update(state, row, 0.0, variance)
        self._announce()

    def change_declination(self, change: float) -> None:
        self._finish()
        self.epoch.declination += change
        for rank in range(self.bank.count):
            subfilter = self.bank.at(rank).filter
            if subfilter.has_north:
                subfilter.state.values[NORTH] += change
            elif aids.has(subfilter.started, aids.FIELD):
                subfilter.turn_world(-change, 0.0, 0, self.fusion)
                subfilter.started &= ~aids.GNSS
        if self.epoch.has_compass and not self.bank.leader().has_north:
            self._announce()

    def set_lever_arms(self, imu: Vector, antenna: Vector) -> None:
        """Take places in the robot's frame, which are NaN where they are unknown. An unknown IMU is near the origin."""
        priors, arm = self.priors, antenna if math.isnan(imu[0]) else subtract(antenna, imu)
        if repr((imu, arm)) != repr((priors.imu_position, priors.antenna_arm)):
            priors.imu_position, priors.antenna_arm = imu, arm
            for rank in range(self.bank.count):
                priors.assume_lever_arms(self.bank.at(rank).filter.state, self.vehicle)

    def rate_variance(self, rate: Vector, dt: float) -> Vector:
        noise, bias = self.parameters, self.bank.leader().state.block(GYRO_BIAS)
        shared = noise.gyro_noise**2 / dt + noise.gyro_scale_stddev**2 * squared(rate)
        return shared + bias[0][0], shared + bias[1][1], shared + bias[2][2]

    def _close_epoch(self) -> None:
        epoch, leader = self.epoch, self.bank.leader()
        epoch.gyro_bias, epoch.gyro_scale, epoch.accel_bias = self.gyro_bias, self.gyro_scale, self.accel_bias
        epoch.close(leader.state, leader.records, self.vehicle)
        self.earlier_start, self.start, self.stage = self.start, self.quat, _SELECTION
        self._take_calibration()

    def _watch_standstill(self) -> None:
        """Judge rest by the sensors that the leader believes."""
        epoch, leader, standstill = self.epoch, self.bank.leader(), self.epoch.standstill
        for aid in (aids.HEADING, aids.POSE):
            if aids.has(epoch.new & leader.usable & ~epoch.stale, aid) and epoch.message(aid).variance[2] < math.inf:
                standstill.see_heading(epoch.message(aid).value[2])
        standstill.travel = int(leader.shows_travel())
        if leader.usable & aids.SPEEDS and leader.model == aids.ROLLING:
            standstill.travel = -1 if speed.stands_still(epoch.speed_message()) else 1
        elif leader.usable & aids.SPEEDS and abs(epoch.speed_message().value[0]) > tuning.FLYING_SPEED:
            standstill.travel = 1
        may_travel = not leader.state.is_relative or leader.departures.travel > tuning.VELOCITY_GUESS**2
        standstill.watch(
            epoch.sums, add(epoch.read_rate, epoch.gyro_bias), leader.state, self.parameters.gyro_noise, may_travel
        )

    def _vote(self) -> None:
        bank, former, was_guessing = self.bank, self.bank.leader(), self.bank.at(0).premise == Premise.SPEED
        bank.score(self.epoch)
        premise, winner = bank.elect(), bank.at(0)
        self.findings.note_winner(premise, winner, former, self.epoch)
        if premise in (Premise.POOR_IMU, Premise.YAW_BIAS) and was_guessing:
            self.guesses.needs_speed = True
        if premise == Premise.YAW_BIAS and not self.epoch.standstill.has_rested:
            winner.filter.state.add_noise(GYRO_BIAS, 3, tuning.POOR_GYRO**2)  # Wild on one axis, it is poor on all.
        if premise == Premise.GYRO_GAIN:
            self.priors.remember(winner.filter.state, former.state.yaw_scale_index(), 1)
        winner.aid = -1
        bank.prune()

    def _watch_compass(self) -> None:
        bank, epoch = self.bank, self.epoch
        if not (aids.has(epoch.new, aids.FIELD) and epoch.has_compass):
            return
        iron = self.compass.watch(bank.leader().state, epoch, self.covariance[0][0] + self.covariance[1][1])
        epoch.field_follows_motors = self.compass.motors.is_to_blame()
        if epoch.field_follows_motors:
            self.findings.motor_field = norm(self.compass.motors.step)
        if iron == ZERO:
            return
        self.findings.disturbance = norm(iron)
        for rank in range(bank.count):
            subfilter = bank.at(rank).filter
            is_new = magnetic.add_iron(
                subfilter.state, iron, epoch.sums, epoch.declination, subfilter.keeps_yaw(aids.FIELD)
            )
            subfilter.records.fitted_for[aids.FIELD] *= is_new
        self.priors.remember(bank.leader().state, HARD_IRON, 3)
        if bank.find(Premise.OFFSET, aids.FIELD) > 0:
            bank.drop(bank.find(Premise.OFFSET, aids.FIELD))

    def _settle_yaw(self) -> None:
        """With no source the published yaw never steps, and with one a step is reported. At rest, the yaw is held."""
        bank, leader, steered = self.bank, self.bank.leader(), self.findings.steered
        expected = conjugate(self.earlier_start if self.epoch.standstill.is_sure else self.start)
        is_measured = steered & (aids.GNSS | 1 << aids.HEADING) != 0
        is_free = not (leader.has_yaw or leader.has_map or self.guesses.has_searched)
        for rank in range(bank.count):
            subfilter, state = bank.at(rank).filter, bank.at(rank).filter.state
            if steered & aids.GNSS and subfilter.has_gnss:
                subfilter.has_yaw, subfilter.has_north = True, True
            if is_measured and subfilter.has_map and self.epoch.message(aids.POSE).taken_at < 0.0:
                subfilter.has_map = False  # A yaw that was only set gives way to one that is measured.
                state.assume(MAP, 1, 0.0, 0.0)
            if is_free:
                state.values[MAP] -= yaw_of(multiply(state.published(), expected))
        step = 0.0 if is_free else yaw_of(multiply(leader.state.published(), expected))
        if step**2 > min(tuning.COMPASS_ERROR**2, 6 * self.covariance[2][2] + (tuning.COMPASS_ERROR / 10) ** 2):
            self.findings.yaw_step, self.compass.iron.time = step, 0.0  # The step would pass for iron.

    def _announce(self) -> None:
        before = self.quat
        self._publish_attitude()
        self.findings.yaw_step = yaw_of(multiply(self.quat, conjugate(before)))

    def _publish(self) -> None:
        if self.epoch.open_sums.count == 0:  # All of an epoch's samples must be calibrated alike.
            self._take_calibration()
        self._publish_attitude()

    def _take_calibration(self) -> None:
        state = self.bank.leader().state
        self.gyro_bias, self.gyro_scale = state.vector(GYRO_BIAS), state.gyro_scale()
        self.accel_bias = state.vector(ACCEL_BIAS)

    def _publish_attitude(self) -> None:
        self.start = self.bank.leader().state.published()
        self.quat = multiply(self.start, self.epoch.open_sums.turn)
        missed = max(self.epoch.open_sums.missed_turn)
        self.covariance = accumulate(self.bank.covariance(), diagonal(missed, missed, missed), 1.0)
