"""The magnetometer: calibration, scale, the reference field, and whether the field is disturbed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Log
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import Quaternion, from_euler, from_rotation_vector, rotate, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    Y_AXIS,
    ZERO,
    Matrix,
    Vector,
    add,
    apply,
    compose,
    scale,
    squared,
    subtract,
)
from quat_filters.numerics import kernel

_HOLD = 0.5  # s for which the gyro carries a field forward
_LOOK_EVERY = 0.05  # s
_DISTURBED = 0.15  # of the reference's strength
_NEW_FIELD_AFTER = 20.0  # s
_WILDEST = 10.0  # A field this many times the reference, or as much weaker, is a broken reading or a new scale.


@dataclass(slots=True)
class Compass:
    """Any unit works: fields are divided by the strength of the first."""

    hard_iron: Vector = ZERO
    prior_iron: Vector = ZERO  # the part of that which an earlier run has learnt
    correction: Matrix = UNIT_MATRIX  # soft iron, then the mounting
    factor: float = 0.0
    wild_since: float = math.inf
    field: Vector = ZERO  # body frame, at the current sample
    age: float = math.inf
    is_new: bool = False
    # The reference: its direction, and its level and upward parts.
    north: float = 0.0  # rad, clockwise from the world's y axis
    reference: Vector = Y_AXIS
    usual: tuple[float, float] = (1.0, 0.0)
    looks: int = 0
    standing: float = 0.0  # s, at least, for which it has been borne out
    # The latest field, smoothed, and the last that differed much from its forerunner.
    recent: tuple[float, float] = (1.0, 0.0)
    candidate: tuple[float, float] = (1.0, 0.0)
    candidate_since: float = 0.0
    last_look: float = -math.inf
    disturbed: bool = False
    is_steady: bool = False  # in strength and dip
    bearing: float = 0.0  # rad by which the yaw would have to turn for the field to point north

    def carry(self, rate: Vector, dt: float) -> None:
        """Turn the held field with the body."""
        self.is_new = False
        if self.age < _HOLD:
            self.age += dt
            self.field = _turned(self.field, rate, dt) if self.age < _HOLD else ZERO

    def is_live(self) -> bool:
        return self.age < _HOLD

    def take(self, raw: Vector, age: float, rate: Vector, log: Log) -> None:
        field = apply(self.correction, subtract(raw, self.hard_iron))
        square = squared(field)
        if not 1e-40 < square < 1e40 or squared(raw) == 0.0:
            finite = math.isfinite(raw[0] + raw[1] + raw[2])
            log.note(Source.MAGNETOMETER, Kind.OUT_OF_RANGE if finite else Kind.NOT_FINITE, raw[0])
        elif age >= _HOLD:
            log.note(Source.MAGNETOMETER, Kind.TOO_LATE, age)
        elif self._fits_scale(square, log):
            self.field = scale(field if age == 0.0 else _turned(field, rate, age), self.factor)
            self.age, self.is_new = 0.0, True

    def look(self, quat: Quaternion, learnt_iron: Vector, log: Log) -> None:
        """Hold the field's strength and dip, which no error of yaw can change, against the usual ones."""
        if log.now - self.last_look < _LOOK_EVERY:
            return
        self.last_look = log.now
        world = rotate(quat, subtract(self.field, learnt_iron))
        self.bearing = turn_between(world, self.reference)
        seen = math.hypot(world[0], world[1]), world[2]
        self.looks += 1
        self.recent = _toward(self.recent, seen, max(1 / self.looks, 0.3))
        departure = _distance(self.recent, self.usual) / max(math.hypot(self.usual[0], self.usual[1]), 0.1)
        self.disturbed = self.looks > 20 and departure > _DISTURBED
        self.is_steady = _distance(self.recent, self.candidate) <= _DISTURBED
        if not (self.disturbed and self.is_steady):
            self.candidate, self.candidate_since = self.recent, log.now
        if not self.disturbed:
            self.standing += _LOOK_EVERY
            self.usual = _toward(self.usual, seen, max(1 / self.looks, 0.002))
        elif log.now - self.candidate_since < min(_NEW_FIELD_AFTER, 1.0 + self.standing):
            log.note(Source.MAGNETOMETER, Kind.FIELD_DISTURBED, departure)
        else:
            log.note(Source.MAGNETOMETER, Kind.FIELD_CHANGED, departure)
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

    def _fits_scale(self, square: float, log: Log) -> bool:
        if not 1 / _WILDEST**2 < square * self.factor**2 < _WILDEST**2:
            self.wild_since = min(self.wild_since, log.now)
            if self.factor > 0.0 and log.now - self.wild_since < 1.0:
                log.note(Source.MAGNETOMETER, Kind.OUT_OF_RANGE, math.sqrt(square))
                return False
            self.factor = 1 / math.sqrt(square)
            self.forget()
        self.wild_since = math.inf
        return True


def calibrate(compass: Compass, calibration: Calibration) -> None:
    mounting = compose(to_matrix(from_euler(calibration.mounting)), to_matrix(from_euler(calibration.mag_mounting)))
    compass.hard_iron = add(
        compass.prior_iron, (calibration.mag_bias_x, calibration.mag_bias_y, calibration.mag_bias_z)
    )
    compass.correction = compose(mounting, calibration.mag_matrix)


@kernel
def _turned(field: Vector, rate: Vector, dt: float) -> Vector:
    return rotate(from_rotation_vector(scale(rate, -dt)), field)


@kernel
def _toward(a: tuple[float, float], b: tuple[float, float], share: float) -> tuple[float, float]:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


@kernel
def _distance(a: tuple[float, float], b: tuple[float, float]) -> float:
    return math.hypot(a[0] - b[0], a[1] - b[1])
