"""What the filters of Choukroun et al. 2006 share: a state of four quaternion components and the gyro's drift.

Equation numbers are the paper's. Its quaternion is ours: its A(q) is the transpose of our rotation matrix.

The paper's vectors point everywhere in turn, and `propagate` and `add_vector` treat them as it does. Gravity and the
field, which `step` feeds, point the same way every time. As printed, the filters then take noise and their own
corrections for knowledge of the turn about such a vector, and its variance collapses. `constrained` prevents this in
`step`: the covariance turns with the estimate, and a vector says nothing of the turn about itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from quat_filters.errors import InputError
from quat_filters.filters.base import Filter, Sample
from quat_filters.filters.parts.directions import Directions, SensorNoise, noise
from quat_filters.filters.parts.error_covariance import restart_covariance, scalar_update, withhold
from quat_filters.filters.parts.four_vectors import dot4, put, scale4, times, turned, upsilon
from quat_filters.geometry.quaternion import (
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate_back,
)
from quat_filters.geometry.vector import UNIT_MATRIX, Z_AXIS, Vector, add, read, scale, subtract, unit, write
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import add_scaled, inner, product, transform
from quat_filters.parameters import parameter

_UNKNOWN_YAW = 4.0 * math.pi**2  # rad^2. Beyond it a variance says no more, and would swell the noises through M.
_GREATEST_TRACE = 32.0  # of M; the paper starts at 21. Noise in proportion to M would grow it exponentially.


@dataclass(frozen=True)
class ChoukrounParameters(SensorNoise):
    readout_noise: float = noise(0.0, "Sigma 1: error of each angle increment of a rate-integrating gyro", "rad")
    alpha: float = parameter(
        1.0, "Noise added where the printed measurement covariance is singular; 0 is as printed", low=0, high=100
    )
    constrained: bool = parameter(
        True, "Gravity and field say nothing of the turn about themselves; false is as printed"
    )


@dataclass(slots=True)
class AdditiveFilter(Filter):
    """A subclass gives `observe`, which fills `jacobian`, `residual` and `innovation` and calls `update`."""

    directions: Directions = field(default_factory=Directions)
    error: Array = zeros(7, 7)  # P
    transition: Array = zeros(7, 7)  # Psi
    scratch: Array = zeros(7, 7)
    jacobian: Array = zeros(4, 7)  # H bar
    cross: Array = zeros(4, 7)  # H bar P
    residual: Array = zeros(4)  # nu
    innovation: Array = zeros(4, 4)  # the measurement's covariance, then S
    change: Array = zeros(7)
    held: Array = zeros(3, 7)
    constrained: bool = False  # the parameter, while `step` runs
    holds_heading: bool = False  # `update` leaves yaw, and the drift about the vertical, as they are
    step_noise: float = 0.0  # eta of the last propagation, until a vector is observed
    coasted: float = 0.0  # s since a vector was observed

    def add_vector(self, body: Sequence[float], world: Sequence[float], stddev: float) -> None:
        """Correct by any direction, such as the sun's or a star's: as measured in the body, and as known in the world.

        The vectors may have any length. `stddev` is the measurement's error on each axis, in radians.
        """
        pair = [np.asarray(vector, dtype=float) for vector in (body, world)]
        if not all(vector.shape == (3,) and 0.0 < np.linalg.norm(vector) < math.inf for vector in pair):
            raise InputError("A vector observation needs two vectors of three finite numbers, neither of them zero.")
        if not 0.0 < stddev < math.inf:
            raise InputError(f"A vector observation needs a stddev above zero, in radians, not {stddev!r}.")
        if not self.error.any():
            raise InputError("The filter has no attitude to correct. Call align first.")
        self.observe(unit(read(pair[0], 0)), unit(read(pair[1], 0)), stddev * stddev)

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        """The norm is as uncertain as the tilt, so that equal variances give the paper's multiple of I4."""
        self.quat = quat
        restart_covariance(self.error, self.parameters.bias_stddev)
        vertical = turned(Z_AXIS, quat)
        for i in range(4):
            self.error[i, i] = 0.25 * tilt_variance
            for j in range(4):
                self.error[i, j] += 0.25 * (yaw_variance - tilt_variance) * (vertical[i] * vertical[j])
        self.directions.clear()
        self.step_noise, self.coasted = 0.0, 0.0
        self.publish()

    def doubt(self, variance: float) -> None:
        for i in range(4):
            for j in range(4):
                self.error[i, j] += 0.25 * variance * ((i == j) - self.quat[i] * self.quat[j])
        self.publish()

    def step(self, sample: Sample) -> None:
        parameters, directions = self.parameters, self.directions
        self.constrained = parameters.constrained
        directions.add(sample, self.propagate(sample.gyro, sample.dt))
        if directions.cover(parameters.correction_interval):
            variance = directions.variance(directions.gravity, parameters.accel_noise)
            if variance < math.inf:
                self.holds_heading = parameters.constrained and not sample.has_field
                self.observe(unit(directions.gravity), Z_AXIS, variance)
                self.holds_heading = False
            variance = directions.variance(directions.field, parameters.mag_noise)
            if variance < math.inf:
                self.observe(unit(directions.field), unit(sample.reference_field), variance)
            directions.clear()
            self.bound_yaw_variance()
        self.constrained = False

    def propagate(self, gyro: Vector, dt: float) -> Quaternion:
        """Advance by the gyro alone, and return the body's turn."""
        parameters = self.parameters
        turn = from_rotation_vector(scale(subtract(gyro, self.gyro_bias), dt))  # (61a) to (61c)
        self.set_transition(turn if self.constrained else from_rotation_vector(scale(gyro, dt)))  # (61e), (61f)
        quat = normalise(multiply(self.quat, turn))  # (61d)
        # Constrained, the noise enters at the new attitude, where it has no part along the norm.
        at = quat if self.constrained else self.quat
        for j in range(3):  # (61g), (61h)
            x, y, z = UNIT_MATRIX[j]
            column = multiply(at, (x, y, z, 0.0))
            for i in range(4):
                self.transition[i, 4 + j] = -0.5 * dt * column[i]
        self.quat = quat
        transform(self.error, self.transition, self.scratch)  # (61k)

        self.step_noise = parameters.readout_noise**2 + parameters.gyro_noise**2 * dt
        self.add_process_noise(self.step_noise)  # (61j), with the M of the step's end
        for i in range(4, 7):
            self.error[i, i] += parameters.bias_walk**2 * dt
        self.coasted += dt
        self.publish()
        return turn

    def observe(self, body: Vector, world: Vector, variance: float) -> None:
        """Correct by a pair of unit vectors, b and r, whose rho is `variance`."""
        raise NotImplementedError

    def moment(self, a: Quaternion, b: Quaternion) -> float:
        """Return a' M b, where M = q q' + Pq: (61i), (62e)."""
        return dot4(a, self.quat) * dot4(b, self.quat) + dot4(a, times(self.error, b))

    def moment_trace(self) -> float:
        return float(1.0 + self.error[0, 0] + self.error[1, 1] + self.error[2, 2] + self.error[3, 3])

    def add_process_noise(self, eta: float) -> None:
        """Add eta (tr(M) I - M) / 4 to the quaternion's covariance: (61j)."""
        trace = self.moment_trace()
        eta *= min(1.0, _GREATEST_TRACE / trace)
        for i in range(4):
            for j in range(4):
                self.error[i, j] += 0.25 * eta * (trace * (i == j) - self.quat[i] * self.quat[j] - self.error[i, j])

    def set_transition(self, turn: Quaternion) -> None:
        """Make `transition` blockdiag(Phi, I), where Phi q = q (*) turn."""
        rows = upsilon((turn[0], turn[1], turn[2]))
        self.transition.fill(0.0)
        for i in range(4):
            put(self.transition, i, rows[i])
            self.transition[i, i] = turn[3]
        for i in range(4, 7):
            self.transition[i, i] = 1.0

    def update(self, rows: int) -> None:
        """Make the Kalman update with the first `rows` rows: (62h) to (62l), and (79).

        Gaussian elimination on S makes the rows independent, so each is a scalar update and nothing is inverted.
        """
        cross, innovation, residual = self.cross, self.innovation, self.residual
        product(self.jacobian, self.error, cross)
        for i in range(rows):
            for j in range(i, rows):
                innovation[i, j] += inner(cross[i], self.jacobian[j])  # (62h)
        self.change.fill(0.0)
        put(self.held, 0, turned(Z_AXIS, self.quat))
        write(self.held[1], 4, rotate_back(self.quat, Z_AXIS))
        for i in range(rows):
            if not innovation[i, i] > 0.0:  # As printed, S can be singular.
                continue
            weight = 1.0 / innovation[i, i]
            scalar_update(self.error, self.change, cross[i], weight, residual[i])  # (62i) to (62k)
            if self.holds_heading:
                withhold(self.error, self.change, cross[i], weight, residual[i], self.held)
            for j in range(i + 1, rows):
                share = weight * innovation[i, j]
                residual[j] -= share * residual[i]
                add_scaled(cross[j], cross[i], -share)
                for k in range(j, rows):
                    innovation[j, k] -= share * innovation[i, k]

        before = self.quat
        x, y, z = add((before[0], before[1], before[2]), read(self.change, 0))
        w = before[3] + float(self.change[3])
        if x * x + y * y + z * z + w * w > 0.0:
            self.quat = normalise((x, y, z, w))  # (62l)
        self.gyro_bias = add(self.gyro_bias, read(self.change, 4))
        if self.constrained:
            self.set_transition(multiply(conjugate(before), self.quat))
            transform(self.error, self.transition, self.scratch)
        self.step_noise, self.coasted = 0.0, 0.0
        self.publish()

    def bound_yaw_variance(self) -> None:
        if self.covariance[2][2] > _UNKNOWN_YAW:
            vertical = turned(Z_AXIS, self.quat)
            shrink = 1.0 - math.sqrt(_UNKNOWN_YAW / self.covariance[2][2])
            self.set_transition((0.0, 0.0, 0.0, 1.0))
            for i in range(4):
                for j in range(4):
                    self.transition[i, j] -= shrink * vertical[i] * vertical[j]
            transform(self.error, self.transition, self.scratch)
            self.publish()

    def publish(self) -> None:
        """Turn the quaternion's covariance into that of the angles about the world's axes."""
        x, y, z, w = scale4(self.quat, 2.0)
        east, north, up = (w, -z, y, -x), (z, w, -x, -y), (-y, x, w, -z)
        along_east, along_north, along_up = times(self.error, east), times(self.error, north), times(self.error, up)
        xy, xz, yz = dot4(along_east, north), dot4(along_east, up), dot4(along_north, up)
        self.covariance = (
            (dot4(along_east, east), xy, xz),
            (xy, dot4(along_north, north), yz),
            (xz, yz, dot4(along_up, up)),
        )
