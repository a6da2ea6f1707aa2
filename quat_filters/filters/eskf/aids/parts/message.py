"""A slow sensor's newest message, which waits for the end of the epoch and is then compared at its own time."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.parts.history import History
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, multiply, to_rotation_vector
from quat_filters.geometry.vector import ZERO, Vector, scale, subtract

_RATE_SPAN = 0.04  # s
_FORCE_SPAN = 0.2  # s
_LONGEST_INTERVAL = 2.0  # s; a pause is no evidence


@dataclass(slots=True)
class Message:
    value: Vector = ZERO
    variance: Vector = ZERO
    time: float = -math.inf  # when it held, on the history's clock
    is_new: bool = False
    changed_at: float = -math.inf
    is_frozen: bool = False
    taken_at: float = -math.inf
    interval: float = 0.0  # s since the one taken before
    # The body's motion since then, in its present frame.
    age: float = 0.0
    turn: Quaternion = IDENTITY  # its attitude then
    push: Vector = ZERO  # the integral of the specific force
    force: Vector = ZERO  # the mean specific force just before then
    has_force: bool = False
    rate: Vector = ZERO  # its rate then, in its frame then

    def put(self, value: Vector, variance: Vector, time: float) -> None:
        if value != self.value or self.time == -math.inf:
            self.changed_at, self.is_frozen = time, False
        self.value, self.variance, self.time, self.is_new = value, variance, time, True

    def drop_if_frozen(self, is_belied: bool) -> bool:
        """Drop a value that is repeated against the IMU's word, until it changes. Return whether that has lasted."""
        if not self.is_new or self.time == self.changed_at:
            return False
        self.is_frozen = self.is_frozen or is_belied
        self.is_new = not self.is_frozen
        return self.is_frozen and self.time - self.changed_at > _LONGEST_INTERVAL

    def take(self, history: History) -> bool:
        """Return whether there is a new message that the history reaches back to."""
        is_new, self.is_new, self.age = self.is_new, False, max(history.time - self.time, 0.0)
        if not (is_new and history.reaches(self.age)):
            return False
        self.interval, self.taken_at = min(history.time - self.taken_at, _LONGEST_INTERVAL), history.time
        self.turn, self.push = history.look_back(IDENTITY, self.age)
        before, after = self.age + _RATE_SPAN, max(self.age - _RATE_SPAN, 0.0)
        turn = multiply(conjugate(history.at(before)[0]), history.at(after)[0])
        self.rate = scale(to_rotation_vector(turn), 1 / (before - after))
        self.force = scale(subtract(history.look_back(IDENTITY, self.age + _FORCE_SPAN)[1], self.push), 1 / _FORCE_SPAN)
        self.has_force = history.reaches(self.age + _FORCE_SPAN)
        return True

    def is_live(self, now: float, patience: float) -> bool:
        return now - self.taken_at < patience
