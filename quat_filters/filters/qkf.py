"""The quaternion Kalman filter: each vector observation becomes a pseudo-measurement 0 = H q, linear in the state.

D. Choukroun, I. Y. Bar-Itzhack and Y. Oshman, "Novel quaternion Kalman filter", IEEE Transactions on Aerospace and
Electronic Systems 42(1), 2006. H is made of the two vectors alone, so no error of the estimate enters by
linearisation, and the filter converges from any start. Propagation (61) and the Kalman update are in `additive`.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.additive import AdditiveFilter, ChoukrounParameters
from quat_filters.filters.parts.four_vectors import advance4, dot4, put, skew4, turned, upsilon
from quat_filters.geometry.vector import Vector, add, scale, subtract


@dataclass(slots=True)
class Qkf(AdditiveFilter):
    parameters: ChoukrounParameters = ChoukrounParameters()

    def observe(self, body: Vector, world: Vector, variance: float) -> None:
        self.set_pseudo_measurement(body, world, variance)
        self.update(4)

    def set_pseudo_measurement(self, body: Vector, world: Vector, variance: float) -> None:
        rows = skew4(scale(add(body, world), 0.5), scale(subtract(body, world), 0.5))  # (62a) to (62c)
        unseen = turned(world, self.quat)
        for i in range(4):
            self.residual[i] = -dot4(rows[i], self.quat)  # (63)
            leak = dot4(rows[i], unseen) if self.constrained else 0.0  # Only the residual puts it there.
            put(self.jacobian, i, advance4(rows[i], unseen, -leak))  # (62d)

        # As printed, Pv is almost singular along q and B q, where the noise in H then passes for information.
        b = upsilon(body)  # (62f)
        diagonal = self.moment_trace() + self.parameters.alpha
        for i in range(4):
            for j in range(i, 4):
                moments = self.quat[i] * self.quat[j] + self.error[i, j] + self.moment(b[i], b[j])
                self.innovation[i, j] = self.innovation[j, i] = (
                    0.25 * variance * (diagonal * (i == j) - moments)
                )  # (62g)
