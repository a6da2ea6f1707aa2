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
from quat_filters.numerics.linear import add_outer, add_scaled, inner, row_times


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

        # (45), (46): each measured axis keeps 1 - u of its error, and takes u of the measurement's.
        u = self.weight
        for i in range(3):
            if variance[i] < math.inf:
                write(self.row, 0, axes[i])
                row_times(self.row, self.error, self.cross)
                add_scaled(self.cross, self.row, -0.5 * u * (inner(self.row, self.cross) + variance[i]))
                add_outer(self.error, self.row, self.cross, -u)
                add_outer(self.error, self.cross, self.row, -u)
        self.publish()
