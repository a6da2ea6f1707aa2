"""What the samples of one epoch add up to. It is in the body's frame at the start, so all hypotheses share it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.quaternion import IDENTITY, Quaternion, from_rotation_vector, multiply, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    add,
    advance,
    apply,
    cross,
    scale,
    squared,
    squared_distance,
    subtract,
)


@dataclass(slots=True)
class Increments:
    time: float = 0.0
    count: int = 0
    turn: Quaternion = IDENTITY
    matrix: Matrix = UNIT_MATRIX  # of `turn`
    # Integrals over that time.
    rotation: Matrix = ZERO_MATRIX  # of `matrix`
    push: Vector = ZERO  # of the specific force
    rate: Vector = ZERO  # These four are in the body frame as it moves.
    force: Vector = ZERO
    rate_square: float = 0.0
    force_square: float = 0.0
    roughness: float = 0.0  # rad^2: the sum of the squared second differences of the samples' turns
    last_rate: Vector = ZERO
    last_step: Vector = ZERO
    # Sums over the magnetometer's messages.
    fields: int = 0
    field: Vector = ZERO
    field_rotation: Matrix = ZERO_MATRIX
    # Variances, on each of the body's axes, of what the sensors have missed.
    missed_turn: Vector = ZERO
    missed_push: Vector = ZERO

    def add(self, dt: float, rate: Vector, force: Vector) -> Quaternion:
        """Take a sample, and return its own turn."""
        turn = scale(rate, dt)
        own = from_rotation_vector(turn)
        self.turn = multiply(self.turn, own)
        self.matrix = to_matrix(self.turn)
        midway = advance(force, cross(turn, force), -0.5)  # It is a mean over the sample, so it held half a turn ago.
        self.time += dt
        self.count += 1
        self.rotation = accumulate(self.rotation, self.matrix, dt)
        self.push = advance(self.push, apply(self.matrix, midway), dt)
        self.rate, self.force = add(self.rate, turn), advance(self.force, force, dt)
        self.rate_square += squared(rate) * dt
        self.force_square += squared(force) * dt
        step = subtract(rate, self.last_rate)
        self.roughness += squared_distance(step, self.last_step) * dt * dt
        self.last_rate, self.last_step = rate, step
        return own

    def add_field(self, field: Vector) -> None:
        self.fields += 1
        self.field = add(self.field, apply(self.matrix, field))
        self.field_rotation = accumulate(self.field_rotation, self.matrix, 1.0)

    def mean_rate(self) -> Vector:
        return scale(self.rate, 1 / self.time)

    def mean_force(self) -> Vector:
        return scale(self.force, 1 / self.time)

    def shake(self) -> float:
        """Return the RMS of the specific force about its mean."""
        return math.sqrt(max(self.force_square / self.time - squared(self.mean_force()), 0.0))

    def clear(self) -> None:
        self.time, self.count, self.turn, self.matrix = 0.0, 0, IDENTITY, UNIT_MATRIX
        self.rotation, self.push, self.rate, self.force = ZERO_MATRIX, ZERO, ZERO, ZERO
        self.rate_square, self.force_square, self.roughness = 0.0, 0.0, 0.0
        self.missed_turn, self.missed_push = ZERO, ZERO
        self.clear_fields()

    def clear_fields(self) -> None:
        self.fields, self.field, self.field_rotation = 0, ZERO, ZERO_MATRIX
