"""Run a filter straight over simulated readings, without the estimator's checks and alignment."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quat_filters.filters.base import Filter, Sample
from quat_filters.geometry.vector import Vector, read, write
from quat_filters.numerics import Array, can_compile, entry, pack


class Readings(NamedTuple):
    dt: float
    gyro: Array  # (N, 3)
    accel: Array  # (N, 3)
    field: Array  # (N, 3)
    north: Vector  # the field in the world
    airspeed: Array  # (N,), NaN without aiding


def track(aligned: Filter, readings: Readings) -> tuple[Array, Array]:
    """Return the attitude and the gyro bias after each reading."""
    quat, bias = np.empty((len(readings.gyro), 4)), np.empty((len(readings.gyro), 3))
    _track(pack(aligned) if can_compile() else aligned, readings, quat, bias)
    return quat, bias


@entry
def _track(running: Filter, readings: Readings, quat: Array, bias: Array) -> None:
    for k in range(len(quat)):
        gyro, accel, field = read(readings.gyro[k], 0), read(readings.accel[k], 0), read(readings.field[k], 0)
        airspeed = float(readings.airspeed[k])
        running.step(Sample(readings.dt, gyro, accel, field, True, True, readings.north, airspeed, 0.01, False))
        quat[k, 0], quat[k, 1], quat[k, 2], quat[k, 3] = running.quat
        write(bias[k], 0, running.gyro_bias)
