"""A nominal covariance, for the filters that correct by a gain and have none of their own.

It starts at the alignment's, and settles at errors that are typical of such filters on a moving MEMS IMU. An axis
that nothing corrects, as yaw without a magnetometer, drifts as it would under a small gyro bias.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Filter
from quat_filters.geometry.quaternion import Quaternion, from_yaw, multiply
from quat_filters.geometry.vector import diagonal
from quat_filters.numerics import kernel

_TILT_VARIANCE = math.radians(2.0) ** 2
_YAW_VARIANCE = math.radians(5.0) ** 2
_DRIFT = math.radians(0.2)  # rad/s


@dataclass(slots=True)
class NominalFilter(Filter):
    """A filter whose `step` calls `settle` in place of a covariance update."""

    tilt_doubt: float = 0.0  # rad^2: what `align` and `doubt` have said of the tilt, for a subclass to use up

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        self.quat, self.tilt_doubt = quat, tilt_variance
        self.covariance = diagonal(tilt_variance, tilt_variance, yaw_variance)

    def turn(self, angle: float, yaw_variance: float) -> None:
        self.quat = multiply(from_yaw(angle), self.quat)
        self.covariance = diagonal(self.covariance[0][0], self.covariance[1][1], yaw_variance)

    def doubt(self, variance: float) -> None:
        self.tilt_doubt += variance
        tilt = self.covariance[0][0] + variance
        self.covariance = diagonal(tilt, tilt, self.covariance[2][2] + variance)

    def settle(self, tilt_gain: float, yaw_gain: float, dt: float) -> None:
        """Advance the covariance. A gain is the share of its error that an axis loses in a second, or zero."""
        tilt = _relax(self.covariance[0][0], _TILT_VARIANCE, tilt_gain, dt)
        self.covariance = diagonal(tilt, tilt, _relax(self.covariance[2][2], _YAW_VARIANCE, yaw_gain, dt))


@kernel
def _relax(variance: float, settled: float, gain: float, dt: float) -> float:
    if gain > 0.0:
        return variance + (settled - variance) * min(2.0 * gain * dt, 1.0)
    stddev = math.sqrt(variance) + _DRIFT * dt
    return stddev * stddev
