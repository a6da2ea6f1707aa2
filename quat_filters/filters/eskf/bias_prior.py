"""How large this gyro's bias is likely to be, learnt from the axes on which it shows."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf.errors import GYRO_BIAS, Errors
from quat_filters.geometry.vector import ZERO, Vector, read, squared, subtract

_LEARNING_TIME = 300.0  # s; after that the bias has walked, and its prior cannot be taken out again


@dataclass(slots=True)
class BiasPrior:
    """Gyros differ a hundredfold in bias. A wide prior lets motion corrupt the axis that gravity hardly shows, and a
    narrow one cannot learn a large bias. But one gyro's axes are alike, so the prior's width is estimated as well, by
    MacKay's evidence rule. A prior is a measurement like any other: changing it is one more Kalman update, with a
    negative variance where it widens.
    """

    centre: Vector = ZERO
    variance: float = 0.0
    age: float = 0.0

    def start(self, bias: Vector, errors: Errors) -> None:
        self.centre, self.variance = bias, errors.k.bias_wide**2
        errors.widen(GYRO_BIAS, self.variance)

    def adapt(self, bias: Vector, dt: float, errors: Errors) -> None:
        self.age += dt
        variances = errors.variance(GYRO_BIAS), errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 2)
        if self.age > _LEARNING_TIME or not 0.02 * self.variance < max(variances) < 1.5 * self.variance:
            return
        residual = subtract(self.centre, bias)
        size = squared(subtract(read(errors.mean, GYRO_BIAS), residual))
        axes_seen = 3 - (variances[0] + variances[1] + variances[2]) / self.variance
        wanted = errors.k.bias_narrow**2 + errors.k.bias_k * size / max(axes_seen, 0.5)
        # It narrows only while the axes that gravity shows stay well determined, and by small steps.
        lowest = self.variance / 1.3 if axes_seen > errors.k.bias_seen else self.variance
        wanted = min(max(wanted, lowest), 1.3 * self.variance, 4 * errors.k.bias_wide**2)
        if not 0.9 < wanted / self.variance < 1.1:
            for axis in range(3):
                errors.observe(GYRO_BIAS + axis, residual[axis], 1 / (1 / wanted - 1 / self.variance))
            self.variance = wanted

    def widest(self, axis: int, errors: Errors) -> float:
        """Return the variance that one axis would have if the gyro were of the worst kind."""
        evidence = max(1 / errors.variance(GYRO_BIAS + axis) - 1 / self.variance, 0.0)
        return max(1 / (evidence + 1 / errors.k.bias_wide**2), errors.variance(GYRO_BIAS + axis))
