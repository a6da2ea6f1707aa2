"""The error state, its covariance, and the Kalman steps on them."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.vector import Matrix, Vector, advance, dot, read, scale, write
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import add_outer, add_scaled, inner, row_times, transform_leading

# Where each error starts. The truth is the estimate plus its error; attitude and velocity are first turned by
# the attitude's error, which keeps an unobserved yaw from seeming observed.
ATTITUDE = 0  # a rotation vector in the world frame
VELOCITY = 3
FIELD = 6  # the local field across, along and above magnetic north
GYRO_BIAS = 9
ACCEL_BIAS = 12
HARD_IRON = 15
GYRO_SCALE = 18  # a matrix, by rows: scale factors and misalignment
FIELD_LAG = 27
SIZE = 28
_MOVING = FIELD + 1  # The errors from here on are constants or random walks.


@dataclass(slots=True)
class Errors:
    """A measurement is one scalar: set its Jacobian in `row`, `compare`, and then `correct` if it is believed."""

    mean: Array = zeros(SIZE)  # what the measurements since the last injection have shown
    covariance: Array = zeros(SIZE, SIZE)
    transition: Array = zeros(_MOVING, SIZE)
    row: Array = zeros(SIZE)
    column: Array = zeros(SIZE)  # covariance times row
    scratch: Array = zeros(_MOVING, SIZE)
    innovation: float = 0.0
    own_variance: float = 0.0  # the innovation's, without the measurement's noise

    def __post_init__(self) -> None:
        for i in range(_MOVING):
            self.transition[i, i] = 1.0

    def couple(self, row: int, column: int, block: Matrix) -> None:
        """Set a block of the transition."""
        for i in range(3):
            write(self.transition[row + i], column, block[i])

    def propagate(self) -> None:
        transform_leading(self.covariance, self.transition, self.scratch)

    def widen(self, start: int, variance: float) -> None:
        """Add independent noise to each axis of a vector."""
        for i in range(start, start + 3):
            self.covariance[i, i] += variance

    def widen_tilt(self, variance: float) -> None:
        self.covariance[ATTITUDE, ATTITUDE] += variance
        self.covariance[ATTITUDE + 1, ATTITUDE + 1] += variance

    def widen_along_row(self, variance: float) -> None:
        """Add one noise, which moves the errors in the proportions of `row`."""
        add_outer(self.covariance, self.row, self.row, variance)
        self.row[:] = 0.0

    def forget(self, index: int, variance: float) -> None:
        self.covariance[index, :] = 0.0
        self.covariance[:, index] = 0.0
        self.covariance[index, index] = variance
        self.mean[index] = 0.0

    def variance(self, index: int) -> float:
        return float(self.covariance[index, index])

    def block(self, start: int) -> Matrix:
        """Return a vector's covariance, exactly symmetric."""
        x, y = read(self.covariance[start], start), read(self.covariance[start + 1], start)
        return x, (x[1], y[1], y[2]), (x[2], y[2], self.variance(start + 2))

    def depend(self, start: int, slope: Vector) -> None:
        write(self.row, start, slope)

    def compare(self, residual: float) -> None:
        row_times(self.row, self.covariance, self.column)
        self.innovation = residual - inner(self.row, self.mean)
        self.own_variance = max(inner(self.row, self.column), 0.0)
        self.row[:] = 0.0

    def correct(self, variance: float) -> None:
        self._apply(1 / (self.own_variance + variance))

    def observe(self, index: int, residual: float, variance: float) -> None:
        """Correct by a direct measurement of one error."""
        self.row[index] = 1.0
        self.compare(residual)
        self.correct(variance)

    def correct_but_for_tilt(self, variance: float, up: Vector) -> None:
        """Correct, and take back what went to the tilt and its causes. This is Schmidt's update, so P stays true."""
        weight = 1 / (self.own_variance + variance)
        self._apply(weight)
        bias = read(self.column, GYRO_BIAS)
        write(self.column, GYRO_BIAS, advance(bias, up, -dot(bias, up)))
        self.column[ATTITUDE + 2] = 0.0
        self.column[FIELD:GYRO_BIAS] = 0.0
        self.column[HARD_IRON:] = 0.0
        self._apply(-weight)

    def correct_but_for_yaw(self, variance: float, up: Vector) -> None:
        """Correct, and take back what went to the yaw and to the gyro's bias about `up`."""
        weight = 1 / (self.own_variance + variance)
        self._apply(weight)
        yaw, bias = float(self.column[ATTITUDE + 2]), dot(read(self.column, GYRO_BIAS), up)
        self.column[:] = 0.0
        self.column[ATTITUDE + 2] = yaw
        write(self.column, GYRO_BIAS, scale(up, bias))
        self._apply(-weight)

    def _apply(self, weight: float) -> None:
        add_scaled(self.mean, self.column, weight * self.innovation)
        add_outer(self.covariance, self.column, self.column, -weight)
