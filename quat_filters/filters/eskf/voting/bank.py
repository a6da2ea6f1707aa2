"""The sub-filters in play, as a Gaussian mixture. While every aid fits, there is only one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import ATTITUDE, MAP, VELOCITY, YAW
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import Quaternion, conjugate, from_yaw, multiply, to_matrix, to_rotation_vector
from quat_filters.geometry.vector import ZERO_MATRIX, Matrix, Vector, accumulate, dot, read, rotate_covariance, scale
from quat_filters.numerics import Array, assign, kernel, zeros

SLOTS = 18


class Premise(IntEnum):
    """What a hypothesis supposes."""

    INCUMBENT = 0  # nothing new: it is the leader, or was
    SPEED = 1  # a guess at the speed at the start
    NORTH = 2  # one of several yaws, where none was known
    FAULT = 3  # that one aid is faulty
    RECOVERED = 4  # that an aid which is left out is sound again
    OFFSET = 5  # that an aid is sound but for its zero or its scale
    LOST = 6  # that the leader has been misled, so that it starts again
    POOR_IMU = 7  # that the IMU is far worse than it was thought
    ALIASED = 8  # that the accelerometer shows vibration as slow motion
    GYRO_GAIN = 9  # that the gyro's yaw axis is reversed, or has the wrong range
    YAW_BIAS = 10  # that it has had a wild bias from the start
    MODEL = 11  # that a vehicle which was not named is of one kind


# The field's strength and dip tell a new field or a poor gyro, but must have no say in the speed or the model.
_JUDGED_BY_FIELD = (Premise.INCUMBENT, Premise.OFFSET, Premise.POOR_IMU, Premise.GYRO_GAIN, Premise.YAW_BIAS)


@dataclass(slots=True)
class Hypothesis:
    filter: SubFilter = field(default_factory=SubFilter)
    premise: Premise = Premise.INCUMBENT
    aid: int = -1  # the one that the premise is about
    score: float = 0.0  # its log-odds against the leader
    handicap: float = 0.0  # by which it started behind
    age: float = 0.0
    probation: float = 0.0  # s of evidence that it needs before it may lead
    served: float = 0.0
    is_fresh: bool = False  # whether it has started again, and needs time to settle
    backed: float = 0.0  # m that it has a vehicle go backward

    def odds(self) -> float:
        """Return the log-odds by which it is ranked and weighted. A vehicle on wheels seldom backs fast or far."""
        speed = max(-self.forward_speed(), 0.0)
        oddness = (self.premise == Premise.NORTH) * min(speed / 0.2, 1.0) + speed / 2
        odds = self.score - tuning.HANDICAP * (oddness + 0.3 * math.log(1 + self.backed / 2))
        if self.served >= self.probation:
            return odds
        return min(odds, max(self.handicap, tuning.DOUBT) * (self.served / self.probation - 1))

    def forward_speed(self) -> float:
        """Return that of a vehicle on wheels, and else zero. A speed sensor vouches for slow backing only."""
        subfilter = self.filter
        if subfilter.model != aids.ROLLING:
            return 0.0
        speed = dot(subfilter.state.axes[0], subfilter.state.vector(VELOCITY))
        return speed + tuning.BRISK_SPEED * (subfilter.usable & aids.SPEEDS != 0)


@dataclass(slots=True)
class Bank:
    members: tuple[Hypothesis, ...] = field(default_factory=lambda: tuple(Hypothesis() for _ in range(SLOTS)))
    order: Array = field(default_factory=lambda: np.arange(float(SLOTS)))  # The first `count` are in play.
    faulty_time: Array = zeros(aids.COUNT)  # s for which each aid has been left out of late
    gains: Array = zeros(SLOTS)
    count: int = 1

    def at(self, rank: int) -> Hypothesis:
        return self.members[int(self.order[rank])]

    def leader(self) -> SubFilter:
        return self.at(0).filter

    def find(self, premise: Premise, aid: int) -> int:
        """Return the rank of the first hypothesis with this premise about this aid, or -1."""
        for rank in range(self.count):
            if self.at(rank).premise == premise and self.at(rank).aid == aid:
                return rank
        return -1

    def tries_without(self, left_out: int) -> bool:
        """Return whether a hypothesis that is not on probation leaves out just these aids."""
        for rank in range(self.count):
            if self.at(rank).filter.left_out == left_out and self.at(rank).premise <= Premise.FAULT:
                return True
        return False

    def branch(self, premise: Premise, aid: int, handicap: float, probation: float) -> Hypothesis:
        """Add a copy of the leader. In a full bank it replaces the least likely."""
        if self.count == SLOTS:
            worst = 1
            for rank in range(2, self.count):
                worst = rank if self.at(rank).score < self.at(worst).score else worst
            self.drop(worst)
        self.count += 1
        rival = self.at(self.count - 1)
        assign(rival.filter, self.leader())
        rival.premise, rival.aid, rival.score, rival.handicap = premise, aid, -handicap, handicap
        rival.is_fresh = premise >= Premise.LOST
        rival.age, rival.probation, rival.served, rival.backed = 0.0, probation, 0.0, self.at(0).backed
        return rival

    def twin(self, rank: int, handicap: float) -> Hypothesis:
        """Add a copy of a hypothesis that is less likely by this much. The bank must have room."""
        self.count += 1
        twin = self.at(self.count - 1)
        assign(twin, self.at(rank))
        twin.score, twin.handicap = twin.score - handicap, twin.handicap + handicap
        return twin

    def drop(self, rank: int) -> None:
        self.count -= 1
        self._swap(rank, self.count)

    def keep(self, rank: int) -> None:
        """Drop all but one."""
        self._swap(0, rank)
        self.count, self.at(0).score, self.at(0).premise = 1, 0.0, Premise.INCUMBENT

    def score(self, epoch: Epoch) -> None:
        """Add an epoch's evidence to each hypothesis's log-odds.

        Those that use the same aids are compared by likelihood. Between sets of aids, which have no common likelihood,
        it is the misfit of the best of each set that counts, and a price for each aid that it does without.
        """
        dt, leaders_cost = epoch.sums.time, self._cost(0, epoch)
        for rank in range(self.count):
            gain = leaders_cost - self._cost(rank, epoch)
            if self.leader().is_pinned and self.at(rank).filter.is_pinned and self.at(rank).premise != Premise.SPEED:
                gain *= abs(gain) > tuning.PRICE * dt / 10  # At rest, small differences would add up to a verdict.
            self.gains[rank] = gain
        for rank in range(self.count):
            hypothesis = self.at(rank)
            hypothesis.score += float(self.gains[rank])
            hypothesis.age += dt
            hypothesis.backed = max(hypothesis.backed - hypothesis.forward_speed() * dt, 0.0)
        for rank in range(1, self.count):
            self._hold_back(self.at(rank))

    def _hold_back(self, hypothesis: Hypothesis) -> None:
        """On probation, a misfit is a setback, and no lead can be saved up against one. Its peers wait with it."""
        if hypothesis.served >= hypothesis.probation:
            return
        hypothesis.served = max(hypothesis.served - hypothesis.filter.records.misfit / tuning.PRICE, 0.0)
        lead = hypothesis.score - tuning.HANDICAP
        for rank in range(1, self.count if lead > 0.0 else 0):
            peer = self.at(rank)
            if peer.filter.aid_set() == hypothesis.filter.aid_set() and peer.probation > 0.0:
                peer.score -= lead

    def elect(self) -> Premise:
        """Put the likeliest first. Return its premise if it is a new leader, and else INCUMBENT."""
        best = 0
        for rank in range(1, self.count):
            if self.at(rank).odds() > self.at(best).odds() + tuning.OVERTAKING * (best == 0):
                best = rank
        if best == 0:
            return Premise.INCUMBENT
        self._swap(0, best)
        winner, former = self.at(0), self.at(best)
        premise, lead = winner.premise, winner.score
        is_guessing = former.premise in (Premise.SPEED, Premise.NORTH)
        is_verdict = is_guessing and premise != former.premise and not winner.is_fresh
        if is_verdict:  # A verdict on an aid leaves the guesses at the speed or at north open, and holds for them too.
            winner.premise, winner.age, winner.handicap = former.premise, former.age, former.handicap
        if is_verdict or premise != former.premise or not is_guessing:
            former.premise, former.aid, former.age = Premise.INCUMBENT, -1, 0.0
        former.handicap, former.probation = tuning.DOUBT, 0.0
        winner.score, winner.probation, winner.is_fresh = 0.0, 0.0, False
        for rank in range(self.count - 1, 0, -1):
            other = self.at(rank)
            if is_verdict and other.premise == winner.premise:
                other.filter.left_out = winner.filter.left_out
            elif other.premise != Premise.MODEL or winner.filter.model != former.filter.model:
                other.score -= lead  # A model is judged against having none, whichever guess leads.
            is_outdated = is_guessing and not is_verdict and premise <= Premise.NORTH
            if other.premise == Premise.SPEED and premise > Premise.LOST:
                self.drop(rank)
            elif is_outdated and other.premise not in (premise, Premise.MODEL):
                self.drop(rank)  # It was built on a guess that has lost.
        return premise

    def prune(self) -> None:
        """Drop the hypotheses that have lost, and merge those that have become the same."""
        for rank in range(self.count - 1, 0, -1):
            if self._has_lost(self.at(rank)) or self._merges(rank):
                self.drop(rank)
        if self.count == 1 or self.at(0).premise > Premise.NORTH:
            self.at(0).premise, self.at(0).aid = Premise.INCUMBENT, -1

    def covariance(self) -> Matrix:
        """Return the mixture's, about the leader's published attitude: each member's own, and their spread."""
        total, mixture = 1.0, _published_covariance(self.leader())
        for rank in range(1, self.count):
            weight, member = self.weight(rank), self.at(rank).filter
            if weight > 1e-9:
                apart = _apart(member.state.published(), self.leader().state.published())
                spread = scale(apart, apart[0]), scale(apart, apart[1]), scale(apart, apart[2])
                mixture = accumulate(mixture, accumulate(_published_covariance(member), spread, 1.0), weight)
                total += weight
        return accumulate(ZERO_MATRIX, mixture, 1 / total)

    def world_yaw_variance(self) -> float:
        total, variance = 0.0, 0.0
        for rank in range(self.count):
            weight, state = self.weight(rank), self.at(rank).filter.state
            variance += weight * (state.variance(YAW) + _apart(state.quat, self.leader().state.quat)[2] ** 2)
            total += weight
        return variance / total

    def weight(self, rank: int) -> float:
        """Return a hypothesis's odds against the leader. A model on trial casts no doubt on doing without it."""
        if self.at(rank).premise == Premise.MODEL and rank > 0:
            return 0.0
        return math.exp(min(self.at(rank).odds() - self.at(0).odds(), 50.0))

    def _cost(self, rank: int, epoch: Epoch) -> float:
        member, best = self.at(rank).filter, self.at(rank)
        aid_set = member.aid_set()
        # Until a model has been found, each guess at it stands alone: at first, the slowest is always the likeliest.
        for other in range(self.count if best.premise != Premise.MODEL else 0):
            peer = self.at(other)
            if peer.score > best.score and peer.filter.aid_set() == aid_set:
                best = peer
        if aid_set == self.leader().aid_set():
            best = self.at(0)
        misfit = best.filter.records.misfit
        if best.is_fresh and best.age < (tuning.TEST_TIME if best.premise == Premise.MODEL else tuning.PROBATION):
            misfit = min(misfit, self.leader().records.misfit)
        cost = member.records.cost - best.filter.records.cost
        if self.at(rank).premise in _JUDGED_BY_FIELD:
            cost += member.records.field_cost - best.filter.records.field_cost
        return self._price(member, epoch) * epoch.sums.time + misfit + cost

    def _price(self, member: SubFilter, epoch: Epoch) -> float:
        """Return what a set of aids costs in a second. A model that was found earns as far as the motion suits it."""
        price, missing = 0.0, epoch.available & ~member.usable
        for aid in range(aids.ROLLING, aids.COUNT if missing else 0):
            if aids.has(missing, aid):
                full = (
                    tuning.FIX_PRICE if aid == aids.FIX else tuning.MODEL_PRICE if aid < aids.WHEELS else tuning.PRICE
                )
                price += full / (1 + min(float(self.faulty_time[aid]) / tuning.LIFETIME, 2.0))
        if member.model != aids.CRUISE and epoch.model == aids.CRUISE and not epoch.standstill.is_resting:
            price -= tuning.PRICE * epoch.tilting.support(member.model)
        return price

    def _has_lost(self, hypothesis: Hypothesis) -> bool:
        if hypothesis.premise == Premise.SPEED:
            # A calm spell proves little of the speeds to come, so a bolder guess is kept in reserve.
            if hypothesis.filter.departures.guess > self.leader().departures.guess:
                hypothesis.score = max(hypothesis.score, -tuning.HANDICAP)
            return hypothesis.age > 2 * tuning.LIFETIME or not hypothesis.score > -tuning.DOUBT - tuning.OVERTAKING
        hopeless = tuning.HANDICAP if hypothesis.premise == Premise.MODEL else tuning.HOPELESS
        if not hypothesis.score > -hypothesis.handicap - hopeless:
            return True
        if hypothesis.premise == Premise.NORTH or hypothesis.served < hypothesis.probation:
            return hypothesis.premise >= Premise.LOST and hypothesis.age - hypothesis.served > tuning.LIFETIME
        lifetime = tuning.MEMORY if hypothesis.score > -tuning.HANDICAP else tuning.LIFETIME
        return hypothesis.age - hypothesis.probation > lifetime

    def _merges(self, rank: int) -> bool:
        """A yaw that has met a likelier one's adds its weight to that."""
        hypothesis = self.at(rank)
        if hypothesis.premise not in (Premise.NORTH, Premise.LOST) or hypothesis.age < tuning.PROBATION / 2:
            return False
        own = hypothesis.filter.state
        for other_rank in range(self.count):
            other = self.at(other_rank)
            is_likelier = other_rank == 0 or other.score > hypothesis.score
            if other_rank == rank or not is_likelier or other.filter.aid_set() != hypothesis.filter.aid_set():
                continue
            state = other.filter.state
            x, y, yaw = _apart(own.quat, state.quat)
            is_same = yaw**2 < tuning.SAME_YAW**2 * min(own.variance(YAW), state.variance(YAW))
            if is_same and x**2 + y**2 < state.level_variance(ATTITUDE):
                gain = math.log(1 + math.exp(min(hypothesis.score - other.score, 0.0)))
                for each in range(1, self.count):  # The leader's score stays zero.
                    self.at(each).score += gain * ((each == other_rank) - (other_rank == 0))
                return True
        return False

    def _swap(self, rank: int, other: int) -> None:
        self.order[rank], self.order[other] = self.order[other], self.order[rank]


@kernel
def _published_covariance(subfilter: SubFilter) -> Matrix:
    state = subfilter.state
    x, y, z = state.block(ATTITUDE)
    if state.value(MAP) == 0.0 and state.variance(MAP) == 0.0:
        return x, y, z
    shared = read(state.covariance[MAP], ATTITUDE)
    xz, yz = x[2] + shared[0], y[2] + shared[1]
    world = (x[0], x[1], xz), (y[0], y[1], yz), (xz, yz, subfilter.yaw_variance())
    return rotate_covariance(to_matrix(from_yaw(state.value(MAP))), world)


@kernel
def _apart(attitude: Quaternion, other: Quaternion) -> Vector:
    """Return the tilt and the yaw between two attitudes."""
    turn = multiply(attitude, conjugate(other))
    yaw = yaw_of(turn)
    tilt = to_rotation_vector(multiply(from_yaw(-yaw), turn))
    return tilt[0], tilt[1], yaw
