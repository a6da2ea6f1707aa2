"""From a raw magnetic field to one of about unit length, in the body frame and at the current sample."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.filters.parts.history import History
from quat_filters.geometry.quaternion import IDENTITY, from_euler, from_rotation_vector, rotate, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Matrix,
    Vector,
    add,
    advance,
    apply,
    compose,
    cross,
    scale,
    squared,
    subtract,
)
from quat_filters.numerics import kernel

_HOLD = 0.5  # s for which the gyro carries a field forward
_LATE = 0.15  # s
_WILDEST = 10.0  # A field this many times the usual one, or as much weaker, is a broken reading or a new scale.
_FROZEN_TIME = 0.6  # s of one reading, in which the gyro has turned the field by this share of its strength
_FROZEN_TURN = 0.1


@dataclass(slots=True)
class Magnetometer:
    """Any unit works: fields are divided by the strength of the first."""

    hard_iron: Vector = ZERO
    prior_iron: Vector = ZERO  # the part of that which an earlier run has learnt
    correction: Matrix = UNIT_MATRIX  # soft iron, then the mounting
    factor: float = 0.0
    rescalings: int = 0
    wild_since: float = math.inf
    field: Vector = ZERO
    age: float = math.inf
    is_new: bool = False
    raw: Vector = ZERO
    raw_since: float = 0.0
    raw_at: float = 0.0
    unseen_turn: Vector = ZERO  # since the raw reading last changed
    is_late: bool = False  # whether fields have come too late for one rate to bridge; until then no history is kept
    history: History = dataclasses.field(default_factory=History)

    def remember(self, rate: Vector, accel: Vector, dt: float) -> None:
        if self.is_late:
            self.history.add(dt, rate, accel)

    def hold(self, dt: float) -> None:
        """Keep the field over a sample that brings none."""
        self.age += dt

    def carry(self, rate: Vector, dt: float) -> None:
        """Turn the held field with the body."""
        self.field = _turned(self.field, rate, dt) if self.is_live() else ZERO

    def is_live(self) -> bool:
        return self.age < _HOLD

    def take(self, raw: Vector, age: float, rate: Vector, tally: Tally) -> None:
        field = apply(self.correction, subtract(raw, self.hard_iron))
        square = squared(field)
        self.is_late = self.is_late or age > _LATE
        if not 1e-40 < square < 1e40 or squared(raw) == 0.0:
            finite = math.isfinite(raw[0] + raw[1] + raw[2])
            tally.note(Source.MAGNETOMETER, Kind.OUT_OF_RANGE if finite else Kind.NOT_FINITE, raw[0])
        elif age >= _HOLD and not self.history.reaches(age):
            return  # The history has only just begun.
        elif self._is_frozen(raw, field, rate, tally.now):
            tally.note(Source.MAGNETOMETER, Kind.FROZEN, tally.now - self.raw_since)
        elif self._fits_scale(square, tally):
            self.field = scale(field if age == 0.0 else self._brought_forward(field, rate, age), self.factor)
            self.age, self.is_new = 0.0, True

    def _brought_forward(self, field: Vector, rate: Vector, age: float) -> Vector:
        if age > _LATE and self.history.reaches(age):
            return rotate(self.history.look_back(IDENTITY, age)[0], field)
        return _turned(field, rate, age)

    def _is_frozen(self, raw: Vector, field: Vector, rate: Vector, now: float) -> bool:
        interval, self.raw_at = min(now - self.raw_at, _HOLD), now
        if raw != self.raw:
            self.raw, self.raw_since, self.unseen_turn = raw, now, ZERO
            return False
        if squared(cross(self.unseen_turn, field)) > _FROZEN_TURN**2 * squared(field):
            return now - self.raw_since > _FROZEN_TIME
        # It fades, so that a gyro's bias does not add up beside a noise-free compass.
        self.unseen_turn = advance(scale(self.unseen_turn, 1 - interval / 2), rate, interval)
        return False

    def _fits_scale(self, square: float, tally: Tally) -> bool:
        if not 1 / _WILDEST**2 < square * self.factor**2 < _WILDEST**2:
            self.wild_since = min(self.wild_since, tally.now)
            if self.factor > 0.0 and tally.now - self.wild_since < 1.0:
                tally.note(Source.MAGNETOMETER, Kind.OUT_OF_RANGE, math.sqrt(square))
                return False
            self.factor = 1 / math.sqrt(square)
            self.rescalings += 1
        self.wild_since = math.inf
        return True


def calibrate(magnetometer: Magnetometer, calibration: Calibration) -> None:
    mounting = compose(to_matrix(from_euler(calibration.mounting)), to_matrix(from_euler(calibration.mag_mounting)))
    known = calibration.mag_bias_x, calibration.mag_bias_y, calibration.mag_bias_z
    magnetometer.hard_iron = add(magnetometer.prior_iron, known)
    magnetometer.correction = compose(mounting, calibration.mag_matrix)


@kernel
def _turned(field: Vector, rate: Vector, dt: float) -> Vector:
    return rotate(from_rotation_vector(scale(rate, -dt)), field)
