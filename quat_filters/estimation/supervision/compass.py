"""The reference field, and whether the measured one is disturbed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import Quaternion, rotate
from quat_filters.geometry.vector import (
    Y_AXIS,
    Vector,
    scale,
)
from quat_filters.numerics import kernel

_LOOK_EVERY = 0.05  # s
_DISTURBED = 0.15  # of the reference's strength
_NEW_FIELD_AFTER = 20.0  # s


@dataclass(slots=True)
class Compass:
    # The reference: its direction, and its level and upward parts.
    north: float = 0.0  # rad, clockwise from the world's y axis
    reference: Vector = Y_AXIS
    usual: tuple[float, float] = (1.0, 0.0)
    looks: int = 0
    rescalings: int = 0  # of the magnetometer, when it was last looked at
    standing: float = 0.0  # s, at least, for which it has been borne out
    # The latest field, smoothed, and the last that differed much from its forerunner.
    recent: tuple[float, float] = (1.0, 0.0)
    candidate: tuple[float, float] = (1.0, 0.0)
    candidate_since: float = 0.0
    last_look: float = -math.inf
    disturbed: bool = False
    is_steady: bool = False  # in strength and dip
    bearing: float = 0.0  # rad by which the yaw would have to turn for the field to point north

    def look(self, quat: Quaternion, field: Vector, tally: Tally) -> None:
        """Hold the field's strength and dip, which no error of yaw can change, against the usual ones."""
        if tally.now - self.last_look < _LOOK_EVERY:
            return
        self.last_look = tally.now
        world = rotate(quat, field)
        self.bearing = turn_between(world, self.reference)
        seen = math.hypot(world[0], world[1]), world[2]
        self.looks += 1
        self.recent = _toward(self.recent, seen, max(1 / self.looks, 0.3))
        departure = _distance(self.recent, self.usual) / max(math.hypot(self.usual[0], self.usual[1]), 0.1)
        self.disturbed = self.looks > 20 and departure > _DISTURBED
        self.is_steady = _distance(self.recent, self.candidate) <= _DISTURBED
        if not (self.disturbed and self.is_steady):
            self.candidate, self.candidate_since = self.recent, tally.now
        if not self.disturbed:
            self.standing += _LOOK_EVERY
            self.usual = _toward(self.usual, seen, max(1 / self.looks, 0.002))
        elif tally.now - self.candidate_since < min(_NEW_FIELD_AFTER, 1.0 + self.standing):
            tally.note(Source.MAGNETOMETER, Kind.FIELD_DISTURBED, departure)
        else:
            tally.note(Source.MAGNETOMETER, Kind.FIELD_CHANGED, departure)
            self.forget()
        self.point(self.north)

    def point(self, north: float) -> None:
        """Set the direction in which the field points, seen from above."""
        self.north = north
        level, up = max(self.usual[0], 1e-3), self.usual[1]
        self.reference = scale((level * math.sin(north), level * math.cos(north), up), 1 / math.hypot(level, up))

    def forget(self) -> None:
        """Learn the usual strength and dip afresh."""
        self.looks, self.standing, self.last_look, self.disturbed = 0, 0.0, -math.inf, False


@kernel
def _toward(a: tuple[float, float], b: tuple[float, float], share: float) -> tuple[float, float]:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


@kernel
def _distance(a: tuple[float, float], b: tuple[float, float]) -> float:
    return math.hypot(a[0] - b[0], a[1] - b[1])
