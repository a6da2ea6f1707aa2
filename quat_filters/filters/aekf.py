"""The additive EKF: b = A(q) r, linearised at the estimate, with the correction added to the quaternion.

The baseline of D. Choukroun, I. Y. Bar-Itzhack and Y. Oshman, "Novel quaternion Kalman filter", IEEE Transactions on
Aerospace and Electronic Systems 42(1), 2006, equations 77 to 79. It differs from `qkf` only in the measurement, and
unlike it can diverge from a far start. Propagation (61) and the Kalman update are in `additive`.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.additive import AdditiveFilter, ChoukrounParameters
from quat_filters.filters.parts.four_vectors import put
from quat_filters.geometry.quaternion import Quaternion, rotate_back
from quat_filters.geometry.vector import UNIT_MATRIX, Vector, advance, cross, dot, scale, skew, subtract, write
from quat_filters.numerics import kernel


@dataclass(slots=True)
class Aekf(AdditiveFilter):
    parameters: ChoukrounParameters = ChoukrounParameters()

    def observe(self, body: Vector, world: Vector, variance: float) -> None:
        write(self.residual, 0, subtract(body, rotate_back(self.quat, world)))  # (79d)
        for i in range(3):
            put(self.jacobian, i, _gradient(self.quat, world, i))  # (79b)
            # The printed R, rho (I - b b'), claims a perfect measurement along b. An alpha of 1 makes it rho I.
            row = advance(UNIT_MATRIX[i], body, (self.parameters.alpha - 1.0) * body[i])
            write(self.innovation[i], 0, scale(row, variance))
        self.update(3)


@kernel
def _gradient(quat: Quaternion, r: Vector, i: int) -> Quaternion:
    """Return row i of (78). The paper prints 2 q [r x] inside the bracket; the derivative of (3) has q [r x]."""
    e, q = (quat[0], quat[1], quat[2]), quat[3]
    x, y, z = advance(advance(advance(scale(UNIT_MATRIX[i], dot(e, r)), r, e[i]), e, -r[i]), skew(r)[i], q)
    return 2.0 * x, 2.0 * y, 2.0 * z, 2.0 * (q * r[i] + cross(r, e)[i])
