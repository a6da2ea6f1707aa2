"""Which explanations of a misfit are put up against the leader, and when. In health there are none."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.priors.defaults import Priors
from quat_filters.filters.eskf.state import (
    AIRSPEED_SCALE,
    ATTITUDE,
    GYRO_BIAS,
    HEADING_OFFSET,
    ROLLING_MOUNT,
    SIZE,
    VELOCITY,
    VELOCITY_DELAY,
    WHEEL_SCALE,
    YAW,
)
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.filters.eskf.voting import imu_faults, probation
from quat_filters.filters.eskf.voting.bank import Bank, Hypothesis, Premise
from quat_filters.numerics import kernel
from quat_filters.numerics.linear import scale_matrix

_YAWS = 4


@dataclass(slots=True)
class Rivals:
    left_out: int = 0  # by the leader, an epoch ago
    troubled: float = 0.0  # s for which an aid that it uses has plainly not fitted
    untroubled: float = 0.0  # s for which it has used every aid, and they have fitted
    sound_at: float = 0.0  # when that was last so
    questioned_at: float = -math.inf
    reviewed_at: float = -math.inf
    review_interval: float = 0.0
    reviewed_aid: int = 0

    def put_up(self, bank: Bank, epoch: Epoch, priors: Priors, fusion: Fusion) -> None:
        leader, dt, alarm = bank.leader(), epoch.sums.time, bank.leader().alarm()
        missing = leader.left_out & epoch.available
        imu_faults.question_start(bank, epoch, fusion)
        for aid in range(aids.ROLLING, aids.COUNT):
            bank.faulty_time[aid] += dt * (aids.has(missing, aid) - bank.faulty_time[aid] / tuning.MEMORY)
        self.troubled = self.troubled + dt if alarm > tuning.HANDICAP / 2 else 0.0
        self.untroubled = 0.0 if alarm > 0.0 or leader.left_out else self.untroubled + dt
        self.sound_at = epoch.age if self.untroubled > 0.0 else self.sound_at
        if alarm == 0.0 and leader.left_out | self.left_out == 0 and bank.count == 1:
            return
        has_alarm, has_new_verdict = alarm > tuning.ALARM, leader.left_out & ~self.left_out != 0
        self.left_out = leader.left_out
        self._tend(bank, epoch, has_alarm)
        if has_new_verdict or ((has_alarm or missing) and epoch.age - self.questioned_at > tuning.TEST_TIME):
            self.questioned_at = epoch.age
            _question(bank, epoch, has_alarm, priors)
            since = min(epoch.age - self.sound_at + tuning.TEST_TIME, tuning.LIFETIME)
            imu_faults.question_gyro(bank, epoch, has_alarm, since, fusion)
        imu_faults.question_accelerometer(bank, epoch)
        is_untried = has_alarm and leader.has_gnss and leader.consistent_for < tuning.LIFETIME / 2
        is_due = epoch.standstill.feels_motion() and epoch.age - self.reviewed_at > self.review_interval
        if is_due and (missing or is_untried or self.troubled > tuning.TEST_TIME):
            self._review(bank, epoch, priors, fusion)

    def _tend(self, bank: Bank, epoch: Epoch, has_alarm: bool) -> None:
        """Count each rival's probation, and withdraw those that have nothing left to explain."""
        leader = bank.leader()
        for rank in range(bank.count - 1, 0, -1):
            rival = bank.at(rank)
            probation.serve(rival, leader, epoch)
            is_needless = Premise.LOST <= rival.premise < Premise.MODEL and self.untroubled > tuning.LIFETIME / 2
            if rival.premise in (Premise.RECOVERED, Premise.OFFSET):
                if not aids.has(leader.left_out, rival.aid) and leader.records.alarm[rival.aid] == 0.0:
                    bank.drop(rank)
            elif is_needless or _is_refuted(rival, leader):
                bank.drop(rank)
            elif rival.premise == Premise.INCUMBENT and has_alarm and rival.filter.left_out & ~leader.left_out:
                rival.score = max(rival.score, -tuning.HANDICAP)  # It has never used the aid that has come back.

    def _review(self, bank: Bank, epoch: Epoch, priors: Priors, fusion: Fusion) -> None:
        """The leader may have been misled, and blame the wrong aid. These rivals start again, ever more seldom."""
        is_recent = epoch.age - self.reviewed_at < 2 * self.review_interval
        self.review_interval = min(2 * self.review_interval, 4 * tuning.LIFETIME) if is_recent else tuning.LIFETIME / 2
        self.reviewed_at = epoch.age
        for rank in range(bank.count - 1, 0, -1):
            if bank.at(rank).premise in (Premise.LOST, Premise.POOR_IMU) and bank.at(rank).score < -tuning.HANDICAP:
                bank.drop(rank)
        leader, blamed = bank.leader(), self._next_blamed(bank.leader().left_out & epoch.available)
        taken_back = 1 << blamed if blamed >= 0 else 0
        has_gnss = epoch.live & aids.GNSS & (leader.usable | taken_back) != 0
        for step in range(_YAWS if has_gnss else int(not taken_back & aids.YAWS)):
            rival = _lost(bank, blamed, tuning.HANDICAP * (step > 0), priors).filter
            rival.turn_world(
                2 * math.pi * step / _YAWS, has_gnss * (math.pi / _YAWS) ** 2, aids.YAWS * has_gnss, fusion
            )
        # An aid that has never fitted may be the sound one: try it in place of each of the others.
        if blamed >= 0 and epoch.live & aids.GNSS and leader.records.fitted_for[blamed] < tuning.LIFETIME:
            for aid in range(aids.ROLLING, aids.COUNT):
                if leader.uses(aid):
                    rival = _lost(bank, blamed, 0.0, priors).filter
                    rival.left_out |= 1 << aid
                    _forget_north(rival)

    def _next_blamed(self, missing: int) -> int:
        """Return each aid that is left out in its turn, or -1."""
        for step in range(1, aids.COUNT + 1):
            if aids.has(missing, (self.reviewed_aid + step) % aids.COUNT):
                self.reviewed_aid = (self.reviewed_aid + step) % aids.COUNT
                return self.reviewed_aid
        return -1


