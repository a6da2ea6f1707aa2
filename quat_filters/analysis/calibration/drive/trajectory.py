"""The body's motion through a drive: a state at each knot, twice a second, and the IMU's readings in between."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.signals import Signals, means, resample
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

STEP = 0.02  # s: the IMU is averaged to this
_STEPS = 25
KNOT = _STEPS * STEP
STATE = 9  # numbers at a knot: attitude about the world's axes, velocity, and the drift of the gyro's bias
IMU_ERRORS = "gyro_bias", "accel_bias", "gyro_matrix"  # in this order, they follow the state in a sensitivity

Values = Mapping[str, Array]  # of the unknown constants, by name


@dataclass(frozen=True)
class Imu:
    """Readings on an even clock, in the body's axes. Row k is the mean from `t[k]` to `t[k + 1]`."""

    t: Array
    gyro: Array
    accel: Array
    missing: Array  # s without samples, between each knot and the next

    @classmethod
    def of(cls, signals: Signals, axes: Array) -> Imu:
        """The rows of `axes` are the body's forward, left and up."""
        t = signals.t[0] + STEP * np.arange(int(np.ptp(signals.t) / KNOT) * _STEPS + 1)
        steps = np.diff(signals.t, prepend=signals.t[0])
        missed = np.interp(t[::_STEPS], signals.t, np.cumsum(steps * (steps > max(5 * signals.period, 0.1))))
        gyro, accel = (means(signals.t, rows, t) @ axes.T for rows in (signals.gyro, signals.accel))
        return cls(t, gyro, accel, np.diff(missed))

    @property
    def knots(self) -> Array:
        return self.t[::_STEPS]


class States(NamedTuple):
    """One row for each knot."""

    quat: Array
    velocity: Array
    drift: Array

    def moved(self, step: Array) -> States:
        """The velocity turns with the attitude, so that a large step in a yaw that nothing shows does no harm."""
        turn = batch.from_rotation_vector(step[:, :3])
        velocity = batch.rotate(turn, self.velocity + step[:, 3:6] - np.cross(step[:, :3], self.velocity))
        return States(batch.multiply(turn, self.quat), velocity, self.drift + step[:, 6:])


class Motion(NamedTuple):
    """What the IMU did at some times, each a mean over a short span."""

    attitude: Array  # (N, 3, 3), from the body's axes to the world's
    velocity: Array  # in the world's axes
    rate: Array  # in the body's, as is the specific force
    force: Array

    def moved(self, step: Array) -> Motion:
        """Apply twelve small changes, in the order of the fields."""
        attitude = (np.eye(3) + _cross_matrices(step[:3])) @ self.attitude if step[:3].any() else self.attitude
        return Motion(attitude, self.velocity + step[3:6], self.rate + step[6:9], self.force + step[9:])


