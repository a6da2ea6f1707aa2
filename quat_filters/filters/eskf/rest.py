"""At rest, the gyro reads its bias."""

from __future__ import annotations

from dataclasses import dataclass, field

from quat_filters.filters.base import Sample
from quat_filters.filters.eskf.errors import GYRO_BIAS, Errors
from quat_filters.filters.eskf.increments import Increments
from quat_filters.geometry.vector import (
    ZERO,
    Vector,
    add,
    advance,
    apply,
    cross,
    dot,
    scale,
    squared,
    subtract,
    transpose,
    unit,
)

_WINDOW = 0.4  # s
_GATE = 10.0  # chi-square with three degrees of freedom, at 2%
_FLOOR = 2e-4  # rad/s; the error of a window's mean is at least this
_SLACK = 1e-3  # rad/s by which a bias may have moved unnoticed
_WORST_BIAS = 0.03  # rad/s
_UNLEARNT = 0.004  # rad/s
_LARGEST_JUMP = 0.09  # rad/s
_MEMORY = 0.85  # from one window to the next


@dataclass(slots=True)
class Witness:
    """A world-fixed vector, as the body sees it. It tells a slow, steady turn from a bias."""

    total: Vector = ZERO  # over the open window
    direction: Vector = ZERO
    moved: Vector = ZERO
    expected: Vector = ZERO  # how it would have moved if the gyro's reading were a turn

    def watch(self, turn: Vector, follows: bool) -> None:
        direction, before = unit(self.total), self.direction
        self.total, self.direction = ZERO, direction
        if follows and squared(direction) * squared(before) > 0.0:
            self.moved = advance(subtract(direction, before), self.moved, _MEMORY)
            self.expected = advance(cross(direction, turn), self.expected, _MEMORY)
        else:
            self.moved, self.expected = ZERO, ZERO

    def denies_turn(self) -> bool:
        return squared(self.expected) > 0.012**2 and abs(dot(self.moved, self.expected)) < 0.2 * squared(self.expected)

    def sees_turn(self) -> bool:
        return squared(self.expected) > 0.002**2 and dot(self.moved, self.expected) > 0.5 * squared(self.expected)


@dataclass(slots=True)
class Rest:
    """A window's mean teaches the bias only once the next has shown that no motion began in it."""

    gravity: Witness = field(default_factory=Witness)
    compass: Witness = field(default_factory=Witness)
    time: float = 0.0
    turn: Vector = ZERO
    square: float = 0.0
    count: int = 0
    mean: Vector = ZERO  # of the window before
    variance: float = 1.0
    is_resting: bool = False

    def observe(self, sample: Sample, increments: Increments, bias: Vector, errors: Errors) -> None:
        self.time += increments.time
        self.turn = add(self.turn, increments.turn)
        self.square += squared(increments.turn) / increments.time
        self.count += 1
        self.gravity.total = add(self.gravity.total, apply(transpose(increments.rotation), increments.push))
        self.compass.total = add(self.compass.total, apply(transpose(increments.field_rotation), increments.field))
        self.is_resting = self.is_resting and sample.steady
        if self.time < _WINDOW:
            return

        mean = scale(self.turn, 1 / self.time)
        spread = max(self.square / self.time - squared(mean), 0.0) / 3  # measured, so that vibration counts
        variance = spread / max(self.count - 1, 1) + _FLOOR**2
        follows = squared(subtract(mean, self.mean)) < 25 * (variance + self.variance) + _SLACK**2
        turn = scale(subtract(mean, bias), self.time)
        self.gravity.watch(turn, follows)
        self.compass.watch(turn, follows)
        is_still = sample.steady and follows and not (self.gravity.sees_turn() or self.compass.sees_turn())

        # A gyro may be far worse than the prior says, so the gate is wide about each axis that is still unlearnt.
        residual, distance = subtract(self.mean, bias), 0.0
        for axis in range(3):
            own = errors.variance(GYRO_BIAS + axis)
            gate = max(own, min(_WORST_BIAS**2, 10 * own)) if own > _UNLEARNT**2 else own
            distance += residual[axis] ** 2 / (gate + self.variance + _SLACK**2)
        self.is_resting = is_still and distance < _GATE
        if is_still and not self.is_resting and squared(residual) < _LARGEST_JUMP**2:
            self._allow_for_jump(residual, errors)
        if self.is_resting:
            for axis in range(3):
                if _UNLEARNT**2 < errors.variance(GYRO_BIAS + axis) < residual[axis] ** 2:
                    errors.covariance[GYRO_BIAS + axis, GYRO_BIAS + axis] += _WORST_BIAS**2
                errors.observe(GYRO_BIAS + axis, residual[axis], self.variance)
        self.mean, self.variance = mean, variance
        self.time, self.turn, self.square, self.count = 0.0, ZERO, 0.0, 0

    def _allow_for_jump(self, residual: Vector, errors: Errors) -> None:
        """The gate must not shut a changed bias out for good. Open it about the axes on which a turn would show."""
        up = self.gravity.direction
        if self.compass.denies_turn():
            errors.widen(GYRO_BIAS, squared(residual))
        elif self.gravity.denies_turn():
            errors.depend(GYRO_BIAS, advance(residual, up, -dot(residual, up)))
            errors.widen_along_row(1.0)
