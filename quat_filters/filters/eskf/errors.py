"""The error state, its covariance, and the Kalman steps on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.vector import (
    ZERO,
    Matrix,
    Vector,
    advance,
    apply,
    dot,
    read,
    scale,
    squared,
    subtract,
    transpose,
    write,
)
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import (
    add_outer,
    add_scaled,
    inner,
    row_times,
    transform_leading,
    turn_pair,
)

# Where each error starts. The truth is the estimate plus its error, but attitude, velocity and wind are first turned
# by the attitude's error. That keeps an unobserved yaw from seeming observed. An unused error has no variance.
ATTITUDE = 0  # a rotation vector in the world frame
YAW = 2
VELOCITY = 3
POSITION = 6  # east and north, with the slow wander of the fixes
GYRO_BIAS = 8
ACCEL_BIAS = 11
GYRO_SCALE = 14  # a matrix, by rows: scale factors and misalignment
FIELD = 23  # the local field across, along and above magnetic north
HARD_IRON = 26
FIELD_LAG = 29
NORTH = 30  # by which the field points counter-clockwise of where the declination says
MAP = 31  # the published yaw less the world's
PIVOT = 32  # the IMU's place, from the point that the vehicle turns about
MOUNT = 35  # the small angles between the body's axes and the vehicle's
GAIN = 37  # the speed sensor's scale error, or the rotors' drag coefficient
CRUISE = 38  # the usual forward speed
WIND = 39  # east and north
ANTENNA = 41  # its place, from the IMU
DELAY = 44  # by which GNSS messages are older than their stamps and `gnss_delay` say
SIZE = 45
_MOVING = GYRO_BIAS  # The errors from here on are constants or random walks.

_WILDEST = 25.0  # squared sigmas; no one measurement counts for more against a hypothesis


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
    score: float = 0.0  # the log-likelihood of the innovations
    is_scored: bool = True
    blind_axis: Vector = ZERO  # in the body frame: the usual vertical, while nothing shows the heading

    def __post_init__(self) -> None:
        for i in range(_MOVING):
            self.transition[i, i] = 1.0

    def variance(self, index: int) -> float:
        return float(self.covariance[index, index])

    def block(self, start: int) -> Matrix:
        """Return a vector's covariance, exactly symmetric."""
        x, y = read(self.covariance[start], start), read(self.covariance[start + 1], start)
        return x, (x[1], y[1], y[2]), (x[2], y[2], self.variance(start + 2))

    def couple(self, row: int, column: int, block: Matrix) -> None:
        """Set a block of the transition."""
        for i in range(3):
            write(self.transition[row + i], column, block[i])

    def propagate(self) -> None:
        transform_leading(self.covariance, self.transition, self.scratch)

    def turn(self, angle: float) -> None:
        """Turn the errors that are world vectors about the vertical."""
        for start in (ATTITUDE, VELOCITY, WIND):
            turn_pair(self.covariance, start, math.cos(angle), math.sin(angle))

    def turn_tilt(self, angle: float) -> None:
        """Turn the tilt's error with a correction of the yaw, lest that seem to show the accelerometer's bias."""
        turn_pair(self.covariance, ATTITUDE, math.cos(angle), math.sin(angle))

    def widen(self, start: int, count: int, variance: float) -> None:
        """Add independent noise to `count` errors."""
        for i in range(start, start + count):
            self.covariance[i, i] += variance

    def widen_along_row(self, variance: float) -> None:
        """Add one noise, which moves the errors in the proportions of `row`."""
        add_outer(self.covariance, self.row, self.row, variance)
        self.row[:] = 0.0

    def forget(self, start: int, count: int, variance: float) -> None:
        for i in range(start, start + count):
            self.covariance[i, :] = 0.0
            self.covariance[:, i] = 0.0
            self.covariance[i, i] = variance
            self.mean[i] = 0.0

    def depend(self, start: int, slope: Vector) -> None:
        write(self.row, start, slope)

    def compare(self, residual: float) -> None:
        row_times(self.row, self.covariance, self.column)
        self.innovation = residual - inner(self.row, self.mean)
        self.own_variance = max(inner(self.row, self.column), 0.0)
        self.row[:] = 0.0

    def surprise(self, variance: float) -> float:
        """Return the innovation in squared sigmas."""
        return self.innovation**2 / (self.own_variance + variance)

    def weigh(self, variance: float, share: float) -> None:
        """Score the innovation. An error that lasts is no new evidence each time, so it counts by a share."""
        self.score -= (
            0.5
            * share
            * self.is_scored
            * (min(self.surprise(variance), _WILDEST) + math.log(self.own_variance + variance))
        )

    def correct(self, variance: float) -> None:
        self._apply(self.column, 1 / (self.own_variance + variance))

    def observe(self, index: int, residual: float, variance: float) -> None:
        """Correct by a direct measurement of one error."""
        self.row[index] = 1.0
        self.compare(residual)
        self.correct(variance)

    def correct_but_for_tilt(self, variance: float, up: Vector, course: Vector) -> None:
        """Correct, and take back what went to the tilt, its causes and its effects. This is Schmidt's update, so the
        covariance stays true. A `course` over the ground stays as it is when the yaw turns.
        """
        self.correct(variance)
        for index in range(_MOVING):
            self.row[index] = self.column[index] * (index != YAW)
        bias, swung = read(self.column, GYRO_BIAS), (-course[1], course[0], 0.0)
        write(self.row, VELOCITY, advance(read(self.column, VELOCITY), swung, float(self.column[YAW])))
        write(self.row, GYRO_BIAS, advance(bias, up, -dot(bias, up)))
        write(self.row, ACCEL_BIAS, read(self.column, ACCEL_BIAS))
        for axis in range(3):
            start, upward = GYRO_SCALE + 3 * axis, scale(self._scale_about(up), up[axis])
            write(self.row, start, subtract(read(self.column, start), upward))
        self._take_back(variance)

    def correct_by_model(self, variance: float) -> None:
        """Correct by a motion model. With no heading source, what that says of the yaw and its causes is unsound."""
        self.correct(variance)
        if squared(self.blind_axis) > 0.0:
            up = self.blind_axis
            self.row[YAW] = self.column[YAW]
            write(self.row, GYRO_BIAS, scale(up, dot(read(self.column, GYRO_BIAS), up)))
            about_up = dot(self._scale_about(up), up)
            for axis in range(3):
                write(self.row, GYRO_SCALE + 3 * axis, scale(up, up[axis] * about_up))
            self._take_back(variance)

    def _scale_about(self, up: Vector) -> Vector:
        """Return the part of `column` that scales the rate about a body axis, for a rate about each of the three."""
        rows = read(self.column, GYRO_SCALE), read(self.column, GYRO_SCALE + 3), read(self.column, GYRO_SCALE + 6)
        return apply(transpose(rows), up)

    def _take_back(self, variance: float) -> None:
        self._apply(self.row, -1 / (self.own_variance + variance))
        self.row[:] = 0.0

    def _apply(self, column: Array, weight: float) -> None:
        add_scaled(self.mean, column, weight * self.innovation)
        add_outer(self.covariance, column, column, -weight)
