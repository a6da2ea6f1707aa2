"""Heading from acceleration, for a body that may travel in any direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.quaternion import Quaternion, rotate
from quat_filters.geometry.vector import ZERO, Vector, scale, subtract

_SPAN = 0.9  # s, at least, over which one acceleration is taken
_MEMORY = 0.93  # of the sums, from one span to the next
_FLOOR = 0.05**2  # (m/s^2)^2 of mismatch that each span is taken to have at least


@dataclass(slots=True)
class Matching:
    """Finds the turn about the vertical that lays the IMU's accelerations over the receiver's.

    It compares changes of acceleration. Gravity cancels in those, so an error of tilt does not matter.
    """

    time: float = -math.inf
    velocity: Vector = ZERO
    push: Vector = ZERO
    has_acceleration: bool = False
    acceleration: Vector = ZERO
    force: Vector = ZERO
    # Fading sums over the changes.
    count: float = 0.0
    along: float = 0.0
    across: float = 0.0
    felt: float = 0.0
    seen: float = 0.0

    def add(self, time: float, velocity: Vector, push: Vector, to_world: Quaternion) -> bool:
        """Take a velocity with the history's `push` at its time, and return whether the sums have changed."""
        span = time - self.time
        if 0.0 <= span < _SPAN:
            return False
        follows, compares = 0.0 < span < 5.0, False
        if follows:
            acceleration = scale(subtract(velocity, self.velocity), 1 / span)
            force = scale(subtract(push, self.push), 1 / span)
            compares = self.has_acceleration
            if compares:
                self._compare(rotate(to_world, subtract(force, self.force)), subtract(acceleration, self.acceleration))
            self.acceleration, self.force = acceleration, force
        self.time, self.velocity, self.push, self.has_acceleration = time, velocity, push, follows
        return compares

    def solution(self) -> tuple[float, float]:
        """Return the turn and its variance, which is infinite until the two clearly show the same motion."""
        shared = math.hypot(self.along, self.across)
        if self.count < 3.5 or shared <= 0.8 * max(self.felt, self.seen):
            return 0.0, math.inf
        mismatch = (self.felt + self.seen - 2 * shared) / (self.count - 1) + _FLOOR
        return math.atan2(self.across, self.along), mismatch / shared + 0.03**2

    def forget(self) -> None:
        self.count, self.along, self.across, self.felt, self.seen = 0.0, 0.0, 0.0, 0.0, 0.0

    def _compare(self, felt: Vector, seen: Vector) -> None:
        self.count = _MEMORY * self.count + 1
        self.along = _MEMORY * self.along + felt[0] * seen[0] + felt[1] * seen[1]
        self.across = _MEMORY * self.across + felt[0] * seen[1] - felt[1] * seen[0]
        self.felt = _MEMORY * self.felt + felt[0] ** 2 + felt[1] ** 2
        self.seen = _MEMORY * self.seen + seen[0] ** 2 + seen[1] ** 2
