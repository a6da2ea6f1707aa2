"""What the samples between two corrections add up to."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.vector import ZERO, ZERO_MATRIX, Matrix, Vector


@dataclass(slots=True)
class Increments:
    time: float = 0.0
    # Integrals over that time.
    rotation: Matrix = ZERO_MATRIX  # of the body-to-world matrix
    push: Vector = ZERO  # of the specific force in the world frame
    turn: Vector = ZERO  # of the gyro as it reads
    rate_square: float = 0.0
    # Sums over the magnetometer's messages.
    fields: int = 0
    field: Vector = ZERO  # in the world frame, without the hard iron
    field_rotation: Matrix = ZERO_MATRIX

    def clear(self) -> None:
        self.time, self.rotation, self.push, self.turn, self.rate_square = 0.0, ZERO_MATRIX, ZERO, ZERO, 0.0
        self.fields, self.field, self.field_rotation = 0, ZERO, ZERO_MATRIX
