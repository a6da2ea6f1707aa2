"""Notice a field that changes each time the robot sets off, and changes back each time it stops."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.geometry.vector import ZERO, Vector, blend, dot, norm, scale, subtract

_TIMES = 3  # starts and stops in a row


@dataclass(slots=True)
class MotorWatch:
    recent: Vector = ZERO  # means of the field's level and upward parts, which no turn changes
    usual: Vector = ZERO  # since the last start or stop
    step: Vector = ZERO  # from standing to running
    is_running: bool = False
    changing: float = 0.0  # s for which the robot has done the other
    times: int = 0

    def add(self, seen: Vector, is_running: bool, dt: float) -> None:
        parts = math.hypot(seen[0], seen[1]), seen[2], 0.0
        if self.recent == ZERO:
            self.recent = self.usual = parts
        self.recent = blend(self.recent, parts, min(dt / tuning.REST_WINDOW, 1.0))
        self.changing = self.changing + dt if is_running != self.is_running else 0.0
        if self.changing == 0.0:
            self.usual = blend(self.usual, parts, min(dt / tuning.NOISE_TIME, 1.0))
        elif self.changing > tuning.TEST_TIME:
            step = scale(subtract(self.recent, self.usual), 1.0 if is_running else -1.0)
            is_same = dot(step, self.step) > 0.5 * norm(step) * norm(self.step)
            self.times = 0 if norm(step) < tuning.FIELD_TOLERANCE else self.times + 1 if is_same else 1
            self.step, self.usual, self.is_running = step, self.recent, is_running

    def is_to_blame(self) -> bool:
        return self.times >= _TIMES and self.is_running
