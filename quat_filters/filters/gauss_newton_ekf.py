"""Marins's extended Kalman filter, whose seven states are the body's rates and the quaternion.

J. L. Marins (2000; see `geometry.gauss_newton`), with his equation numbers. Gauss-Newton iteration turns gravity and
the field into a quaternion, so that every state is measured and the measurement equation is linear (section IV.D).

A gyro sample here is the mean rate since the sample before. So the rates are measured first, the quaternion is carried
to the present, and then it is measured: the thesis's loop, entered at another point.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from quat_filters.filters.base import Filter, Sample
from quat_filters.filters.parts.reference import tilt_error
from quat_filters.geometry.gauss_newton import converge, solution_covariance
from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    integrate,
    multiply,
    normalise,
    rotate,
    rotate_back,
)
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Matrix,
    Vector,
    advance,
    blend,
    cross,
    read,
    scale,
    squared,
    subtract,
    unit,
)
from quat_filters.numerics import Array, kernel, zeros
from quat_filters.numerics.linear import add_outer, add_scaled, inner, row_times, transform
from quat_filters.parameters import parameter

_THESIS_STEP = 0.125  # s
_START_VARIANCE = 0.5  # of every state (appendix B)
_GATE = 0.5  # on the distance between the predicted and the measured quaternion (appendix B)
_PARALLEL = 1e-4  # the squared sine of the angle between two vectors that give no heading


class Tuning(IntEnum):
    TRACKING = 0
    TEXT = 1
    APPENDIX = 2


@dataclass(frozen=True)
class GaussNewtonParameters:
    tuning: Tuning = parameter(
        Tuning.TRACKING, "The noise parameters below, or the thesis's as in its text or its appendix's program"
    )
    newton: bool = parameter(False, "Iterate by Newton's method in place of Gauss-Newton")
    iterations: int = parameter(10, "Most iterations for each sample; the appendix tuning takes one", low=1, high=100)
    gravity_time: float = parameter(
        0.5, "Smoothing of the accelerometer, in axes that the gyro holds still", unit="s", low=0, high=60, tunable=True
    )
    rate_time: float = parameter(1e4, "Time constant of the body's rates", unit="s", low=1e-3, tunable=True)
    rate_noise: float = parameter(10.0, "How fast the rates wander", unit="rad/s^2/sqrt(Hz)", low=0, tunable=True)
    attitude_noise: float = parameter(
        0.005, "How fast the attitude strays from the gyro's", unit="rad/s/sqrt(Hz)", low=0, high=10, tunable=True
    )
    gyro_noise: float = parameter(1e-3, "Noise of the gyro", unit="rad/s/sqrt(Hz)", low=1e-6, high=10, tunable=True)
    gravity_noise: float = parameter(
        0.01, "Noise of gravity's direction, with the motion", unit="rad/sqrt(Hz)", low=1e-6, high=10, tunable=True
    )
    field_noise: float = parameter(
        0.01, "Noise of the field's direction", unit="rad/sqrt(Hz)", low=1e-6, high=10, tunable=True
    )


class Model(NamedTuple):
    """Time constants and spectral densities, on each sensor axis."""

    rate_time: Vector
    rate: Vector
    quaternion: float
    gyro: Vector
    gravity: Vector
    field: Vector


@kernel
def _model(parameters: GaussNewtonParameters) -> Model:
    if parameters.tuning != Tuning.TRACKING:  # Tables 5.1 and 5.2, which hold for one step.
        return Model(
            (0.002, 0.15, 1.0),
            scale((1e-14, 1e-4, 0.09), 1.0 / _THESIS_STEP),
            0.0,
            scale((7.36e-5**2, 0.015**2, 0.029**2), _THESIS_STEP),
            scale((0.11**2, 0.167**2, 0.045**2), _THESIS_STEP),
            scale((0.03**2, 0.03**2, 0.03**2), _THESIS_STEP),
        )
    each = (1.0, 1.0, 1.0)
    return Model(
        scale(each, parameters.rate_time),
        scale(each, parameters.rate_noise**2),
        parameters.attitude_noise**2 / 4.0,
        scale(each, parameters.gyro_noise**2),
        scale(each, parameters.gravity_noise**2),
        scale(each, parameters.field_noise**2),
    )


@dataclass(slots=True)
class GaussNewtonEkf(Filter):
    parameters: GaussNewtonParameters = GaussNewtonParameters()
    state: Array = zeros(7)  # the rates, then the quaternion
    state_covariance: Array = zeros(7, 7)
    anchor: Quaternion = IDENTITY  # the quaternion about which that covariance holds
    force: Vector = ZERO  # the accelerometer's low frequencies, in the body's axes
    fresh: bool = True  # No quaternion has been measured since `align`.
    transition: Array = zeros(7, 7)
    scratch: Array = zeros(7, 7)
    row: Array = zeros(7)
    spread: Array = zeros(7)

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self.quat, self.anchor, self.force, self.fresh = quat, quat, ZERO, True
        _write_quaternion(self.state, quat)
        self.spread_evenly(tilt_variance / 4.0)
        self.point(_along(Z_AXIS, quat))
        add_outer(self.state_covariance, self.row, self.row, (yaw_variance - tilt_variance) / 4.0)
        self.publish()

    def doubt(self, variance: float) -> None:
        for i in range(3, 7):
            self.state_covariance[i, i] += variance / 4.0
        self.publish()

    def step(self, sample: Sample) -> None:
        model, dt = _model(self.parameters), sample.dt
        self.measure_rates(subtract(sample.gyro, self.gyro_bias), model, dt)
        self.propagate(model, dt)

        up, field, north = self.smooth_gravity(sample), unit(sample.field), sample.reference_field
        if sample.has_field and min(squared(cross(up, field)), squared(cross(Z_AXIS, north))) > _PARALLEL:
            self.measure_attitude(up, field, north, model, dt)
        elif squared(up) > 0.0:
            self.measure_tilt(up, model, dt)
        self.quat = normalise(_read_quaternion(self.state))  # (3.8)
        _write_quaternion(self.state, self.quat)
        self.publish()

    def measure_rates(self, gyro: Vector, model: Model, dt: float) -> None:
        """Let the rates decay and wander (4.1) to (4.3), and correct them by the gyro."""
        covariance = self.state_covariance
        for i in range(3):
            decay = math.exp(-dt / model.rate_time[i])
            self.state[i] *= decay
            for j in range(7):
                covariance[i, j] *= decay
                covariance[j, i] *= decay
            covariance[i, i] += model.rate[i] * dt
        if self.parameters.tuning == Tuning.APPENDIX:
            self.spread_evenly(_START_VARIANCE)
        for i in range(3):
            self.row[:] = 0.0
            self.row[i] = 1.0
            self.update(gyro[i], model.gyro[i] / dt)

    def propagate(self, model: Model, dt: float) -> None:
        """Turn the quaternion by the decaying rates (4.4) to (4.7), and its covariance with it (2.34)."""
        times = model.rate_time
        spans = (_span(times[0], dt), _span(times[1], dt), _span(times[2], dt))
        x, y, z = read(self.state, 0)
        quat = integrate(normalise(_read_quaternion(self.state)), (x * spans[0], y * spans[1], z * spans[2]), 1.0)
        turn = multiply(conjugate(self.anchor), quat)
        for i in range(3):
            self.transition[i, i] = 1.0
            _write_quaternion(self.transition[:, i], multiply(quat, (*scale(UNIT_MATRIX[i], spans[i] / 2.0), 0.0)))
            _write_quaternion(self.transition[:, 3 + i], _along(UNIT_MATRIX[i], turn))
        _write_quaternion(self.transition[:, 6], turn)
        transform(self.state_covariance, self.transition, self.scratch)
        for i in range(3, 7):
            self.state_covariance[i, i] += model.quaternion * dt  # The thesis has none, and so stops correcting.
        self.anchor = quat
        _write_quaternion(self.state, quat)

    def smooth_gravity(self, sample: Sample) -> Vector:
        """Return which way is up, or zero. Accelerations must cancel before the iteration, which is not linear."""
        time = self.parameters.gravity_time if self.parameters.tuning == Tuning.TRACKING else 0.0
        carried = rotate_back(self.anchor, rotate(self.quat, self.force))
        self.force = blend(carried, sample.accel, sample.dt / (time + sample.dt))
        return unit(self.force) if squared(sample.accel) > 0.0 else ZERO

    def measure_attitude(self, up: Vector, field: Vector, north: Vector, model: Model, dt: float) -> None:
        """Correct by the Gauss-Newton quaternion, one independent direction of its error (5.8) at a time."""
        appendix, predicted = self.parameters.tuning == Tuning.APPENDIX, self.anchor
        iterations = 1 if appendix else self.parameters.iterations
        measured = converge(predicted, (up, field), (Z_AXIS, north), iterations, self.parameters.newton)
        agreement = multiply(measured, conjugate(predicted))[3]
        if appendix:
            self.spread_evenly(_START_VARIANCE)
            if 2.0 - 2.0 * abs(agreement) > _GATE**2 and not self.fresh:
                return
        noise = solution_covariance(measured, (up, field), (model.gravity, model.field))
        axes, variances = _decorrelate(noise)
        for i in range(3):
            self.point(_along(axes[i], measured))
            self.update(0.0, variances[i] / (4.0 * dt))
        self.point(measured)  # Its length, which is as sure as the vectors'.
        self.update(math.copysign(1.0, agreement), (model.gravity[2] + model.field[2]) / (16.0 * dt))
        self.anchor, self.fresh = normalise(_read_quaternion(self.state)), False

    def measure_tilt(self, up: Vector, model: Model, dt: float) -> None:
        """Correct by gravity alone, which the thesis never has to.

        The anchor stays, so that the next step turns the covariance by this correction too. Otherwise the large yaw
        variance would leak into the tilt, and yaw would seem to be measured.
        """
        error = tilt_error(self.anchor, up)
        for i in range(2):
            self.point(_along(UNIT_MATRIX[i], self.anchor))
            self.update(error[i], model.gravity[i] / (4.0 * dt))

    def point(self, direction: Quaternion) -> None:
        """Make `row` pick out this direction of the quaternion."""
        self.row[:3] = 0.0
        _write_quaternion(self.row, direction)

    def update(self, measured: float, variance: float) -> None:
        """Correct by one measurement of `row` times the state (2.30) to (2.32)."""
        row_times(self.row, self.state_covariance, self.spread)
        weight = 1.0 / (inner(self.row, self.spread) + variance)
        add_scaled(self.state, self.spread, weight * (measured - inner(self.row, self.state)))
        add_outer(self.state_covariance, self.spread, self.spread, -weight)

    def spread_evenly(self, quaternion_variance: float) -> None:
        self.state_covariance[:] = 0.0
        for i in range(7):
            self.state_covariance[i, i] = _START_VARIANCE if i < 3 else quaternion_variance

    def publish(self) -> None:
        x, y, z = self.about(X_AXIS), self.about(Y_AXIS), self.about(Z_AXIS)
        self.covariance = x, (x[1], y[1], y[2]), (x[2], y[2], z[2])

    def about(self, axis: Vector) -> Vector:
        """Return the covariance of the error about one world axis with that about each."""
        self.point(_along(axis, self.anchor))
        row_times(self.row, self.state_covariance, self.spread)
        return scale(multiply(_read_quaternion(self.spread), conjugate(self.anchor))[:3], 4.0)


@kernel
def _along(axis: Vector, quat: Quaternion) -> Quaternion:
    """Return the direction in which a quaternion moves as it turns about a world axis."""
    return multiply((*axis, 0.0), quat)


@kernel
def _span(time_constant: float, dt: float) -> float:
    """Return the integral of a unit rate that decays over dt."""
    return -time_constant * math.expm1(-dt / time_constant)


@kernel
def _decorrelate(covariance: Matrix) -> tuple[Matrix, Vector]:
    """Return three combinations of the axes whose errors are independent, and their variances."""
    x, y, z = covariance
    y_on_x, z_on_x = y[0] / x[0], z[0] / x[0]
    y, z = advance(y, x, -y_on_x), advance(z, x, -z_on_x)
    z_on_y = z[1] / y[1]
    axes = X_AXIS, (-y_on_x, 1.0, 0.0), (z_on_y * y_on_x - z_on_x, -z_on_y, 1.0)
    return axes, (x[0], y[1], z[2] - z_on_y * y[2])


@kernel
def _read_quaternion(states: Array) -> Quaternion:
    return (*read(states, 3), float(states[6]))


@kernel
def _write_quaternion(states: Array, quat: Quaternion) -> None:
    states[3], states[4], states[5], states[6] = quat
