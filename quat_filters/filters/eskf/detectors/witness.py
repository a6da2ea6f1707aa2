"""A world-fixed direction, as the body sees it. It tells a slow, steady turn from a gyro bias."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.geometry.vector import ZERO, Vector, add, advance, cross, dot, squared, subtract, unit


@dataclass(slots=True)
class Witness:
    total: Vector = ZERO  # over the open window
    direction: Vector = ZERO
    moved: Vector = ZERO
    expected: Vector = ZERO  # how it would have moved if the gyro's reading were a turn
    turn: Vector = ZERO  # by the gyro, since the last direction

    def see(self, direction: Vector) -> None:
        self.total = add(self.total, direction)

    def watch(self, turn: Vector, follows: bool) -> None:
        """Close a window. `follows` says whether the body has been steady since the one before."""
        direction, before, self.turn = unit(self.total), self.direction, add(self.turn, turn)
        if not follows:
            self.moved, self.expected = ZERO, ZERO
        elif squared(direction) == 0.0:  # A slow sensor misses some windows.
            return
        elif squared(before) > 0.0:
            self.moved = advance(subtract(direction, before), self.moved, tuning.WITNESS_MEMORY)
            self.expected = advance(cross(direction, self.turn), self.expected, tuning.WITNESS_MEMORY)
        self.total, self.direction, self.turn = ZERO, direction, ZERO

    def denies_turn(self) -> bool:
        size = squared(self.expected)
        return size > (tuning.LEAN / 2) ** 2 and abs(dot(self.moved, self.expected)) < 0.2 * size

    def sees_turn(self) -> bool:
        size = squared(self.expected)
        return size > tuning.SEEN_TURN**2 and dot(self.moved, self.expected) > 0.5 * size
