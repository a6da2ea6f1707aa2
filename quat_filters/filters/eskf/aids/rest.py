"""At rest the gyro reads its bias, the accelerometer reads gravity, and the velocity is zero."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf.aids.parts.stillness import Stillness
from quat_filters.filters.eskf.aids.parts.witness import Witness
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ATTITUDE, GYRO_BIAS, VELOCITY, YAW
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.filters.eskf.increments import Increments
from quat_filters.geometry.frames import GRAVITY, LOST_TILT, lean, level_with
from quat_filters.geometry.vector import (
    ZERO,
    Vector,
    add,
    advance,
    apply,
    dot,
    norm,
    scale,
    squared,
    subtract,
    transpose,
)

_LEAN = 0.025  # rad
_WINDOW = 0.35  # s
_SETTLED = 0.95  # s of steadiness that make a rest
_SETTLED_HUMMING = 4.0
_CONVINCING = 4.0  # s of stillness that can show a bias to have moved; a slow swing may pause for less
_START = 5.0  # s; many robots are switched on with their motors running, so then a hum need not last
_GATE = 10.0  # chi-square with three degrees of freedom, at 2%
_FLOOR = 2e-4  # rad/s; the error of a window's mean is at least this
_SLACK = 5e-4  # rad/s by which a bias may have moved unnoticed
_WARMING = 1e-4  # rad/s^2 at which it may move between two rests
_MOST_WARMING = 0.01  # rad/s
_WORST_BIAS = 0.03
_UNLEARNT = 0.004
_LARGEST_JUMP = 0.09
_CREEP = 0.01  # m/s
_MISTAKEN_SPEED = 0.3  # m/s; a velocity this far from zero, and beyond its own doubt, shows a smooth cruise


@dataclass(slots=True)
class Rest:
    """A window's mean teaches the bias only once the next has shown that no motion began in it."""

    stillness: Stillness = field(default_factory=Stillness)
    gravity: Witness = field(default_factory=Witness)
    compass: Witness = field(default_factory=Witness)
    heading: Witness = field(default_factory=Witness)
    # Sums over the open window.
    time: float = 0.0
    turn: Vector = ZERO
    square: float = 0.0
    count: int = 0
    # The gyro's mean and its variance: over the last window, and over the one before that.
    mean: Vector = ZERO
    variance: float = 1.0
    lesson: Vector = ZERO
    lesson_variance: float = 1.0
    has_lesson: bool = False
    is_resting: bool = False  # the gyro reads its bias
    is_still: bool = False  # and the body does not even rock
    is_sure: bool = False  # and nothing suggests a smooth drive
    was_still: bool = False
    is_new: bool = False  # whether this is the first still epoch of a steady spell
    has_been_still: bool = False
    age: float = 0.0
    unrested: float = 0.0  # s since the last rest
    weight: float = GRAVITY  # what the accelerometer read then

    def watch(self, sums: Increments, leader: Hypothesis, gyro_noise: float, travel: int) -> None:
        """Judge an epoch. `travel` is 1 where another sensor shows it, -1 where the wheels deny it, and else 0."""
        stillness, errors, bias = self.stillness, leader.errors, leader.vector(GYRO_BIAS)
        gyro = add(sums.mean_rate(), bias)
        doubt = max(errors.variance(GYRO_BIAS), errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 2))
        stillness.add(sums, gyro, gyro_noise, min(doubt, _WORST_BIAS**2 / 4))
        self.age, self.unrested = self.age + sums.time, self.unrested + sums.time
        is_quiet = travel < 0 or not stillness.hums()
        settled = _SETTLED if is_quiet or self.age - stillness.steady < _START else _SETTLED_HUMMING
        # A body that rocks may be in a lull of its travels, and a weightless one is never held still.
        spell = stillness.steady if leader.reach < _MISTAKEN_SPEED**2 and leader.is_relative else stillness.still
        is_steady = spell > settled and travel <= 0 and squared(stillness.accel) > (GRAVITY / 2) ** 2

        self._add(sums, gyro)
        self.has_lesson = False
        if self.time > _WINDOW:
            self._close_window(bias)
            is_turning = self.gravity.sees_turn() or self.compass.sees_turn() or self.heading.sees_turn()
            is_sure = is_quiet and stillness.still > settled
            self.has_lesson = self.is_resting = is_steady and not is_turning and self._is_bias(leader, is_sure)
        self.is_resting = self.is_resting and is_steady
        self.was_still, self.is_still = self.is_still, self.is_resting and stillness.still > settled
        self.is_sure = self.is_still and is_quiet
        self.is_new = self.is_still and not self.has_been_still
        self.has_been_still = self.is_still or (self.has_been_still and stillness.steady > 0.0)
        self.unrested *= not self.is_resting

    def observe(self, bank: Bank, travel: int, found: Findings) -> None:
        all_stand = True
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            tilt = 0.0 if travel > 0 else self._level(hypothesis)
            if tilt > LOST_TILT and rank == 0:
                found.report(Finding.TILT_LOST, tilt)
            if self.has_lesson:
                self._teach(hypothesis)
            hypothesis.is_pinned = self.is_still and self._pin(hypothesis)
            hypothesis.is_stopped = hypothesis.is_pinned or (hypothesis.is_stopped and self.has_been_still)
            all_stand = all_stand and hypothesis.is_pinned
        for rank in range(bank.count):  # At a standstill, small differences of fit would add up to a verdict.
            bank.at(rank).errors.is_scored = not (all_stand and bank.is_searching)
        if self.is_sure and self.has_lesson:
            bank.remember_bias(bank.leader().vector(GYRO_BIAS))
        if self.is_sure and bank.leader().is_pinned and bank.count > 1 and not bank.is_searching:
            bank.keep(bank.slowest())  # The speed is known now.

    def _teach(self, hypothesis: Hypothesis) -> None:
        errors = hypothesis.errors
        for axis in range(3):
            index = GYRO_BIAS + axis
            residual = self.lesson[axis] - hypothesis.value(index)
            own = errors.variance(index)
            if (
                residual**2 > 16 * (own + self.lesson_variance)
                or _UNLEARNT**2 < own < residual**2 - 9 * self.lesson_variance
            ):
                errors.widen(index, 1, 10 * residual**2)
            errors.observe(index, residual, self.lesson_variance)

    def _pin(self, hypothesis: Hypothesis) -> bool:
        """Observe that a still body does not move, and return whether that is believable."""
        errors = hypothesis.errors
        if hypothesis.is_relative and not self.was_still:
            hypothesis.assume_vector(VELOCITY, ZERO, _CREEP**2)
        if not (hypothesis.has_gnss or hypothesis.is_relative or hypothesis.is_stopped or self.is_new):
            return False  # It cannot have stopped unseen, however much the doubt of its speed has grown since.
        variance = errors.variance(VELOCITY) + errors.variance(VELOCITY + 1)
        is_unknown = hypothesis.has_gnss and variance > 2 * _MISTAKEN_SPEED**2
        if is_unknown or hypothesis.speed() ** 2 > 9 * variance + _MISTAKEN_SPEED**2:
            return False
        noise = _CREEP**2 * (1 + self.stillness.shake**2 * 10) + hypothesis.speed() ** 2
        for axis in range(2):
            errors.row[VELOCITY + axis] = 1.0
            errors.compare(-hypothesis.value(VELOCITY + axis))
            errors.correct_by_model(noise)
        return True

    def _level(self, hypothesis: Hypothesis) -> float:
        """Put right a tilt that the gyro has missed, and return its size.

        A steady lean is either such an error or a steady acceleration, which lengthens the specific force.
        """
        stillness, errors = self.stillness, hypothesis.errors
        if stillness.steady < _SETTLED or squared(stillness.gyro) > _LARGEST_JUMP**2:
            return 0.0
        tilt, weight = lean(hypothesis.quat, stillness.accel), norm(stillness.accel)
        if self.is_sure and tilt < _LEAN:
            self.weight = weight
        is_longer = not -0.03 < weight / self.weight - 1 < min(tilt**2 / 4, 0.03)
        is_allowed_for = tilt**2 < 4 * (errors.variance(ATTITUDE) + errors.variance(ATTITUDE + 1)) and tilt < LOST_TILT
        if is_longer or is_allowed_for or tilt < (_LEAN if self.is_sure else LOST_TILT):
            return 0.0
        hypothesis.quat = level_with(hypothesis.quat, stillness.accel)
        errors.forget(ATTITUDE, 2, _LEAN**2)
        errors.widen(YAW, 1, min(tilt**2, math.pi))
        hypothesis.assume_vector(VELOCITY, ZERO, _MISTAKEN_SPEED**2)
        hypothesis.power, hypothesis.smooth, hypothesis.reach = ZERO, ZERO, 0.0
        return tilt

    def _add(self, sums: Increments, gyro: Vector) -> None:
        self.time += sums.time
        self.turn = advance(self.turn, gyro, sums.time)
        self.square += squared(gyro) * sums.time
        self.count += 1
        self.gravity.see(sums.force)
        self.compass.see(apply(transpose(sums.field_rotation), sums.field))

    def _close_window(self, bias: Vector) -> None:
        mean = scale(self.turn, 1 / self.time)
        spread = max(self.square / self.time - squared(mean), 0.0) / 3  # measured, so that vibration counts
        self.lesson, self.lesson_variance = self.mean, self.variance
        self.mean, self.variance = mean, spread / max(self.count - 1, 1) + _FLOOR**2
        if self.stillness.still < 2 * self.time:  # A body that rocks does so from one window to the next, too.
            self.lesson_variance += spread + squared(subtract(mean, self.lesson))
        turn, follows = scale(subtract(mean, bias), self.time), self.stillness.steady > self.time
        self.gravity.watch(turn, follows)
        self.compass.watch(turn, follows)
        self.heading.watch(turn, follows)
        self.time, self.turn, self.square, self.count = 0.0, ZERO, 0.0, 0

    def _is_bias(self, leader: Hypothesis, is_sure: bool) -> bool:
        """Return whether a steady reading could be the bias, and so need not be a turn."""
        residual = subtract(self.lesson, leader.vector(GYRO_BIAS))
        if is_sure and squared(residual) < _LARGEST_JUMP**2:
            is_denied = self.compass.denies_turn() or self.heading.denies_turn()
            # A bias that makes a quiet gyro turn is likelier wrong than cancelled by a turn.
            if is_denied or squared(residual) > 9 * squared(self.lesson):
                return True
        is_long = is_sure and self.stillness.still > _CONVINCING
        moved = _SLACK + is_long * min(_WARMING * self.unrested, _MOST_WARMING)
        if is_sure and self.gravity.denies_turn():
            residual = scale(self.gravity.direction, dot(residual, self.gravity.direction))
        still, distance = self.stillness.still, 0.0
        is_telling = still > _CONVINCING or (still > _SETTLED and self.age - still < _START)
        for axis in range(3):
            # A gyro may be far worse than the prior says, so the gate is wide about each axis that is still unlearnt.
            own = leader.errors.variance(GYRO_BIAS + axis)
            gate = max(own, _WORST_BIAS**2) if own > _UNLEARNT**2 and is_telling else own
            distance += residual[axis] ** 2 / (gate + min(self.lesson_variance, _UNLEARNT**2) + moved**2)
        return distance < _GATE
