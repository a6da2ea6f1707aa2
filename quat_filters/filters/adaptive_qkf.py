"""The quaternion Kalman filter with its process noise fitted to each residual.

D. Choukroun, I. Y. Bar-Itzhack and Y. Oshman, "Novel quaternion Kalman filter", IEEE Transactions on Aerospace and
Electronic Systems 42(1), 2006, equations 63 to 73. The gyro step that ends at an observation takes the noise level
eta that makes the predicted covariance of the residual most like its outer product.

The paper blames the gyro for every large residual, but on a robot the cause is more often an acceleration. So
`noise_ratio` bounds the fit, and of the vectors observed at one time only the first, gravity, is fitted.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.additive import ChoukrounParameters
from quat_filters.filters.parts.four_vectors import dot4, take, times
from quat_filters.filters.qkf import Qkf
from quat_filters.geometry.vector import Vector
from quat_filters.parameters import parameter


@dataclass(frozen=True)
class AdaptiveQkfParameters(ChoukrounParameters):
    noise_ratio: float = parameter(
        5.0,
        "The fitted gyro noise stays within 1 to this times gyro_noise; 0 is unbounded, as printed",
        low=0,
        high=1e6,
        tunable=True,
    )


@dataclass(slots=True)
class AdaptiveQkf(Qkf):
    parameters: AdaptiveQkfParameters = AdaptiveQkfParameters()

    def observe(self, body: Vector, world: Vector, variance: float) -> None:
        self.set_pseudo_measurement(body, world, variance)
        if self.coasted > 0.0:
            self.add_process_noise(self.bounded(self.excess_noise()))  # (73e)
        self.update(4)

    def excess_noise(self) -> float:
        """Return eta* less the eta that propagation has already added, which takes S in the place of N."""
        trace, fit, size = self.moment_trace(), 0.0, 0.0
        for i in range(4):
            for j in range(4):
                a, b = take(self.jacobian, i), take(self.jacobian, j)
                shape = 0.25 * (trace * dot4(a, b) - self.moment(a, b))  # (73b)
                predicted = dot4(a, times(self.error, b)) + self.innovation[i, j]  # (73c), (70)
                fit += (self.residual[i] * self.residual[j] - predicted) * shape
                size += shape * shape
        return float(fit / size) if size > 0.0 else 0.0  # (73d)

    def bounded(self, excess: float) -> float:
        ratio = self.parameters.noise_ratio
        if ratio == 0.0:
            return max(excess, -self.step_noise)  # eta* is not negative
        return max(0.0, min(excess, (ratio * ratio - 1.0) * self.parameters.gyro_noise**2 * self.coasted))
