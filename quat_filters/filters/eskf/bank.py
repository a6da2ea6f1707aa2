"""The hypotheses in play: a Gaussian sum. In ordinary running there is only one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from quat_filters.filters.eskf.errors import (
    ATTITUDE,
    FIELD,
    GAIN,
    GYRO_BIAS,
    GYRO_SCALE,
    MAP,
    NORTH,
    PIVOT,
    SIZE,
    VELOCITY,
    YAW,
)
from quat_filters.filters.eskf.hypothesis import Claim, Hypothesis
from quat_filters.geometry.frames import turn_between, yaw_of
from quat_filters.geometry.quaternion import conjugate, from_yaw, multiply, to_matrix, to_rotation_vector
from quat_filters.geometry.vector import (
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    dot,
    read,
    rotate_covariance,
    scale,
    squared,
    write,
)
from quat_filters.numerics import Array, zeros

YAWS = 8
_SPACING = 2 * math.pi / YAWS

# These are differences of log-likelihood.
_HOPELESS = 16.0
_RESERVE = 3.0
_OUTRUN = 4.0
_OVERTAKES = 1.0  # by which a rival must lead to be published
_HEAD_START = 7.0  # of a yaw that another source has set
_REVERSING = 3.0  # against a wheeled vehicle that backs, and again for each 2 m/s
_BACKING = 0.3  # of that, as the distance grows e-fold
_CREEP = 0.3  # m/s
_LOST_TILT = 0.2  # rad
_RESTED = 0.002  # rad/s by which a bias that was seen at rest may be out later
_SAME = 0.6  # sigmas within which two hypotheses are one
_LEAST_AGE = 2.0  # s that rivals from one attitude need to part
_APPEAL = 12.0  # s
_TRIAL = 40.0  # s for which guesses at the speed compete


@dataclass(slots=True)
class Bank:
    members: tuple[Hypothesis, ...] = field(default_factory=lambda: tuple(Hypothesis() for _ in range(YAWS + 1)))
    order: Array = field(default_factory=lambda: np.arange(YAWS + 1.0))  # The first `count` are in play.
    trusted: Array = zeros(2, FIELD)  # values and variances of the IMU's errors
    count: int = 1
    age: float = 0.0  # s since they were made
    is_searching: bool = False  # whether they differ in their yaw
    has_incumbent: bool = False
    prefers_forward: bool = False
    has_yaw: bool = False  # whether a compass or GNSS has tied the yaw to the world
    has_compass: bool = False
    has_north: bool = False  # whether GNSS has
    has_map: bool = False  # whether the published yaw is that of a pose
    was_searched: bool = False

    def at(self, rank: int) -> Hypothesis:
        return self.members[int(self.order[rank])]

    def leader(self) -> Hypothesis:
        return self.at(0)

    def is_on_trial(self) -> bool:
        """Return whether rivals have lately been raised against a yaw that the filter had."""
        return self.is_searching and self.has_incumbent and self.age < _APPEAL

    def most_doubtful(self) -> int:
        """Return the rank of the one that has assumed least about the motion."""
        widest = 0
        for rank in range(1, self.count):
            if self.at(rank).allowance > self.at(widest).allowance:
                widest = rank
        return widest

    def slowest(self) -> int:
        found = 0
        for rank in range(1, self.count):
            if self.at(rank).speed() < self.at(found).speed() - _CREEP:
                found = rank
        return found

    def keep(self, rank: int) -> None:
        """Drop all but one."""
        self._swap(0, rank)
        self.count, self.age, self.is_searching, self.leader().errors.score = 1, 0.0, False, 0.0

    def end_search(self) -> None:
        if self.is_searching:
            self.keep(0)

    def branch(self) -> Hypothesis:
        """Add a copy of the leader."""
        self.leader().inject()
        self.leader().backed = 0.0
        self.count += 1
        self.at(self.count - 1).become(self.leader())
        return self.at(self.count - 1)

    def search(self, afresh: bool, course: Vector) -> None:
        """Try every yaw, or on wheels with a known course the two along it. A yaw that the filter has already competes
        with them, from ahead. `afresh`, they also forget what it has learnt since the last rest.
        """
        self.keep(0)
        leader = self.leader()
        if not self.has_map:
            leader.turn(leader.value(MAP))
            leader.values[MAP] = 0.0
        is_vague = leader.errors.variance(YAW) > (_SPACING / 2) ** 2
        self.is_searching, self.was_searched = True, True
        self.has_incumbent = self.has_compass or (self.has_yaw and not is_vague)
        leader.claim = Claim.INCUMBENT if self.has_incumbent else Claim.NONE
        if is_vague and not self.has_incumbent:
            leader.errors.forget(YAW, 1, 0.0)
        count, first = YAWS, 0.0
        if self.prefers_forward and squared(course) > 0.0 and not afresh:
            count, first = 2, turn_between(leader.axes[0], course)
        for step in range(0 if self.has_incumbent else 1, count):
            rival = self.branch()
            rival.errors.score = -_HEAD_START * self.has_incumbent
            rival.claim = Claim.SAME_YAW if self.has_incumbent and afresh and step == 0 else Claim.NONE
            if afresh:
                self._unlearn(rival)
            self.turn(rival, first + 2 * math.pi * step / count, (_SPACING / 2) ** 2, True)
        if not self.has_incumbent:
            self.turn(leader, first, (_SPACING / 2) ** 2, True)

    def second_guess(self) -> None:
        """Let a rival try again from the same yaw."""
        self.keep(0)
        self.is_searching = True
        rival = self.branch()
        rival.errors.score, rival.claim = -_HEAD_START, Claim.SAME_YAW
        self.leader().claim, self.has_incumbent = Claim.INCUMBENT, True
        self._unlearn(rival)

    def remember_calibration(self) -> None:
        """Keep the leader's sensor errors as they start, for a rival to go back to."""
        leader = self.leader()
        for index in range(GYRO_BIAS, FIELD):
            self.trusted[0, index], self.trusted[1, index] = leader.value(index), leader.errors.variance(index)

    def remember_bias(self, bias: Vector) -> None:
        write(self.trusted[0], GYRO_BIAS, bias)
        write(self.trusted[1], GYRO_BIAS, (_RESTED**2, _RESTED**2, _RESTED**2))

    def turn(self, hypothesis: Hypothesis, angle: float, variance: float, with_north: bool) -> None:
        """Turn the world's yaw, and doubt it. A map goes on saying what it did; `with_north`, so does the compass."""
        errors = hypothesis.errors
        hypothesis.turn(angle)
        hypothesis.values[NORTH] += angle * with_north
        hypothesis.values[MAP] = hypothesis.value(MAP) - angle if self.has_map else 0.0
        errors.row[YAW], errors.row[NORTH], errors.row[MAP] = 1.0, 1.0 * with_north, -1.0 * self.has_map
        errors.widen_along_row(variance)

    def drop_map(self) -> None:
        self.has_map = False
        for rank in range(self.count):
            self.at(rank).assume(MAP, 0.0, 0.0)

    def review(self, dt: float) -> None:
        """Inject, put the likeliest first, and drop those that are hopeless or the same as a likelier one."""
        for rank in range(self.count):
            self.at(rank).inject()
        if self.count == 1:
            self.is_searching = False
            return
        self.age += dt
        for rank in range(self.count):
            hypothesis = self.at(rank)
            hypothesis.backed = max(hypothesis.backed - self._forward_speed(hypothesis) * dt, 0.0)
        for rank in range(1, self.count):
            if self._score(rank) > self._score(0) + _OVERTAKES:
                self._swap(0, rank)
        for rank in range(self.count - 1, 0, -1):
            if self._is_spent(rank):
                self.count -= 1
                self._swap(rank, self.count)

    def covariance(self) -> Matrix:
        """Return that of the leader's published attitude, with the spread of the others about it."""
        leader = self.leader()
        x, y, z = leader.errors.block(ATTITUDE)
        if leader.value(MAP) != 0.0 or leader.errors.variance(MAP) > 0.0:
            shared = read(leader.errors.covariance[MAP], ATTITUDE)
            xz, yz = x[2] + shared[0], y[2] + shared[1]
            world = (x[0], x[1], xz), (y[0], y[1], yz), (xz, yz, leader.yaw_variance())
            x, y, z = rotate_covariance(to_matrix(from_yaw(leader.value(MAP))), world)
        spread, total = ZERO_MATRIX, 1.0
        for rank in range(1, self.count):
            weight, apart = self._weight(rank), self._apart(self.at(rank), leader)
            square = scale(apart, apart[0]), scale(apart, apart[1]), scale(apart, apart[2])
            spread, total = accumulate(spread, square, weight), total + weight
        return accumulate((x, y, z), spread, 1 / total)

    def world_yaw_variance(self) -> float:
        spread, total = 0.0, 1.0
        for rank in range(1, self.count):
            weight = self._weight(rank)
            spread, total = spread + weight * self._yaw_apart(self.at(rank), self.leader()) ** 2, total + weight
        return self.leader().errors.variance(YAW) + spread / total

    def _unlearn(self, hypothesis: Hypothesis) -> None:
        for index in range(GYRO_BIAS, FIELD):
            hypothesis.assume(index, float(self.trusted[0, index]), float(self.trusted[1, index]))
        hypothesis.prior_variances = float(self.trusted[1, GYRO_BIAS]), float(self.trusted[1, GYRO_SCALE])
        hypothesis.errors.forget(ATTITUDE, 2, _LOST_TILT**2)
        for index in range(PIVOT, SIZE):
            hypothesis.errors.widen(index, 1, hypothesis.value(index) ** 2 * (index != GAIN) / 2)

    def _score(self, rank: int) -> float:
        """A vehicle on wheels seldom backs fast or far."""
        hypothesis = self.at(rank)
        speed = max(-self._forward_speed(hypothesis), 0.0)
        oddness = self.is_searching * min(speed / 0.2, 1.0) + speed / 2 + _BACKING * math.log(1 + hypothesis.backed / 2)
        return hypothesis.errors.score - _REVERSING * oddness

    def _forward_speed(self, hypothesis: Hypothesis) -> float:
        return dot(hypothesis.axes[0], hypothesis.vector(VELOCITY)) if self.prefers_forward else 0.0

    def _weight(self, rank: int) -> float:
        return math.exp(min(self._score(rank) - self._score(0), 50.0))

    def _is_spent(self, rank: int) -> bool:
        errors, best = self.at(rank).errors, self.leader().errors.score
        if self.is_on_trial() and self.at(rank).claim > self.leader().claim:
            errors.score = max(errors.score, best - _HEAD_START)  # The new leader may only have fitted a bad spell.
            return False
        if self.is_searching and self.leader().claim != Claim.NONE and self.age > _TRIAL:
            return True  # Nothing has borne the rivals out.
        if self.is_searching:
            return not errors.score > best - _HOPELESS or self._merges(rank)
        # A calm spell proves little of the speeds to come, so a bolder guess is kept in reserve.
        if self.at(rank).allowance > self.leader().allowance:
            errors.score = max(errors.score, best - _RESERVE)
        return self.age > _TRIAL or not errors.score > best - _RESERVE - _OUTRUN

    def _merges(self, rank: int) -> bool:
        if self.age < _LEAST_AGE:
            return False
        hypothesis = self.at(rank)
        for other_rank in range(rank):
            other = self.at(other_rank)
            yaw = self._yaw_apart(hypothesis, other)
            if yaw**2 > _SAME**2 * min(hypothesis.errors.variance(YAW), other.errors.variance(YAW)):
                continue
            tilt, variance = self._apart(hypothesis, other), other.errors.variance(0) + other.errors.variance(1)
            if tilt[0] ** 2 + tilt[1] ** 2 < variance:
                if hypothesis.errors.score > other.errors.score and other_rank > 0:
                    self._swap(rank, other_rank)
                return True
        return False

    def _yaw_apart(self, hypothesis: Hypothesis, other: Hypothesis) -> float:
        return yaw_of(multiply(hypothesis.quat, conjugate(other.quat)))

    def _apart(self, hypothesis: Hypothesis, other: Hypothesis) -> Vector:
        """Return the tilt and the yaw between two published attitudes."""
        turn = multiply(hypothesis.published(), conjugate(other.published()))
        yaw = yaw_of(turn)
        tilt = to_rotation_vector(multiply(from_yaw(-yaw), turn))
        return tilt[0], tilt[1], yaw

    def _swap(self, rank: int, other: int) -> None:
        self.order[rank], self.order[other] = self.order[other], self.order[rank]
