"""The steps of a multiplicative EKF on attitude and gyro bias, with the equation numbers of Huang et al. 2005.

The paper's error state is the vector part of a quaternion in the body frame. Here it is twice that, turned into the
world: true attitude = [error / 2; 1] (*) quat, and true bias = gyro_bias + its error. The filter is the same to first
order, but a heading that nothing measures stays on one axis, where its variance can grow without harm to the tilt.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Filter
from quat_filters.filters.parts.error_covariance import restart_covariance, scalar_update, withhold
from quat_filters.geometry.quaternion import (
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate_back,
    to_matrix,
)
from quat_filters.geometry.vector import Z_AXIS, Matrix, Vector, add, dot, read, scale, subtract, write
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import inner, row_times, transform


@dataclass(slots=True)
class MultiplicativeFilter(Filter):
    """A subclass's `step` calls `propagate` and `correct`. Its parameters include `bias_stddev`."""

    error: Array = zeros(6, 6)  # P: attitude, then bias
    transition: Array = zeros(6, 6)
    scratch: Array = zeros(6, 6)
    row: Array = zeros(6)
    cross: Array = zeros(6)
    change: Array = zeros(6)
    held: Array = zeros(3, 6)
    holds_heading: bool = False  # `correct` leaves yaw, and the bias about the vertical, as they are

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self.restart(quat, tilt_variance, yaw_variance)

    def restart(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        """What `align` does, for a subclass that overrides it."""
        self.quat = quat
        restart_covariance(self.error, self.parameters.bias_stddev)
        self.error[0, 0], self.error[1, 1], self.error[2, 2] = tilt_variance, tilt_variance, yaw_variance
        self.publish()

    def doubt(self, variance: float) -> None:
        for i in range(3):
            self.error[i, i] += variance
        self.publish()

    def propagate(self, gyro: Vector, dt: float, gyro_noise: float, bias_walk: float, decay: float) -> Quaternion:
        """Advance by a gyro sample, and return the body's turn. The noises are densities.

        `decay` is the share of the bias that outlasts dt: 1 for a random walk, less for a Gauss-Markov process.
        """
        turn = from_rotation_vector(scale(subtract(gyro, self.gyro_bias), dt))  # (25)
        self.quat = normalise(multiply(self.quat, turn))  # (24)
        self.gyro_bias = scale(self.gyro_bias, decay)

        rotation = to_matrix(self.quat)
        for i in range(3):  # (34)
            self.transition[i, i], self.transition[i + 3, i + 3] = 1.0, decay
            write(self.transition[i], 3, scale(rotation[i], self.coupling() * dt))
        transform(self.error, self.transition, self.scratch)  # (33)
        for i in range(3):
            self.error[i, i] += gyro_noise * gyro_noise * dt
            self.error[i + 3, i + 3] += bias_walk * bias_walk * dt
        self.publish()
        return turn

    def coupling(self) -> float:
        """Return the sign with which the bias's error drives the attitude's."""
        return -1.0

    def correct(self, measured: Quaternion, axes: Matrix, variance: Vector) -> None:
        """Correct by an attitude with these variances about the rows of `axes`; an infinite one leaves its axis out."""
        x, y, z, w = multiply(measured, conjugate(self.quat))
        residual = scale((x, y, z), math.copysign(2.0, w))  # (35), (38): three components, as the fourth is singular
        self.change.fill(0.0)
        self.held[0, 2] = 1.0
        write(self.held[1], 3, rotate_back(self.quat, Z_AXIS))
        for i in range(3):  # (37), one axis at a time
            if variance[i] < math.inf:
                write(self.row, 0, axes[i])
                row_times(self.row, self.error, self.cross)
                weight = 1.0 / (inner(self.row, self.cross) + variance[i])
                left = dot(axes[i], residual) - inner(self.row, self.change)
                scalar_update(self.error, self.change, self.cross, weight, left)
                if self.holds_heading:
                    withhold(self.error, self.change, self.cross, weight, left, self.held)
        x, y, z = scale(read(self.change, 0), 0.5)
        self.quat = normalise(multiply((x, y, z, 1.0), self.quat))  # (30), (39)
        self.gyro_bias = add(self.gyro_bias, read(self.change, 3))
        self.publish()

    def publish(self) -> None:
        """Bring `covariance` up to date with `error`, exactly symmetric."""
        xx, xy, xz = read(self.error[0], 0)
        yy, yz, zz = float(self.error[1, 1]), float(self.error[1, 2]), float(self.error[2, 2])
        self.covariance = (xx, xy, xz), (xy, yy, yz), (xz, yz, zz)
