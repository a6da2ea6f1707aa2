"""Velocity from position fixes alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.geodesy import displacement
from quat_filters.geometry.vector import ZERO, Vector, scale

_UNKNOWN_ERROR = 1.0  # m
_SHORTEST, _LONGEST = 0.5, 4.0  # s between the ends of a chord
_FASTEST = 1000.0  # m/s
# A receiver's error is mostly slow drift, of which little shows between two fixes a second or two apart.
_FRESH_SHARE = 0.4


@dataclass(slots=True)
class Chords:
    """The chord between two fixes gives the velocity half-way between their times."""

    start: Vector = ZERO
    start_time: float = -math.inf
    velocity: Vector = ZERO
    variance: float = 0.0
    duration: float = 0.0

    def add(self, position: Vector, variance: float, time: float) -> bool:
        """Take a fix, and return whether it ends a chord: one well longer than the fixes' error, if that comes soon."""
        duration = time - self.start_time
        if not 0.0 <= duration <= 1.3 * _LONGEST:
            self.start, self.start_time = position, time
            return False
        error = max(_FRESH_SHARE * (math.sqrt(variance) if variance > 0.0 else _UNKNOWN_ERROR), 0.02) * math.sqrt(2)
        chord = displacement(self.start, position)
        length = math.hypot(chord[0], chord[1])
        if duration < _SHORTEST or (length < 8 * error and duration < 0.75 * _LONGEST):
            return False
        self.velocity, self.variance, self.duration = scale(chord, 1 / duration), (error / duration) ** 2, duration
        self.start, self.start_time = position, time
        return length < _FASTEST * duration
