"""What replay gives."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Event
from quat_filters.numerics import Array


@dataclass(frozen=True)
class Result:
    """One row for each IMU sample, in input order. A row is NaN only where no attitude is claimed."""

    t: Array  # (N,) s
    quat: Array  # (N, 4) x, y, z, w
    covariance: Array  # (N, 3, 3) rad^2, about the world's axes
    gyro_bias: Array  # (N, 3) rad/s
    events: list[Event]
    corrected_rate: Array | None = (
        None  # (N, 2, 3) with `remove_gyro_bias`: the rate less its errors, and its variances
    )
