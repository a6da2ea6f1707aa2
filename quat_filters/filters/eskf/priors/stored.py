"""The IMU's errors as an earlier run has learnt them. They may be stale, or another IMU's."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.state import AIDING, GYRO_BIAS, State
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.vector import read, squared, subtract
from quat_filters.numerics import Array, zeros


@dataclass(slots=True)
class Stored:
    # By the state's layout. A standard deviation of zero means that nothing was stored.
    values: Array = zeros(AIDING)
    stddevs: Array = zeros(AIDING)
    may_be_stale: bool = False  # It is false for the passes of a smoother, and once they have been found stale.
    contradicted_for: float = 0.0  # s

    def assume(self, subfilter: SubFilter) -> None:
        for index in range(GYRO_BIAS, AIDING):
            if self.stddevs[index] > 0.0:
                subfilter.state.assume(index, 1, float(self.values[index]), float(self.stddevs[index]))
                subfilter.take_as_prior(index, 1)
                subfilter.is_stored = self.may_be_stale

    def staleness(self, state: State, dt: float) -> float:
        """Return by how much the gyro's stored bias has proved wrong, once, and else NaN."""
        worst = 0.0
        for index in range(GYRO_BIAS, GYRO_BIAS + 3):
            variance = self.stddevs[index] ** 2 + state.variance(index)
            worst = max(worst, (state.value(index) - self.values[index]) ** 2 / variance)
        is_contradicted = worst > tuning.KNEE**2 and self.stddevs[GYRO_BIAS] > 0.0
        self.contradicted_for = (self.contradicted_for + dt) * is_contradicted
        if self.contradicted_for < 2 * tuning.PROBATION:
            return math.nan
        self.may_be_stale = False
        return math.sqrt(squared(subtract(state.vector(GYRO_BIAS), read(self.values, GYRO_BIAS))))
