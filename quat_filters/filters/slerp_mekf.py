"""The SLERP form of the multiplicative EKF: one adaptive weight takes the place of the Kalman gain.

Y.-M. Huang, F.-R. Chang and L.-S. Wang, "The attitude determination algorithm using integrated GPS/INS data",
IFAC, 2005, section 3.2. It propagates as `mekf` does and never estimates the gyro's bias; as the bias grows less
certain, the weight moves towards the measurement.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.mekf import HuangFilter, HuangParameters
from quat_filters.geometry.quaternion import Quaternion, slerp
from quat_filters.geometry.vector import Matrix, Vector, apply, dot, write
from quat_filters.numerics.linear import add_outer, transform


@dataclass(frozen=True)
class SlerpMekfParameters(HuangParameters):
    pass


@dataclass(slots=True)
class SlerpMekf(HuangFilter):
    parameters: SlerpMekfParameters = SlerpMekfParameters()
    weight: float = 0.0  # u of the last correction

    def correct(self, measured: Quaternion, axes: Matrix, variance: Vector) -> None:
        """The traces run over the measured axes alone. With all three, these are the paper's equations."""
        predicted, observed = 0.0, 0.0
        for i in range(3):
            if variance[i] < math.inf:
                predicted += dot(axes[i], apply(self.covariance, axes[i]))
                observed += variance[i]
        self.weight = predicted / (predicted + observed) if predicted > 0.0 else 0.0  # (44)
        self.quat = slerp(self.quat, measured, self.weight)  # (40)

        self.transition.fill(0.0)
        for i in range(6):
            self.transition[i, i] = 1.0
        for i in range(3):
            if variance[i] < math.inf:
                write(self.row, 0, axes[i])
                add_outer(self.transition, self.row, self.row, -self.weight)
        transform(self.error, self.transition, self.scratch)  # (46), and the first term of (45)
        for i in range(3):
            if variance[i] < math.inf:
                write(self.row, 0, axes[i])
                add_outer(self.error, self.row, self.row, self.weight * self.weight * variance[i])  # its second term
        self.publish()