class Trajectory:
    """Strapdown integration, done once for the whole drive and then pinned to whichever knot is asked for."""

    def __init__(self, imu: Imu, states: States, values: Values) -> None:
        self.imu, self.states = imu, states
        rate = imu.gyro - values["gyro_bias"] - resample(imu.knots, states.drift, imu.t[1:] - STEP / 2)
        rate, force = rate + rate @ values["gyro_matrix"].reshape(3, 3).T, imu.accel - values["accel_bias"]
        self._quat = batch.accumulate(np.vstack([np.zeros(3), rate * STEP]))
        self._push = _summed(batch.rotate(batch.normalise(self._quat[1:] + self._quat[:-1]), force))
        self._sums = np.hstack([_summed(rate), _summed(force), _summed((self._push[1:] + self._push[:-1]) / 2)])
        self._to_world = batch.multiply(states.quat, batch.conjugate(self._quat[::_STEPS]))

    def by_gyro_alone(self) -> tuple[Array, Array]:
        """Return the attitude and the specific force at each knot, in the axes that the body had at the start."""
        return self._quat[::_STEPS], np.gradient(self._push[::_STEPS], KNOT, axis=0)

    def nearest_knots(self, t: Array) -> Array:
        return np.asarray(np.clip(np.rint((t - self.imu.t[0]) / KNOT).astype(int), 0, len(self.imu.knots) - 1))

    def motion(self, t: Array, span: float, knots: Array) -> Motion:
        """Return the means over `span` seconds about each time, as they follow from the states of these knots."""
        span = STEP * max(round(span / STEP), 1)  # Errors of interpolation then cancel between its two ends.
        t = np.clip(t, self.imu.t[0] + span / 2, self.imu.t[-1] - span / 2)
        before, after = (resample(self.imu.t, self._sums, t + side * span) for side in (-0.5, 0.5))
        rate, force, push = np.hsplit((after - before) / span, 3)
        return Motion(self._attitude(t, knots), self._velocity(t, push, knots), rate, force)

    def at_knots(self) -> Motion:
        return self.motion(self.imu.knots, KNOT, np.arange(len(self.imu.knots)))

    def sensitivity(self, t: Array, motion: Motion, knots: Array) -> Array:
        """Return how a motion's twelve numbers depend on its knot's state and on the IMU's errors."""
        start = self.imu.knots[knots]
        elapsed = (t - start)[:, None]
        turning = self._attitude((t + start) / 2, knots) * elapsed[:, :, None]
        tipping = -_cross_matrices(motion.velocity - self.states.velocity[knots] + elapsed * [0.0, 0.0, GRAVITY])
        rate_errors = np.zeros((len(t), 3, STATE + 15))
        rate_errors[:, :, 6:9] = rate_errors[:, :, 9:12] = -np.eye(3)
        rate_errors[:, :, 15:] = np.einsum("ij,nk->nijk", np.eye(3), motion.rate).reshape(-1, 3, 9)

        slopes = np.zeros((len(t), 12, STATE + 15))
        slopes[:, :3], slopes[:, 6:9] = turning @ rate_errors, rate_errors
        slopes[:, 3:6] = tipping @ slopes[:, :3] / 2
        slopes[:, :6, :6], slopes[:, 3:6, :3] = np.eye(6), tipping
        slopes[:, 3:6, 12:15], slopes[:, 9:, 12:15] = -turning, -np.eye(3)
        return slopes

    def misclosures(self) -> tuple[Array, Array]:
        """Return how far each knot's attitude and velocity lead past the next one's, and the sensitivity of that."""
        t, knots = self.imu.knots[1:], np.arange(len(self.imu.knots) - 1)
        turn = batch.to_rotation_vector(batch.multiply(self._to_world[:-1], batch.conjugate(self._to_world[1:])))
        velocity = self._velocity(t, self._push[_STEPS::_STEPS], knots)
        motion = self.motion(t - KNOT / 2, KNOT, knots)._replace(velocity=velocity)
        return np.hstack([turn, velocity - self.states.velocity[1:]]), self.sensitivity(t, motion, knots)[:, :6]

    def quat(self, t: Array, knots: Array) -> Array:
        return batch.multiply(self._to_world[knots], batch.normalise(resample(self.imu.t, self._quat, t)))

    def _attitude(self, t: Array, knots: Array) -> Array:
        return batch.to_matrix(self.quat(t, knots))

    def _velocity(self, t: Array, push: Array, knots: Array) -> Array:
        fall = np.outer(t - self.imu.knots[knots], [0.0, 0.0, GRAVITY])
        gained = batch.rotate(self._to_world[knots], push - self._push[knots * _STEPS])
        return np.asarray(self.states.velocity[knots] + gained - fall)


def smoothed(rows: Array, reach: float) -> Array:
    """Average the knots' rows in a triangular window, which reaches so many seconds to either side."""
    half = round(reach / KNOT)
    window = np.bartlett(2 * half + 1) / half
    return np.column_stack([np.convolve(column, window)[half:-half] for column in rows.T])


def _summed(rows: Array) -> Array:
    return np.vstack([np.zeros(3), np.cumsum(rows, axis=0) * STEP])


def _cross_matrices(vectors: Array) -> Array:
    return np.asarray(np.cross(np.eye(3), vectors[..., None, :]))
