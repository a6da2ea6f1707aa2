"""The spacecraft of Choukroun et al. 2006: rate-integrating gyros, and a vector observation every five seconds."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.simulation.trajectories import spacecraft

ARCSEC = math.radians(1 / 3600)  # A degree an hour is an arcsecond a second.
DT = 0.25  # s between gyro readouts
STEPS = 20  # readouts for each vector
START = batch.normalise([0.378, -0.378, 0.756, 0.378])  # (81)
START_DRIFT = np.array([1.0, -1.0, 0.5]) * ARCSEC


@dataclass(frozen=True)
class Noise:
    """A row of Table I, in radians."""

    readout: float = 0.5 * ARCSEC  # sigma 1
    gyro: float = 6.0 * ARCSEC  # sigma 2
    walk: float = 0.007 * ARCSEC  # sigma 3
    vector: float = 100.0 * ARCSEC  # sigma b
    ramp: float = 0.0  # the mean of the drift's step, per readout: (85)


@dataclass(frozen=True)
class Flight:
    """One run, with a row for each vector observation."""

    t: Array
    gyro: Array  # (N, STEPS, 3) rad/s, the readouts that lead up to it
    body: Array  # b
    world: Array  # r
    quat: Array  # true
    drift: Array  # true, rad/s


def fly(noise: Noise, duration: float, random: np.random.Generator) -> Flight:
    t, quat, rate = _motion(duration)
    drift_steps = random.normal(noise.ramp, noise.walk * math.sqrt(DT), (len(t) * STEPS, 3))
    drift = START_DRIFT + drift_steps.cumsum(axis=0).reshape(rate.shape)  # (30c)
    increment_stddev = math.sqrt(noise.readout**2 + noise.gyro**2 * DT)
    gyro = rate + drift + random.normal(0.0, increment_stddev / DT, rate.shape)  # (30a), (30b)
    world = batch.normalise(random.normal(size=(len(t), 3)))
    body = batch.normalise(batch.rotate_back(quat, world) + random.normal(0.0, noise.vector, world.shape))
    return Flight(t, gyro, body, world, quat, drift[:, -1])


@functools.lru_cache(maxsize=1)
def _motion(duration: float) -> tuple[Array, Array, Array]:
    t = DT * np.arange(round(duration / DT) + 1)
    quat = batch.multiply(START, spacecraft().attitude(t))  # (80)
    rate = batch.between(quat[:-1], quat[1:]) / DT
    return t[STEPS::STEPS], quat[STEPS::STEPS], rate.reshape(-1, STEPS, 3)
