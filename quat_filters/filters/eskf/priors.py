"""Priors that widen when they must.

Gyros differ a hundredfold in bias and tenfold in scale error. A wide prior lets early motion pass for such an error,
and a narrow one cannot learn a large one. So each starts narrow, and widens while the estimate presses against it, by
MacKay's evidence rule. A prior is a measurement like any other, so to widen it is one more Kalman update, with a
negative variance.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import GYRO_BIAS, GYRO_SCALE
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.vector import ZERO, Vector
from quat_filters.numerics import kernel

_WIDEST_BIAS = 0.05  # rad/s
# The method holds for a constant. The bias is one only while its random walk is small beside its prior.
_NARROWEST_BIAS = 0.003  # rad/s
_EARLY = 60.0  # s
_WIDEST_SCALE = 0.03
_BIAS_PRESSURE = 1.5  # times the size that the wider prior would expect
_REACH = 1.1  # m/s of travel, which doubles that
_SCALE_PRESSURE = 1.2
_SEARCH_FIRST = 10.0  # s for which a wrong yaw may not excuse itself by a wider prior
_STEP = 1.3  # by which the variance widens at a time


@dataclass(slots=True)
class Priors:
    bias: Vector = ZERO  # their centres
    scale: Vector = ZERO
    age: float = 0.0

    def start(self, hypothesis: Hypothesis) -> None:
        x, y, z = hypothesis.gyro_scale()
        self.bias, self.scale = hypothesis.vector(GYRO_BIAS), (x[0], y[1], z[2])
        hypothesis.prior_variances = hypothesis.errors.variance(GYRO_BIAS), hypothesis.errors.variance(GYRO_SCALE)

    def adapt(self, bank: Bank, dt: float) -> None:
        self.age += dt
        if bank.is_searching and bank.age < _SEARCH_FIRST:
            return
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            bias, scale = hypothesis.prior_variances
            if self.age < _EARLY and _NARROWEST_BIAS**2 < bias < _WIDEST_BIAS**2:
                pressure = _BIAS_PRESSURE * (1 + hypothesis.reach / _REACH**2)
                bias = _adapted(hypothesis, GYRO_BIAS, 1, self.bias, bias, pressure)
            if 0.0 < scale < _WIDEST_SCALE**2:
                scale = _adapted(hypothesis, GYRO_SCALE, 4, self.scale, scale, _SCALE_PRESSURE)
            hypothesis.prior_variances = bias, scale


@kernel
def _adapted(hypothesis: Hypothesis, start: int, stride: int, centre: Vector, prior: float, pressure: float) -> float:
    errors, size, axes_learnt = hypothesis.errors, 0.0, 0.0
    for axis in range(3):
        index = start + stride * axis
        if errors.variance(index) > 1.1 * prior:  # Noise has widened it, so it is no longer the prior that holds it.
            return prior
        size += (hypothesis.value(index) - centre[axis]) ** 2
        axes_learnt += 1 - errors.variance(index) / prior
    if size <= pressure * _STEP * prior * max(axes_learnt, 0.1):
        return prior
    for axis in range(3):
        index = start + stride * axis
        errors.observe(index, centre[axis] - hypothesis.value(index), prior * _STEP / (1 - _STEP))
    return prior * _STEP
