"""The covariance steps that the multiplicative and the additive filters share. The gyro's bias is the last block."""

from __future__ import annotations

from quat_filters.numerics import Array, kernel
from quat_filters.numerics.linear import add_outer, add_scaled, inner


@kernel
def restart_covariance(error: Array, bias_stddev: float) -> None:
    """Forget all but the bias's block, and give that its prior if it has none yet."""
    bias = len(error) - 3
    for i in range(bias):
        for j in range(len(error)):
            error[i, j] = error[j, i] = 0.0
    if error[bias, bias] == 0.0:
        for i in range(bias, len(error)):
            error[i, i] = bias_stddev * bias_stddev


@kernel
def scalar_update(error: Array, change: Array, cross: Array, weight: float, residual: float) -> None:
    """Take in one scalar measurement, for which `cross` is P h' and `weight` is 1 / (h P h' + r)."""
    add_scaled(change, cross, weight * residual)
    add_outer(error, cross, cross, -weight)


@kernel
def withhold(error: Array, change: Array, cross: Array, weight: float, residual: float, held: Array) -> None:
    """Undo a scalar update along the first two rows of `held`, which are orthonormal; its third row is work space.

    This is Schmidt's filter, so the covariance stays true. It serves where nothing measures the heading: gravity then
    reaches yaw and the bias about the vertical only through correlations, which accelerations turn into large errors.
    """
    part = held[2]
    part.fill(0.0)
    for i in range(2):
        add_scaled(part, held[i], inner(held[i], cross))
    scalar_update(error, change, part, -weight, residual)
