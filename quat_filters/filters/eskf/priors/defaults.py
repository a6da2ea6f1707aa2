"""The priors that a sub-filter starts from, and goes back to when it starts again."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Vehicle
from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids import airflow, drag, pose, rolling, speed
from quat_filters.filters.eskf.aids import field as magnetic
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
from quat_filters.geometry.vector import ZERO, Vector, largest_axis, write
from quat_filters.numerics import Array, zeros


@dataclass(slots=True)
class Priors:
    # Places in the robot's frame, NaN where they are unknown.
    imu_position: Vector = (math.nan, math.nan, math.nan)
    antenna_arm: Vector = (math.nan, math.nan, math.nan)  # from the IMU
    gyro_bias: Vector = ZERO  # the calibration's
    # What a sub-filter that starts again goes back to: the priors, but for the gyro's bias at the last rest.
    values: Array = zeros(SIZE)
    variances: Array = zeros(SIZE)

    def assume(self, subfilter: SubFilter, given: Parameters, up: Vector) -> None:
        """Give every constant its prior."""
        state, subfilter.upright = subfilter.state, largest_axis(up)
        state.assume_vector(GYRO_BIAS, self.gyro_bias, given.gyro_bias_stddev)
        state.assume(GYRO_SCALE, 9, 0.0, given.gyro_scale_stddev)
        state.assume(ACCEL_BIAS, 3, 0.0, given.accel_bias_stddev)
        # Along gravity, the accelerometer's scale error adds to its bias.
        state.assume(ACCEL_BIAS + subfilter.upright, 1, 0.0, tuning.UPRIGHT_BIAS * given.accel_bias_stddev)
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
        subfilter.take_as_prior(GYRO_BIAS, SIZE - GYRO_BIAS)

    def assume_lever_arms(self, state: State, vehicle: Vehicle) -> None:
        """Start from what was given. What was not is learnt."""
        has_imu, has_antenna = not math.isnan(self.imu_position[0]), not math.isnan(self.antenna_arm[0])
        stddev = tuning.SKID if has_imu or vehicle == Vehicle.MULTIROTOR else tuning.LEVER_ARM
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

    def restore(self, subfilter: SubFilter, end: int) -> None:
        """Go back to the priors of the constants that come before `end` in the state."""
        for index in range(GYRO_BIAS, end):
            if index < AIDING or self.variances[index] > 0.0:
                subfilter.state.assume(index, 1, float(self.values[index]), math.sqrt(self.variances[index]))
        subfilter.take_as_prior(GYRO_BIAS, end - GYRO_BIAS)
        subfilter.is_stored = False
        if self.variances[GYRO_BIAS] == tuning.RESTED_BIAS**2:
            subfilter.close_prior(GYRO_BIAS)
