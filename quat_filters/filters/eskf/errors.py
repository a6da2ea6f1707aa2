"""The error state, its covariance, and the Kalman steps on them."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.vector import Matrix, Vector, read, write
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import add_outer, add_scaled, inner, row_times, transform

# Where each error starts. All but the last two are vectors.
ATTITUDE, GYRO_BIAS, VELOCITY, ACCEL_BIAS, HARD_IRON, FIELD, FIELD_LAG, SCALE = 0, 3, 6, 9, 12, 15, 18, 19
SIZE = 28


@dataclass(slots=True)
class Errors:
    mean: Array = zeros(SIZE)
    covariance: Array = zeros(SIZE, SIZE)
    transition: Array = zeros(SIZE, SIZE)
    row: Array = zeros(SIZE)
    column: Array = zeros(SIZE)
    withheld: Array = zeros(SIZE)
    scratch: Array = zeros(SIZE, SIZE)
    innovation: float = 0.0
    own_variance: float = 0.0

    def couple(self, row: int, column: int, block: Matrix, factor: float) -> None:
        for i in range(3):
            for j in range(3):
                self.transition[row + i, column + j] = factor * block[i][j]

    def propagate(self) -> None:
        transform(self.covariance, self.transition, self.scratch)

    def widen(self, start: int, variance: float) -> None:
        for i in range(start, start + 3):
            self.covariance[i, i] += variance

    def forget(self, index: int, variance: float) -> None:
        self.covariance[index, :] = 0.0
        self.covariance[:, index] = 0.0
        self.covariance[index, index] = variance

    def block(self, start: int) -> Matrix:
        return read(self.covariance[start], start), read(self.covariance[start + 1], start), read(self.covariance[start + 2], start)

    def depend(self, start: int, slope: Vector) -> None:
        write(self.row, start, slope)

    def compare(self, residual: float) -> None:
        row_times(self.row, self.covariance, self.column)
        self.innovation = residual - inner(self.row, self.mean)
        self.own_variance = max(inner(self.row, self.column), 0.0)
        self.row[:] = 0.0

    def correct(self, variance: float) -> None:
        weight = 1 / (self.own_variance + variance)
        add_scaled(self.mean, self.column, weight * self.innovation)
        add_outer(self.covariance, self.column, self.column, -weight)

    def withhold(self, variance: float) -> None:
        weight = 1 / (self.own_variance + variance)
        add_scaled(self.mean, self.withheld, -weight * self.innovation)
        add_outer(self.covariance, self.withheld, self.withheld, weight)
