"""Notice a field that changes each time the robot sets off, and changes back each time it stops."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.vector import ZERO, Vector, blend, dot, norm, scale, subtract

_RECENT, _USUAL = 0.3, 8.0  # s
_WAIT = 2.0  # s after a start or a stop
_STEP = 0.03  # of the field's strength
_TIMES = 3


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
        self.recent = blend(self.recent, parts, min(dt / _RECENT, 1.0))
        self.changing = self.changing + dt if is_running != self.is_running else 0.0
        if self.changing == 0.0:
            self.usual = blend(self.usual, parts, min(dt / _USUAL, 1.0))
        elif self.changing > _WAIT:
            step = scale(subtract(self.recent, self.usual), 1.0 if is_running else -1.0)
            is_same = dot(step, self.step) > 0.5 * norm(step) * norm(self.step)
            self.times = 0 if norm(step) < _STEP else self.times + 1 if is_same else 1
            self.step, self.usual, self.is_running = step, self.recent, is_running

    def is_to_blame(self) -> bool:
        return self.times >= _TIMES and self.is_running
