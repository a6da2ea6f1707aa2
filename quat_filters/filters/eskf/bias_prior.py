"""How large this gyro's bias is likely to be."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf.errors import GYRO_BIAS, Errors
from quat_filters.geometry.vector import ZERO, Vector, read, squared, subtract

_WIDEST = 0.05  # rad/s
_PRESSURE = 1.5  # times the size that the wider prior would expect
_STEP = 1.3  # by which the variance widens at a time


@dataclass(slots=True)
class BiasPrior:
    """Gyros differ a hundredfold in bias. A wide prior lets early motion pass for bias, and a narrow one cannot learn
    a large bias. So it starts narrow, and widens while the estimate presses against it, by MacKay's evidence rule.

    A prior is a measurement like any other, so to widen it is one more Kalman update, with a negative variance.
    """

    centre: Vector = ZERO
    variance: float = 0.0

    def start(self, bias: Vector, stddev: float, errors: Errors) -> None:
        self.centre, self.variance = bias, stddev**2
        errors.widen(GYRO_BIAS, self.variance)

    def adapt(self, bias: Vector, errors: Errors) -> None:
        x, y, z = errors.variance(GYRO_BIAS), errors.variance(GYRO_BIAS + 1), errors.variance(GYRO_BIAS + 2)
        if not 0.0 < self.variance < _WIDEST**2 or max(x, y, z) > _STEP * self.variance:
            return
        residual = subtract(self.centre, bias)
        axes_learnt = 3 - (x + y + z) / self.variance
        size = squared(subtract(read(errors.mean, GYRO_BIAS), residual))
        if size > _PRESSURE * _STEP * self.variance * max(axes_learnt, 0.1):
            for axis in range(3):
                errors.observe(GYRO_BIAS + axis, residual[axis], self.variance * _STEP / (1 - _STEP))
            self.variance *= _STEP
