"""The body's velocity, as far as the IMU alone shows it.

Over a window of some seconds, the IMU gives the velocity in the body frame, but for what is not known at the window's
start: the velocity, gravity and the gyro's bias. Those add a parabola in the world frame, which is fitted away.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, means
from quat_filters.geometry import batch
from quat_filters.numerics import Array

STEP, _STEPS, _MOST_WINDOWS = 0.05, 240, 200  # Windows are twelve seconds long.
_NOISE = 0.5  # m/s in one step; large, since the steps' errors are far from independent
# What a window's start may add on each axis: m/s, m/s^2 and m/s^3.
_UNKNOWN = np.array([[30.0, 30.0, 2.0], [2.0, 2.0, 0.3], [0.1, 0.1, 0.02]])
_LEVER = 1.0  # m between the IMU and the point that the vehicle turns about


@dataclass(frozen=True)
class Windows:
    """Each array is (windows, steps, ...), in the robot's axes."""

    rate: Array
    force: Array
    velocity: Array  # less the unknown parabola
    to_body: Array  # matrices, from the axes that the body had at the window's start

    @classmethod
    def of(cls, signals: Signals, axes: Array) -> Windows | None:
        """The rows of `axes` are forward, left and up."""
        edges = np.arange(signals.t[0], signals.t[-1], STEP)
        starts = np.arange(0, len(edges) - _STEPS, _STEPS // 3)
        if len(starts) < 3:
            return None
        rows = starts[:: math.ceil(len(starts) / _MOST_WINDOWS), None] + np.arange(_STEPS)
        rate, force = (means(signals.t, each, edges)[rows] @ axes.T for each in (unbiased_gyro(signals), signals.accel))
        half_turns, quat = batch.from_rotation_vector(rate * STEP / 2), np.array([0.0, 0.0, 0.0, 1.0])
        halfway = np.empty_like(half_turns)
        for step in range(_STEPS):
            halfway[:, step] = batch.multiply(quat, half_turns[:, step])
            quat = batch.multiply(halfway[:, step], half_turns[:, step])
        change = batch.rotate(halfway, force) * STEP
        change -= change.mean(axis=1, keepdims=True)
        velocity = batch.rotate_back(halfway, np.cumsum(change, axis=1) - change / 2)
        return cls(rate, force, velocity, batch.to_matrix(halfway).swapaxes(-1, -2))

    def unexplained(self, values: Array, axes: list[int]) -> Array:
        """Return what is left of velocities along these axes, once the unknowns have explained all that they can."""
        t = (np.arange(_STEPS) - _STEPS / 2) * STEP
        powers = t[:, None] ** np.arange(3)
        parabola = np.einsum("wsij,sp,pj->wsipj", self.to_body, powers, _UNKNOWN).reshape(*self.rate.shape, 9)
        lever = _LEVER * np.cross(self.rate[..., None, :], np.eye(3)).swapaxes(-1, -2)
        design = np.concatenate([parabola, lever], axis=-1)[:, :, axes].reshape(len(values), -1, 12)
        left = values[..., axes].reshape(len(values), -1, 1)
        normal = design.swapaxes(1, 2) @ design + _NOISE**2 * np.eye(12)
        left = left - design @ np.linalg.solve(normal, design.swapaxes(1, 2) @ left)
        return np.asarray(left.reshape(len(values), _STEPS, len(axes)))
