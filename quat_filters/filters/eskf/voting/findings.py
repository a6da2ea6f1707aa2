"""What the filter has noticed, for the estimator to put into words."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import FIELD, GYRO_BIAS
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.filters.eskf.voting.bank import Bank, Hypothesis, Premise
from quat_filters.geometry.frames import LOST_TILT
from quat_filters.geometry.vector import ZERO, Vector, norm, subtract
from quat_filters.numerics import Array, kernel, zeros


@dataclass(slots=True)
class Findings:
    # Sets of aids, for the last epoch.
    steered: int = 0  # those that have steered the yaw
    rejected: int = 0  # those whose message was not believed, and which are surely to blame
    frozen: int = 0  # of those, the ones that repeat one value
    innovations: Array = zeros(aids.COUNT)  # by which they were out
    # What has just happened; NaN where it has not.
    yaw_step: float = math.nan
    lost_tilt: float = math.nan
    bias_step: float = math.nan
    aliasing: float = math.nan
    gyro_gain: float = math.nan
    stale_bias: float = math.nan
    disturbance: float = math.nan
    motor_field: float = math.nan
    field_change: float = math.nan
    # What goes on.
    is_disturbed: bool = False
    blamed: int = 0
    left_out_for: Array = zeros(aids.COUNT)  # s
    course: Vector = ZERO

    def clear(self) -> None:
        self.steered, self.rejected, self.frozen = 0, 0, 0
        self.yaw_step = self.lost_tilt = self.bias_step = self.stale_bias = self.gyro_gain = self.aliasing = math.nan
        self.disturbance = self.motor_field = self.field_change = math.nan

    def gather(self, bank: Bank, epoch: Epoch, tilt_variance: float) -> None:
        leader = bank.leader()
        self.blamed &= leader.left_out
        if leader.left_out | leader.records.spiked | epoch.stale:
            self._blame(bank, epoch)
        else:
            self.left_out_for[:] = 0.0
        if leader.missed_tilt > LOST_TILT:
            self.lost_tilt = leader.missed_tilt
        if aids.has(epoch.new, aids.FIELD):
            self._judge_field(bank, tilt_variance)
        self._find_steering(bank)

    def note_winner(self, premise: Premise, winner: Hypothesis, former: SubFilter, epoch: Epoch) -> None:
        """Take what an election has shown, from the premise on which it was won."""
        state, is_new_field = winner.filter.state, premise == Premise.OFFSET and winner.aid == aids.FIELD
        if is_new_field and former.records.fitted_for[aids.FIELD] > tuning.PROBATION:
            self.field_change = former.disturbance
        elif premise in (Premise.POOR_IMU, Premise.YAW_BIAS):
            step = norm(subtract(state.vector(GYRO_BIAS), former.state.vector(GYRO_BIAS)))
            self.bias_step = step if step > tuning.WORST_BIAS / 2 else self.bias_step
        elif premise == Premise.ALIASED:
            self.aliasing = math.sqrt(epoch.accelerations.felt)
        elif premise == Premise.GYRO_GAIN:
            self.gyro_gain = 1 / (1 - state.value(former.state.yaw_scale_index()))

    def _blame(self, bank: Bank, epoch: Epoch) -> None:
        """Name an aid only once no other explanation is close: soon if it is grossly wrong, else if it stays out."""
        leader, records, suspects = bank.leader(), bank.leader().records, 0
        for aid in range(aids.ROLLING, aids.COUNT):
            suspects |= bool(records.alarm[aid] > 0.0 or bank.faulty_time[aid] > tuning.ERROR_TIME) << aid
        for aid in range(aids.ROLLING, aids.COUNT):
            out_for = float(self.left_out_for[aid]) + epoch.sums.time if aids.has(leader.left_out, aid) else 0.0
            patience = tuning.ERROR_TIME if records.last_ratio[aid] > tuning.GATE**2 else 2 * tuning.PROBATION
            self.left_out_for[aid] = out_for
            self.blamed |= (out_for > patience and not _is_contested(bank, aid)) << aid
            # Outliers that have passed by themselves were the sensor's own, unless another is under suspicion.
            has_passed = aids.has(records.spiked & records.fused, aid) and not records.is_doubted(aid)
            is_spike = has_passed and suspects & ~(1 << aid) == 0
            records.spiked &= ~(has_passed << aid)
            self.innovations[aid] = records.spike[aid] if is_spike else records.innovation[aid, 0]
            self.rejected |= (is_spike or aids.has(self.blamed, aid)) << aid
            if aids.WHEELS <= aid < aids.FIELD and epoch.message(aid).repeated_for() > tuning.TIMEOUT / 2:
                message, is_travelling = epoch.message(aid), leader.state.speed() > tuning.ROVER_SPEED
                is_wrong = message.is_belied or aids.has(self.blamed, aid) or (aid == aids.FIX and is_travelling)
                self.rejected |= is_wrong << aid
                # Wheels that spin at a commanded speed repeat themselves too.
                self.frozen |= (is_wrong and aid > aids.AIRSPEED) << aid
        self.rejected &= epoch.new

    def _judge_field(self, bank: Bank, tilt_variance: float) -> None:
        leader, innovation = bank.leader(), bank.leader().records.innovation[aids.FIELD]
        is_far = leader.disturbance**2 > tuning.DISTURBED**2 + tuning.KNEE**2 * tilt_variance
        is_known = leader.records.fitted_for[aids.FIELD] > tuning.PROBATION
        self.is_disturbed = bool(is_far and is_known) or aids.has(self.blamed, aids.FIELD)
        if self.is_disturbed:
            self.disturbance = norm((innovation[0], innovation[1], innovation[2])) / norm(leader.state.vector(FIELD))

    def _find_steering(self, bank: Bank) -> None:
        """GNSS steers the yaw while the course changes, or wheels tie the course to it."""
        leader, records = bank.leader(), bank.leader().records
        is_field_off = records.last_ratio[aids.FIELD] > tuning.KNEE**2
        self.steered |= records.fused & leader.started & aids.YAWS & ~(is_field_off << aids.FIELD)
        if records.fused & aids.GNSS and leader.shows_travel():
            has_turned, self.course = leader.state.course != self.course, leader.state.course
            is_shown = (leader.has_yaw or leader.has_searched) and (has_turned or leader.model == aids.ROLLING)
            if is_shown and bank.world_yaw_variance() < tuning.KNOWN_YAW**2:
                self.steered |= records.fused & aids.GNSS


@kernel
def _is_contested(bank: Bank, aid: int) -> bool:
    for rank in range(1, bank.count):
        rival = bank.at(rank)
        is_verdict = rival.premise <= Premise.FAULT or rival.premise == Premise.LOST
        if is_verdict and not aids.has(rival.filter.left_out, aid) and rival.score > -tuning.HANDICAP:
            return True
    return False
