"""What is assumed of the sensors before any measurement, and how that widens when it must.

Gyros differ a hundredfold in bias and tenfold in scale error. A wide prior lets early motion pass for such an error,
and a narrow one cannot learn a large one. So each starts narrow, and widens while the estimate presses against it, by
MacKay's evidence rule. A prior is a measurement like any other, so to widen it is one more Kalman update, with a
negative variance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Vehicle
from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids import airflow, drag, pose, rolling, speed
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.state import (
    ACCEL_BIAS,
    AIDING,
    ANTENNA,
    GYRO_BIAS,
    GYRO_SCALE,
    PIVOT,
    SIZE,
    VELOCITY_DELAY,
    State,
)
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.vector import ZERO, Vector, write
from quat_filters.numerics import Array, kernel, zeros

_STEP = 1.3  # by which a variance widens at a time


@dataclass(slots=True)
class Priors:
    # From an earlier run: the standard deviations of the gyro's bias and scale and of the accelerometer's bias.
    stored_stddevs: Vector = ZERO
    # Places in the robot's frame, NaN where they are unknown.
    imu_position: Vector = (math.nan, math.nan, math.nan)
    antenna_arm: Vector = (math.nan, math.nan, math.nan)  # from the IMU
    first_bias: Vector = ZERO
    # What a sub-filter that starts again goes back to: the priors, but for the gyro's bias at the last rest.
    values: Array = zeros(SIZE)
    variances: Array = zeros(SIZE)

    def assume(self, subfilter: SubFilter, given: Parameters, up: Vector) -> None:
        """Give every constant its prior. The IMU's errors already have their values."""
        state, (bias, scale, accel_bias) = subfilter.state, self.stored_stddevs
        state.forget(GYRO_BIAS, 3, (bias if bias > 0.0 else given.gyro_bias_stddev) ** 2)
        state.forget(GYRO_SCALE, 9, (scale if scale > 0.0 else given.gyro_scale_stddev) ** 2)
        state.forget(ACCEL_BIAS, 3, (accel_bias if accel_bias > 0.0 else given.accel_bias_stddev) ** 2)
        if accel_bias == 0.0:  # Along gravity, its scale error adds to its bias.
            state.add_vector_noise(ACCEL_BIAS, up, (tuning.UPRIGHT_BIAS**2 - 1) * given.accel_bias_stddev**2)
        magnetic.assume(state, given.hard_iron_stddev)
        rolling.assume(state)
        airflow.assume(state)
        drag.assume(state)
        speed.assume(state)
        pose.assume(state)
        # A receiver's velocities, fixes and headings are mostly late by the same.
        state.assume(VELOCITY_DELAY, 3, 0.0, tuning.OWN_DELAY)
        state.add_vector_noise(VELOCITY_DELAY, (1.0, 1.0, 1.0), tuning.GNSS_DELAY**2)
        self.remember(state, GYRO_BIAS, SIZE - GYRO_BIAS)
        self.first_bias = state.vector(GYRO_BIAS)
        subfilter.prior_variances = state.variance(GYRO_BIAS), state.variance(GYRO_SCALE)

    def assume_lever_arms(self, state: State, vehicle: Vehicle) -> None:
        """Start from what was given. What was not is learnt."""
        has_imu, has_antenna = not math.isnan(self.imu_position[0]), not math.isnan(self.antenna_arm[0])
        stddev = tuning.ORIGIN_ARM if has_imu or vehicle == Vehicle.MULTIROTOR else tuning.LEVER_ARM
        state.assume_vector(PIVOT, self.imu_position if has_imu else ZERO, stddev)
        stddev = tuning.GIVEN_ARM if has_imu and has_antenna else tuning.LEVER_ARM
        state.assume_vector(ANTENNA, self.antenna_arm if has_antenna else ZERO, stddev)
        self.remember(state, PIVOT, 3)
        self.remember(state, ANTENNA, 3)

    def remember(self, state: State, first: int, count: int) -> None:
        for index in range(first, first + count):
            self.values[index], self.variances[index] = state.value(index), state.variance(index)

    def remember_bias(self, bias: Vector) -> None:
        write(self.values, GYRO_BIAS, bias)
        write(self.variances, GYRO_BIAS, (tuning.RESTED_BIAS**2, tuning.RESTED_BIAS**2, tuning.RESTED_BIAS**2))

    def restore(self, subfilter: SubFilter) -> None:
        for index in range(GYRO_BIAS, SIZE):
            if index < AIDING or self.variances[index] > 0.0:
                subfilter.state.assume(index, 1, float(self.values[index]), math.sqrt(self.variances[index]))
        subfilter.prior_variances = float(self.variances[GYRO_BIAS]), float(self.variances[GYRO_SCALE])
        subfilter.bias_variance = math.inf

    def adapt(self, subfilter: SubFilter, age: float, fusion: Fusion) -> None:
        state, (bias, scale) = subfilter.state, subfilter.prior_variances
        # The method holds for a constant. The bias is one only while nothing has doubted it, and its walk is small.
        bias *= age < tuning.MEMORY and _bias_variance(state) < 1.05 * subfilter.bias_variance
        if tuning.RESTED_BIAS**2 < bias < tuning.POOR_GYRO**2:
            pressure = tuning.BIAS_PRESSURE * (1 + subfilter.departures.travel / tuning.CALM_TRAVEL**2)
            bias = _adapted(state, GYRO_BIAS, 1, self.first_bias, bias, pressure, fusion)
        if 0.0 < scale < tuning.POOR_SCALE**2:
            centre = (
                float(self.values[GYRO_SCALE]),
                float(self.values[GYRO_SCALE + 4]),
                float(self.values[GYRO_SCALE + 8]),
            )
            scale = _adapted(state, GYRO_SCALE, 4, centre, scale, tuning.SCALE_PRESSURE, fusion)
        subfilter.prior_variances, subfilter.bias_variance = (bias, scale), _bias_variance(state)


@kernel
def _bias_variance(state: State) -> float:
    return state.level_variance(GYRO_BIAS) + state.variance(GYRO_BIAS + 2)


@kernel
def _adapted(
    state: State, start: int, stride: int, centre: Vector, prior: float, pressure: float, fusion: Fusion
) -> float:
    size, axes_learnt = 0.0, 0.0
    for axis in range(3):
        index = start + stride * axis
        if state.variance(index) > 1.1 * prior:  # Noise has widened it, so it is no longer the prior that holds it.
            return prior
        size += (state.value(index) - centre[axis]) ** 2
        axes_learnt += 1 - state.variance(index) / prior
    if size <= pressure * _STEP * prior * max(axes_learnt, 0.1):
        return prior
    for axis in range(3):
        index, row = start + stride * axis, fusion.blank_row()
        row[index] = 1.0
        fusion.update(state, row, centre[axis] - state.value(index), prior * _STEP / (1 - _STEP))
    state.inject()
    return prior * _STEP