@kernel
def _is_refuted(rival: Hypothesis, leader: SubFilter) -> bool:
    """It has left an aid out in vain: its alarm is at the top, while the leader has none."""
    is_behind = rival.premise == Premise.FAULT and rival.score < -tuning.HANDICAP and not rival.is_fresh
    return is_behind and leader.alarm() < tuning.ALARM and rival.filter.alarm() >= tuning.HANDICAP


@kernel
def _question(bank: Bank, epoch: Epoch, has_alarm: bool, priors: Priors) -> None:
    """Try the filter without each aid that it uses, and with each that it has left out."""
    leader = bank.leader()
    for aid in range(aids.ROLLING, aids.COUNT):
        is_out, alarm = aids.has(leader.left_out & epoch.available, aid), float(leader.records.alarm[aid])
        # Alone against the gyro, a disturbed compass is only weighted down: it is still the best there is.
        is_needed = aid == aids.FIELD and not leader.usable & (aids.GNSS | aids.YAWS) & ~(1 << aid)
        if has_alarm and leader.uses(aid) and not is_needed and not bank.tries_without(leader.left_out | 1 << aid):
            _leave_out(bank, aid, epoch, priors)
        if is_out and bank.find(Premise.RECOVERED, aid) < 0:
            _recover(bank, aid)
        shows_mount = epoch.model == aids.ROLLING and leader.has_gnss
        adjustable = aids.YAWS | aids.SPEEDS | (not is_out) << aids.VELOCITY | shows_mount << aids.ROLLING
        is_suspect = is_out or (leader.uses(aid) and alarm > tuning.ALARM)
        if is_suspect and aids.has(adjustable, aid) and bank.find(Premise.OFFSET, aid) < 0:
            _offset(bank, aid, tuning.OVERTAKING if is_out else tuning.HANDICAP - alarm)


