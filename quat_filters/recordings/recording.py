"""A recording in memory, whatever file it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from quat_filters.estimation.measurements import Source, Stream
from quat_filters.numerics import Array


@dataclass(frozen=True)
class Reference:
    """The attitude to judge an estimate by. No filter ever sees it."""

    quat: Array  # (N, 4), one row for each IMU sample; NaN where unknown
    scored: Array  # (N,) bool: the samples that count
    yaw_free: bool = False  # its yaw has an arbitrary origin
    kind: str = ""  # how it was obtained


@dataclass(frozen=True)
class Recording:
    """Sensor data in SI units, in the order of its arrival."""

    t: Array  # (N,) s; sample k covers the time since sample k - 1
    gyro: Array  # (N, 3) rad/s
    accel: Array  # (N, 3) m/s^2
    streams: Mapping[Source, Stream] = field(default_factory=dict)
    reference: Reference | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)  # parameter values that the file itself gives
