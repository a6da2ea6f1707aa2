"""The one update: every aid's measurement is tested, scored, recorded and fused here."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.records import Records
from quat_filters.filters.eskf.state import ACCEL_BIAS, GYRO_BIAS, GYRO_SCALE, MOVING, SIZE, VELOCITY, YAW, State
from quat_filters.geometry.vector import (
    ZERO,
    Vector,
    advance,
    apply,
    dot,
    largest_axis,
    read,
    scale,
    subtract,
    transpose,
    write,
)
from quat_filters.numerics import Array, kernel, zeros
from quat_filters.numerics.linear import add_outer, add_scaled, inner, row_times


@dataclass(slots=True)
class Fusion:
    """It holds the measurement in hand and working space, which all sub-filters share."""

    measurement: Measurement = field(default_factory=Measurement)
    # Schmidt's mask: the errors that this measurement may not correct. It is set before each `fuse`.
    spares_tilt: bool = False  # the tilt, its causes and its effects
    spares_yaw: bool = False  # the yaw and its causes
    up: Vector = ZERO  # the vertical in the body frame, by which the gyro's errors are told apart
    course: Vector = ZERO  # a velocity over the ground, which stays as it is when the yaw is corrected
    # The result of the test.
    ratio: float = 0.0  # the worst row's squared innovation over its variance
    drift: float = 0.0  # likewise for the recent mean of the innovation
    excess: float = 0.0  # what the covariance and the noise leave unexplained, in units of the noise
    innovation: Array = zeros(5)
    state_variance: Array = zeros(5)  # the innovation's, without the measurement's noise
    column: Array = zeros(SIZE)  # covariance times Jacobian
    spared: Array = zeros(SIZE)

    def fuse(self, state: State, records: Records, aid: int, is_used: bool) -> None:
        """An aid that is not used is tested all the same, so that its record shows when it fits again."""
        measurement = self.measurement
        self.ratio, self.drift, self.excess = 0.0, 0.0, 0.0
        if measurement.evidence_time < math.inf:
            self._test(state, records, aid, is_used)
        is_white = measurement.correlation_time[0] == 0.0
        if not is_used or (is_white and self.ratio > tuning.GATE**2):
            return
        records.fused |= 1 << aid
        inflation = max(self.excess, float(records.inflation[aid])) * (measurement.evidence_time < math.inf)
        for row in range(measurement.size):
            self._update_row(state, row, float(records.noise_scale[aid]), inflation)

    def update(self, state: State, jacobian: Array, residual: float, variance: float) -> None:
        """The bare Kalman update of one scalar."""
        innovation, state_variance = self._compare(state, jacobian, residual)
        _apply(state, self.column, innovation, 1 / (state_variance + variance))

    def blank_row(self) -> Array:
        """Return working space for a Jacobian or a direction. It lasts until the next `fuse`."""
        self.spared.fill(0.0)
        return self.spared

    def _compare(self, state: State, jacobian: Array, residual: float) -> tuple[float, float]:
        row_times(jacobian, state.covariance, self.column)
        return residual - inner(jacobian, state.correction), max(inner(jacobian, self.column), 0.0)

    def _test(self, state: State, records: Records, aid: int, is_used: bool) -> None:
        measurement, noise_scale = self.measurement, float(records.noise_scale[aid])
        interval, cost, total, rows = measurement.interval, 0.0, 0.0, 0
        memory = min(interval / tuning.TEST_TIME, 1.0)
        for row in range(measurement.size):
            if row == measurement.climb_row:
                continue
            innovation, own = self._compare(state, measurement.jacobian[row], float(measurement.residual[row]))
            noise, square = float(measurement.variance[row]), innovation * innovation
            variance = own + noise_scale * noise
            ratio = square / variance
            self.innovation[row], self.state_variance[row], records.innovation[aid, row] = innovation, own, innovation
            self.ratio, total, rows = max(self.ratio, ratio), total + square / (own + noise), rows + 1
            self.excess += _excess(square, variance, noise, measurement.knee)
            cost += 0.5 * (min(ratio, tuning.WORST_RATIO / 2) + math.log(variance))
            if measurement.correlation_time[row] == 0.0:  # White noise averages out, so its mean is a keener test.
                sigmas = min(max(innovation / math.sqrt(variance), -tuning.KNEE), tuning.KNEE)
                drift = float(records.drift[aid, row])
                records.drift[aid, row] = drift = drift + memory * (sigmas - drift)
                self.drift = max(self.drift, drift**2 * min(1 / memory, tuning.CHANCE**2))
        mean = min(total / max(rows, 1), tuning.WORST_RATIO)
        before = float(records.test_ratio[aid])
        records.test_ratio[aid] = mean if math.isnan(before) else before + memory * (mean - before)
        cost *= is_used * min(interval / measurement.evidence_time, 1.0)
        if self.spares_tilt:
            records.field_cost = cost
        else:
            records.cost += cost
        if measurement.outlier_time > 0.0:
            self._judge(records, aid, is_used)
            if is_used:
                self._learn_noise(records, aid)

    def _judge(self, records: Records, aid: int, is_used: bool) -> None:
        """One outlier is only a spike. A misfit that lasts is evidence against the aid, or against the state."""
        lasting = max(min(self.ratio, float(records.last_ratio[aid])), self.drift)
        dt = min(self.measurement.interval, 1.0)
        misfit = (_surprisal(lasting) - _surprisal(tuning.CHANCE**2)) * dt if lasting > tuning.CHANCE**2 else 0.0
        alarm = float(records.alarm[aid]) + misfit - tuning.PRICE / 2 * dt
        records.last_ratio[aid], records.alarm[aid] = self.ratio, min(max(alarm, 0.0), tuning.HANDICAP)
        records.misfit += is_used * misfit
        is_outlier = self.ratio > tuning.GATE**2
        if is_used and is_outlier:
            records.spiked, records.spike[aid] = records.spiked | 1 << aid, self.innovation[0]
        records.outliers[aid] = records.outliers[aid] + 1.0 if is_outlier else 0.0

    def _learn_noise(self, records: Records, aid: int) -> None:
        interval = self.measurement.interval
        lasting, inflation = min(self.excess, float(records.last_inflation[aid])), float(records.inflation[aid])
        records.inflation[aid] = max(lasting, inflation * math.exp(-interval / tuning.INFLATION_TIME))
        records.last_inflation[aid] = self.excess
        if self.measurement.correlation_time[0] == 0.0 and self.drift < tuning.KNEE:
            pressure = min(self.ratio / tuning.USUAL_RATIO, tuning.CHANCE**2) - 1
            noise_scale = float(records.noise_scale[aid]) * (1 + min(interval / tuning.NOISE_TIME, 0.2) * pressure)
            records.noise_scale[aid] = min(max(noise_scale, 1.0), tuning.MOST_NOISE_SCALE)

    def _update_row(self, state: State, row: int, noise_scale: float, inflation: float) -> None:
        measurement = self.measurement
        innovation, own = self._compare(state, measurement.jacobian[row], float(measurement.residual[row]))
        noise, interval = float(measurement.variance[row]), measurement.interval
        if row == measurement.climb_row:
            inflation = max(inflation, _excess(innovation**2, own + noise_scale * noise, noise, measurement.knee))
            if not state.is_relative:
                _doubt_lift(state, innovation, own + noise, interval)
        # An error that lasts is no new information each time.
        lasts = float(measurement.correlation_time[row])
        repeats = lasts / min(interval, 1.0) if lasts > 0.0 else 1.0
        variance = own + noise * (noise_scale * repeats + inflation * measurement.outlier_time / interval)
        _apply(state, self.column, innovation, 1 / variance)
        if self.spares_tilt or self.spares_yaw:  # Taking part of the update back leaves the covariance true.
            self._select_spared()
            _apply(state, self.spared, innovation, -1 / variance)

    def _select_spared(self) -> None:
        column, spared, up = self.column, self.blank_row(), self.up
        bias = read(column, GYRO_BIAS)
        scales = read(column, GYRO_SCALE), read(column, GYRO_SCALE + 3), read(column, GYRO_SCALE + 6)
        about_up = apply(transpose(scales), up)
        if self.spares_yaw:
            spared[YAW] = column[YAW]
            write(spared, GYRO_BIAS, scale(up, dot(bias, up)))
            for axis in range(3):
                write(spared, GYRO_SCALE + 3 * axis, scale(up, up[axis] * dot(about_up, up)))
            return
        for index in range(MOVING):
            spared[index] = column[index]
        spared[YAW] = 0.0
        swung = -self.course[1], self.course[0], 0.0
        write(spared, VELOCITY, advance(read(column, VELOCITY), swung, float(column[YAW])))
        write(spared, GYRO_BIAS, advance(bias, up, -dot(bias, up)))
        write(spared, ACCEL_BIAS, read(column, ACCEL_BIAS))
        for axis in range(3):
            write(spared, GYRO_SCALE + 3 * axis, subtract(scales[axis], scale(about_up, up[axis])))

    def mask(self, spares_tilt: bool, spares_yaw: bool, up: Vector, course: Vector) -> None:
        self.spares_tilt, self.spares_yaw, self.up, self.course = spares_tilt, spares_yaw, up, course


@kernel
def _apply(state: State, column: Array, innovation: float, weight: float) -> None:
    add_scaled(state.correction, column, weight * innovation)
    add_outer(state.covariance, column, column, -weight)


@kernel
def _excess(square: float, variance: float, noise: float, knee: float) -> float:
    return max(square - knee * knee * variance, 0.0) / noise


@kernel
def _surprisal(ratio: float) -> float:
    """Return minus the log-density of Student's t, whose tails keep one wild innovation from deciding anything."""
    return 0.5 * (tuning.TAILS + 1) * math.log(1 + min(ratio, tuning.WORST_RATIO) / tuning.TAILS)


@kernel
def _doubt_lift(state: State, innovation: float, variance: float, dt: float) -> None:
    """A vertical velocity that runs away shows the accelerometer's mean to be wrong, as when shaking clips it."""
    excess = innovation**2 - tuning.KNEE**2 * (variance + tuning.VELOCITY_GUESS**2)
    if excess > 0.0:
        upright = largest_axis(state.start[2])  # Gravity takes that axis nearest to its range.
        state.add_noise(VELOCITY + 2, 1, excess * min(dt / tuning.ERROR_TIME, 1.0))
        state.add_noise(ACCEL_BIAS + upright, 1, min(excess, 1.0) * dt / tuning.ERROR_TIME**3)