@kernel
def _leave_out(bank: Bank, aid: int, epoch: Epoch, priors: Priors) -> None:
    """The aid has had a hand in the estimate until now, so the sub-filter without it doubts that estimate."""
    leader = bank.leader()
    is_untried = leader.has_gnss and min(leader.records.fitted_for[aid], leader.consistent_for) < tuning.PROBATION
    evidence = float(leader.records.alarm[aid]) * (not is_untried)
    hypothesis = bank.branch(Premise.FAULT, aid, tuning.HANDICAP - evidence, 0.0)
    rival, has_velocity = hypothesis.filter, leader.uses(aids.VELOCITY)
    rival.left_out |= 1 << aid
    rival.records.drift[:] = 0.0
    scale_matrix(rival.state.covariance, 2.0)
    for index in range(SIZE):
        rival.prior_variances[index] *= 2.0 * (index != GYRO_BIAS)
    if aid == aids.VELOCITY or (aid < aids.HEADING and not has_velocity):
        rival.state.add_noise(VELOCITY, 2, tuning.VELOCITY_GUESS**2)
    has_defined = (
        aid == aids.VELOCITY
        or (aid == aids.FIX and not has_velocity)
        or (aids.has(aids.YAWS, aid) and epoch.standstill.feels_motion())
    )
    if is_untried and has_defined:  # It may have been faulty all along.
        _start_again(rival, priors)
        _forget_north(rival)
        hypothesis.is_fresh = True
        hypothesis.probation = tuning.TEST_TIME if aids.has(aids.YAWS, aid) else tuning.SENSOR_EVIDENCE_TIME


@kernel
def _recover(bank: Bank, aid: int) -> None:
    """The aid is sound again, or was only late."""
    rival = bank.branch(Premise.RECOVERED, aid, tuning.OVERTAKING, probation.for_recovery(bank, aid)).filter
    _take_back(rival, aid)
    if aids.WHEELS <= aid < aids.FIELD:
        rival.state.add_noise(rival.delay_index(aid), 1, tuning.WRONG_DELAY**2)


@kernel
def _offset(bank: Bank, aid: int, handicap: float) -> None:
    """A source of yaw has a new zero, a speed a new scale, a velocity a new delay, or the IMU faces another way."""
    rival = bank.branch(Premise.OFFSET, aid, handicap, probation.for_offset(bank, aid)).filter
    _take_back(rival, aid)
    rival.started &= ~(1 << aid & aids.YAWS)
    if aid == aids.VELOCITY:
        rival.state.add_noise(VELOCITY_DELAY, 1, tuning.WRONG_DELAY**2)
    elif aid == aids.ROLLING:
        rival.state.add_noise(ROLLING_MOUNT, 2, tuning.WRONG_MOUNT**2)
    elif aid == aids.HEADING:
        rival.state.assume(HEADING_OFFSET, 1, 0.0, 1.0 * rival.keeps_yaw(aid))
    elif aids.has(aids.SPEEDS, aid):
        rival.state.add_noise(AIRSPEED_SCALE if rival.model == aids.AIRFLOW else WHEEL_SCALE, 1, tuning.WRONG_SCALE**2)


@kernel
def _lost(bank: Bank, blamed: int, handicap: float, priors: Priors) -> Hypothesis:
    """The longer the leader has been consistent, the less likely is it to have been misled."""
    record = bank.leader().consistent_for
    handicap += tuning.HANDICAP * (1 + 3 * min(record / tuning.LIFETIME, 1.0))
    rival = bank.branch(Premise.LOST, blamed, handicap, tuning.PROBATION + record)
    if blamed >= 0:
        _take_back(rival.filter, blamed)
    _start_again(rival.filter, priors)
    return rival


@kernel
def _take_back(subfilter: SubFilter, aid: int) -> None:
    subfilter.left_out &= ~(1 << aid)
    subfilter.usable |= 1 << aid & aids.SPEEDS  # The estimate then tests the speed, and is not replaced by it.
    subfilter.records.clear(aid, 1)


@kernel
def _start_again(subfilter: SubFilter, priors: Priors) -> None:
    """Forget what the aids have taught, and doubt the tilt that they have led to."""
    priors.restore(subfilter, SIZE)
    subfilter.state.forget(ATTITUDE, 2, tuning.MISLED_TILT**2)
    subfilter.records.clear(0, aids.COUNT)
    subfilter.started &= ~aids.GNSS
    subfilter.model, subfilter.state.is_relative, subfilter.consistent_for = -1, True, 0.0


@kernel
def _forget_north(subfilter: SubFilter) -> None:
    """Let the sources that are left set the yaw anew."""
    if subfilter.has_gnss:
        subfilter.state.add_noise(YAW, 1, (math.pi / _YAWS) ** 2)
        subfilter.state.assume(HEADING_OFFSET, 1, 0.0, 0.0)
        subfilter.started, subfilter.has_north, subfilter.has_yaw, subfilter.has_searched = 0, False, False, False
