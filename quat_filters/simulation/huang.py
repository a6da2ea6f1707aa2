"""The platform of Huang et al. 2005: a gyro at 10 Hz, and carrier phase on two 3 m baselines at 1 Hz.

The paper gives the rates, the length and the noise levels. The motion, the satellites and the baselines' directions
are chosen here, and the noise levels are read as deviations of one sample and of one double difference.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from quat_filters.geometry import batch
from quat_filters.geometry.baselines import difference_geometry
from quat_filters.numerics import Array

DT = 0.1  # s between gyro samples
STEPS = 10  # gyro samples for each GNSS epoch
GYRO_STDDEV = 1e-6  # rad/s
PHASE_STDDEV = 0.05  # m
BASELINES = 3.0 * np.eye(3)[:2]

_AZIMUTH, _ELEVATION = np.radians([[0, 20, 95, 165, 235, 305], [80, 20, 45, 15, 40, 25]])
LINES_OF_SIGHT = np.column_stack(
    [np.sin(_AZIMUTH) * np.cos(_ELEVATION), np.cos(_AZIMUTH) * np.cos(_ELEVATION), np.sin(_ELEVATION)]
)


@dataclass(frozen=True)
class Session:
    """One run, with a row for each GNSS epoch."""

    start: Array  # the true attitude at time zero
    gyro: Array  # (N, STEPS, 3) rad/s, the samples that lead up to the epoch
    differences: Array  # (N, baselines, satellites - 1) m
    quat: Array  # true


def observe(drift: float, duration: float, random: np.random.Generator) -> Session:
    """`drift` is the deviation of the bias's rate of change, in rad/s^2."""
    quat, rate = _motion(duration)
    bias = random.normal(0.0, drift * DT, (len(rate) * STEPS, 3)).cumsum(axis=0).reshape(rate.shape)  # (21)
    gyro = rate + bias + random.normal(0.0, GYRO_STDDEV, rate.shape)  # (20)
    differences = batch.rotate(quat[1:, None], BASELINES) @ difference_geometry(LINES_OF_SIGHT).T
    return Session(quat[0], gyro, random.normal(differences, PHASE_STDDEV), quat[1:])


@functools.lru_cache(maxsize=1)
def _motion(duration: float) -> tuple[Array, Array]:
    t = DT * np.arange(round(duration / DT) + 1)
    pitch, yaw = 0.3 * np.sin(math.tau * t / 60), 0.5 * np.sin(math.tau * t / 100)
    quat = batch.from_euler(np.column_stack([np.zeros_like(t), pitch, yaw]))
    return quat[::STEPS], (batch.between(quat[:-1], quat[1:]) / DT).reshape(-1, STEPS, 3)
