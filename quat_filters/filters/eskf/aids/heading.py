"""A measured yaw: that of two antennas, from true north, or that of a pose, in its own map."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

from quat_filters.filters.eskf.aids.parts.ledger import Ledger
from quat_filters.filters.eskf.aids.parts.message import Message
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ATTITUDE, MAP, YAW
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.filters.parts.measured_attitude import compare_angles
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import conjugate, from_euler, from_yaw, multiply, wrap
from quat_filters.geometry.vector import dot

_REJECTED = 20.0  # squared sigmas
_DOUBTED = 2.0  # sigmas beyond which a heading counts for less
_WITNESSES = 3  # headings in a row that must agree before they set the yaw
_LEAST_SHARE = 1 / 6  # of the longest standing, which a source has from its first heading on
_DRIFT = 0.05  # rad/s that an unlearnt bias may put between them
_RETURN = 1.5  # s that suffice for a heading which undoes the last jump
_MAP_WALK = 5e-4  # rad/sqrt(s)
_ANYTHING = 1.0  # rad^2
_TILT_STANDING = 10.0  # s


class Verdict(IntEnum):
    NONE = 0
    USED = 1
    SET = 2
    REJECTED = 3


@dataclass(slots=True)
class Heading:
    is_pose: bool
    longest_standing: float  # s
    offset: float = 0.0  # of the antennas' baseline from the body's x axis
    message: Message = field(default_factory=Message)
    ledger: Ledger = field(default_factory=Ledger)
    tilt_ledger: Ledger = field(default_factory=Ledger)
    is_tied: bool = False
    residual: float = 0.0  # the last one
    first_residual: float = 0.0  # of the run that disagrees
    run: int = 0
    last_jump: float = math.nan

    def doubt(self) -> float:
        """Return the yaw's variance for the chance that the headings which disagree are right."""
        return self.ledger.odds() * self.residual**2 if self.is_tied else 0.0

    def confirm_yaw(self, evidence: float) -> None:
        """Credit the yaw with what another source has shown of it, while the headings disagree."""
        if self.run > 0 and self.is_tied:
            self.ledger.standing = min(self.ledger.standing + evidence, self.longest_standing + self.ledger.rival)

    def observe(self, bank: Bank) -> Verdict:
        leader, variance, interval = bank.leader(), self.message.variance[2], self.message.interval
        residual = self._residual(leader)
        if math.isnan(residual) or math.isinf(variance):
            return Verdict.NONE
        allowance = 4 * math.sqrt(variance) + _DRIFT * interval
        is_seconded, self.residual = abs(wrap(residual - self.residual)) < allowance, residual
        own = leader.yaw_variance() if self.is_pose else leader.errors.variance(YAW)
        # After an outage the gate is wide and one heading would outweigh the estimate, so it needs a second.
        if self.is_tied and residual**2 < _REJECTED * (variance + own):
            if not (is_seconded or own < variance or residual**2 < 9 * variance):
                return Verdict.NONE
            self.ledger.agree(interval, self.longest_standing)
            self.run, self.residual = 0, residual * variance / (variance + own)
            for rank in range(bank.count):
                self._correct(bank.at(rank), variance)
            return Verdict.USED

        if not is_seconded or self.run == 0:
            self.run, self.first_residual, self.ledger.rival = 0, residual, 0.0
        self.run += 1
        has_won = self.ledger.is_overturned(interval, self.is_tied * _LEAST_SHARE * self.longest_standing)
        comes_back = abs(wrap(residual + self.last_jump)) < 2 * allowance and self.ledger.rival > _RETURN
        if self.run >= _WITNESSES and (has_won or comes_back):
            self._give_way(bank, residual, variance)
            return Verdict.SET
        return Verdict.REJECTED if self.is_tied else Verdict.NONE

    def set(self, bank: Bank, variance: float) -> None:
        """Take the yaw from the message, which then says nothing of anything else."""
        if self.is_pose:
            bank.has_map = True
            for rank in range(bank.count):
                hypothesis = bank.at(rank)
                hypothesis.inject()
                hypothesis.assume(MAP, wrap(hypothesis.value(MAP) + self._residual(hypothesis)), 0.0)
                hypothesis.errors.widen(MAP, 1, 100 * _ANYTHING)
                self._correct(hypothesis, variance)
        else:
            nearest = 0
            for rank in range(1, bank.count):
                if abs(self._residual(bank.at(rank))) < abs(self._residual(bank.at(nearest))):
                    nearest = rank
            bank.keep(nearest if bank.is_searching else bank.most_doubtful())
            bank.turn(bank.leader(), self._residual(bank.leader()), 100 * _ANYTHING, True)
            bank.has_yaw = bank.has_north = True
            self._correct(bank.leader(), variance)

    def observe_tilt(self, bank: Bank, is_still: bool) -> None:
        """Long acceleration can mislead the filter's tilt, but an accelerometer at rest outranks any antenna."""
        message = self.message
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            errors = hypothesis.errors
            own = multiply(multiply(hypothesis.quat, message.turn), from_yaw(self.offset))
            tilt, _, axes = compare_angles(own, message.value, message.variance)
            doubt = errors.variance(ATTITUDE) + errors.variance(ATTITUDE + 1)
            x, y = dot(axes[0], tilt), dot(axes[1], tilt)
            if x**2 / (message.variance[0] + doubt) + y**2 / (message.variance[1] + doubt) < 25.0:
                self.tilt_ledger.agree(message.interval, _TILT_STANDING)
            elif is_still or not self.tilt_ledger.is_overturned(message.interval / bank.count, 1.0):
                continue
            else:
                errors.widen(ATTITUDE, 2, x**2 + y**2)
            for axis in range(2):
                if message.variance[axis] < math.inf:
                    errors.depend(ATTITUDE, axes[axis])
                    errors.compare(dot(axes[axis], tilt))
                    errors.correct(message.variance[axis])

    def _give_way(self, bank: Bank, residual: float, variance: float) -> None:
        if self.is_tied:
            drift = wrap(residual - self.first_residual) / max(self.ledger.rival, 2.0)
            for rank in range(bank.count):
                bank.at(rank).doubt_drift(max(drift**2 - 4 * variance / self.ledger.rival**2, 0.0))
        self.set(bank, variance)
        self.last_jump = residual if self.is_tied else math.nan
        self.is_tied, self.run, self.residual = True, 0, 0.0
        self.ledger.clear()

    def _residual(self, hypothesis: Hypothesis) -> float:
        message = self.message
        if self.is_pose:
            return yaw_of(
                multiply(from_euler(message.value), conjugate(multiply(hypothesis.published(), message.turn)))
            )
        own = multiply(multiply(hypothesis.quat, message.turn), from_yaw(self.offset))
        return compare_angles(own, message.value, message.variance)[1]

    def _correct(self, hypothesis: Hypothesis, variance: float) -> None:
        errors = hypothesis.errors
        errors.widen(MAP, 1, self.is_pose * _MAP_WALK**2 * self.message.interval)
        errors.row[YAW], errors.row[MAP] = 1.0, 1.0 * self.is_pose
        errors.compare(self._residual(hypothesis))
        errors.correct(max(variance, (errors.innovation / _DOUBTED) ** 2 - errors.own_variance))
