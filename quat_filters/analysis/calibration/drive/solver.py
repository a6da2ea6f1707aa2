"""Robust least squares over a whole drive, for every knot's state and the constants together.

Only neighbouring knots are coupled, so the normal equations are block tridiagonal but for the constants' border. The
states are eliminated in one sweep each way, and the time grows with the drive's length alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.analysis.calibration.drive.trajectory import (
    IMU_ERRORS,
    KNOT,
    STATE,
    Imu,
    Motion,
    States,
    Trajectory,
    Values,
    smoothed,
)
from quat_filters.numerics import Array

# A consumer IMU. Where it is shaken, clips or is worse than this, the fit finds its noise.
_GYRO_NOISE = 2e-4  # rad/sqrt(s)
_ACCEL_NOISE = 4e-3  # m/s/sqrt(s)
_DRIFT, _DRIFT_TIME = 3e-4, 300.0  # rad/s and s: the gyro's bias wanders as a Gauss-Markov process
_UNSEEN = np.array([0.5, 0.5, 0.5, 3.0, 3.0, 3.0, 0.0, 0.0, 0.0])  # rad/s and m/s^2, while the IMU is silent

_NOISE_REACH = 10.0  # s to either side, over which the IMU's noise is judged

_OUTLIER = 3.0  # standard deviations at which a residual has half the weight
_BLOCK = 20.0  # s: errors that are further apart count as independent
_FEWEST_BLOCKS = 4
_NUDGE = 1e-6
_DELAY_NUDGE = 0.05  # s; wide, as the slope at one instant is mostly vibration
_DAMPING = 1e-2  # It holds what nothing shows, such as the yaw without north.
_LARGEST_TURN = 0.5  # rad in one iteration
_ITERATIONS = 16
_SETTLED = 0.3  # standard deviations
_UNSETTLED = 3.0  # A fit that is still moving may have this many last steps to go.

Model = Callable[[Motion, Values, Array], Array]  # from the readings to (N, M) residuals


class Prior(NamedTuple):
    value: ArrayLike
    stddev: ArrayLike


@dataclass(frozen=True)
class Aid:
    """Measurements, and the model that should explain them."""

    t: Array  # (N,) rising
    span: float  # s over which each is a mean
    readings: Array
    model: Model
    unknowns: tuple[str, ...]  # the constants that the model reads
    least_noise: ArrayLike  # Above this, the residuals tell the noise.
    delay: str = ""  # the constant by which its stamps are late


@dataclass(frozen=True)
class Solution:
    trajectory: Trajectory
    values: dict[str, Array]
    covariances: dict[str, Array]
    residuals: dict[str, Array]  # of each aid
    yaw_stddev: Array  # at each knot, were the constants known

    @property
    def has_turned_round(self) -> bool:
        """Only that parts what is fixed in the body from what is fixed in the world."""
        motion = self.trajectory.at_knots()
        weight = np.minimum(np.linalg.norm(motion.velocity, axis=1), 0.1) + 1e-6  # A long rest counts for little.
        return math.hypot(*np.average(motion.attitude[:, :2, 0], axis=0, weights=weight)) < 0.8

    def stddev(self, name: str) -> Array:
        return np.asarray(np.sqrt(self.covariances[name].diagonal()))


class _Rows(NamedTuple):
    """Whitened residuals, and their slopes to the state of each one's knot and to the constants."""

    knots: Array  # (N,) rising
    residual: Array  # (N, M)
    to_state: Array  # (N, M, STATE)
    to_constants: Array  # (N, M, P)
    to_next_state: Array | None = None
    measured: int | None = None  # how many of the M are measurements, if the others are what is assumed of the drift


class _Elimination(NamedTuple):
    """One row for each knot."""

    response: Array  # the change of its state that best mimics each constant, and last the residuals
    gains: Array  # by which its state goes against the next one's
    conditional: Array  # its covariance, were the next state known
    marginal: Array  # its covariance


def solve(imu: Imu, states: States, aids: Mapping[str, Aid], priors: Mapping[str, Prior], start: Values) -> Solution:
    """Take Gauss-Newton steps from these states. A constant starts at its prior, unless `start` has it."""
    sizes = [np.size(prior.value) for prior in priors.values()]
    columns = dict(zip(priors, np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), strict=True))
    expected = np.concatenate([np.ravel(prior.value) for prior in priors.values()])
    stiffness = np.hstack([np.full(np.size(each.value), each.stddev) for each in priors.values()]) ** -2.0
    constants = np.concatenate([np.ravel(start.get(name, prior.value)) for name, prior in priors.items()])

    shaking = np.ones((len(imu.knots) - 1, STATE))  # the IMU's noise between knots, over its usual one

    for _ in range(_ITERATIONS):
        values = {name: constants[each] for name, each in columns.items()}
        trajectory = Trajectory(imu, states, values)
        linearised = {name: _aid_rows(aid, trajectory, values, columns) for name, aid in aids.items()}
        rows = [*_imu_rows(trajectory, shaking, columns), *(each for each, _ in linearised.values())]
        elimination = _eliminate_states(rows)
        step, formal, scatter = _constants_step(rows, elimination.response, stiffness, constants - expected)
        widening = np.sqrt(np.maximum(scatter / formal.diagonal(), 1.0))
        covariance = formal * np.outer(widening, widening)
        state_step = -elimination.response @ np.append(step, 1.0)
        before, shaking = shaking, np.maximum(shaking * _noise_factors(rows[0], elimination, step), 1.0)
        is_calm = (state_step[:, :3] ** 2 < elimination.marginal.diagonal(0, 1, 2)[:, :3]).mean() > 0.99
        if is_calm and np.mean(shaking / before) < 1.05 and (step**2 < _SETTLED**2 * covariance.diagonal()).all():
            break
        share = min(1.0, _LARGEST_TURN / abs(state_step[:, :3]).max())
        states, constants = states.moved(share * state_step), constants + share * step
    covariance += np.diag((_UNSETTLED * step) ** 2)
    covariances = {name: covariance[np.ix_(each, each)] for name, each in columns.items()}
    residuals = {name: each for name, (_, each) in linearised.items()}
    return Solution(trajectory, values, covariances, residuals, np.sqrt(elimination.marginal[:, 2, 2]))


def spread(residuals: Array) -> Array:
    """Return each column's standard deviation, which a tenth of outliers does not move."""
    return np.asarray(np.quantile(abs(residuals), 0.85, axis=0) / 1.44)


def _imu_rows(trajectory: Trajectory, shaking: Array, columns: Mapping[str, Array]) -> list[_Rows]:
    """Each knot follows from the one before, and the first one's drift is as small as any."""
    drift, kept = trajectory.states.drift, math.exp(-KNOT / _DRIFT_TIME)
    misclosure, sensitivity = trajectory.misclosures()
    residual = np.hstack([misclosure, kept * drift[:-1] - drift[1:]])
    slopes = np.pad(sensitivity, ((0, 0), (0, 3), (0, 0)))
    slopes[:, 6:, 6:STATE] = kept * np.eye(3)
    densities = np.repeat([_GYRO_NOISE, _ACCEL_NOISE, _DRIFT * math.sqrt(2 / _DRIFT_TIME)], 3)
    weight = 1 / np.hypot(shaking * densities * math.sqrt(KNOT), np.outer(trajectory.imu.missing, _UNSEEN))[:, :, None]
    to_state, to_constants = _split(weight * slopes, columns)
    first = _split(np.eye(3, slopes.shape[2], 6)[None] / _DRIFT, columns)
    knots, to_next_state = np.arange(len(residual)), -weight * np.eye(STATE)
    return [
        _Rows(knots, weight[:, :, 0] * residual, to_state, to_constants, to_next_state, misclosure.shape[1]),
        _Rows(knots[:1], drift[:1] / _DRIFT, *first, measured=0),
    ]


def _aid_rows(aid: Aid, trajectory: Trajectory, values: Values, columns: Mapping[str, Array]) -> tuple[_Rows, Array]:
    """Differentiate a model numerically, and weigh its residuals. Return them unweighted too."""
    t = np.clip(aid.t - (values[aid.delay] if aid.delay else 0.0), *trajectory.imu.t[[0, -1]])
    knots = trajectory.nearest_knots(t)
    motion = trajectory.motion(t, aid.span, knots)
    residual = aid.model(motion, values, aid.readings)

    nudged = np.stack([aid.model(motion.moved(step), values, aid.readings) for step in _NUDGE * np.eye(12)], axis=-1)
    to_motion = (nudged - residual[:, :, None]) / _NUDGE
    to_state, to_constants = _split(to_motion @ trajectory.sensitivity(t, motion, knots), columns)
    for name in aid.unknowns:
        for column, step in zip(columns[name], _NUDGE * np.eye(len(columns[name])), strict=True):
            changed = aid.model(motion, {**values, name: values[name] + step}, aid.readings)
            to_constants[:, :, column] += (changed - residual) / _NUDGE
    if aid.delay:
        earlier, later = (
            aid.model(trajectory.motion(t + shift, aid.span, knots), values, aid.readings)
            for shift in (-_DELAY_NUDGE, _DELAY_NUDGE)
        )
        to_constants[:, :, columns[aid.delay][0]] = (earlier - later) / (2 * _DELAY_NUDGE)

    weight = _weights(t, residual, aid.least_noise)
    slopes = weight[:, :, None] * to_state, weight[:, :, None] * to_constants
    return _Rows(knots, weight * residual, *slopes), residual


def _weights(t: Array, residual: Array, least_noise: ArrayLike) -> Array:
    """Return one over each residual's noise. Outliers count for less, and so do errors that last."""
    noise = np.maximum(spread(residual), least_noise)
    trust = 1 / (1 + ((residual / (_OUTLIER * noise)) ** 2).sum(axis=1, keepdims=True))
    trusted = trust * residual / noise
    blocks = ((t - t[0]) / (_BLOCK / 4)).astype(int)
    repeats = (_sums(blocks, trusted, blocks[-1] + 1) ** 2).sum(axis=0) / len(t)
    return np.asarray(np.sqrt(trust / np.maximum(repeats, 1.0)) / noise)


def _split(slopes: Array, columns: Mapping[str, Array]) -> tuple[Array, Array]:
    """Part slopes to a state and the IMU's errors into those to the state and those to all the constants."""
    to_constants = np.zeros((*slopes.shape[:2], sum(map(len, columns.values()))))
    to_constants[:, :, np.concatenate([columns[name] for name in IMU_ERRORS])] = slopes[:, :, STATE:]
    return slopes[:, :, :STATE], to_constants


def _constants_step(
    groups: Sequence[_Rows], response: Array, stiffness: Array, offset: Array
) -> tuple[Array, Array, Array]:
    """Return the step of the constants, their formal covariance, and their variances by the jackknife.

    That leaves out each block of the drive in turn. The residuals' own scatter would be too small on a short drive,
    as the fit has bent towards each of its few blocks.
    """
    count = max(round(len(response) * KNOT / _BLOCK), _FEWEST_BLOCKS)
    whole = np.column_stack([np.diag(stiffness), stiffness * offset])
    blocks = np.zeros((count, *whole.shape))
    for rows in groups:
        left = _unexplained(rows, response)
        starts = np.searchsorted(rows.knots, np.arange(1, count) * len(response) / count)
        whole += _normal_equations(left)
        blocks += [_normal_equations(part) for part in np.split(left[:, : rows.measured], starts)]
    formal, others = np.linalg.inv(whole[:, :-1]), whole - blocks
    steps = -np.linalg.solve(others[:, :, :-1], others[:, :, -1:])[:, :, 0]
    return -formal @ whole[:, -1], formal, (count - 1) * steps.var(axis=0)


def _normal_equations(left: Array) -> Array:
    flat = left.reshape(-1, left.shape[2])
    return np.asarray(flat[:, :-1].T @ flat)


def _noise_factors(rows: _Rows, elimination: _Elimination, step: Array) -> Array:
    """Return how much noisier the IMU is than assumed: its squared residuals over their redundancy (Foerstner)."""
    assert rows.to_next_state is not None
    left = _unexplained(rows, elimination.response) @ np.append(step, 1.0)
    through_next = rows.to_next_state - rows.to_state @ elimination.gains[:-1]
    leverage = ((rows.to_state @ elimination.conditional[:-1]) * rows.to_state).sum(axis=2)
    leverage += ((through_next @ elimination.marginal[1:]) * through_next).sum(axis=2)
    triads = np.kron(np.diag([1.0, 1.0, 0.0]), np.ones((3, 3)))
    squares, redundancy = (smoothed(each @ triads, _NOISE_REACH) + 0.01 for each in (left**2, abs(1.0 - leverage)))
    return np.asarray(np.sqrt(squares / redundancy).clip(0.5, 2.0))


def _unexplained(rows: _Rows, response: Array) -> Array:
    """Return the slopes to the constants, and last the residuals, once the states have made up for what they can."""
    left = _bordered(rows) - rows.to_state @ response[rows.knots]
    return np.asarray(left if rows.to_next_state is None else left - rows.to_next_state @ response[rows.knots + 1])


def _eliminate_states(groups: Sequence[_Rows]) -> _Elimination:
    count, constants = len(groups[0].knots) + 1, groups[0].to_constants.shape[2]
    diagonal, coupling = np.tile(_DAMPING * np.eye(STATE), (count, 1, 1)), np.zeros((count, STATE, STATE))
    border = np.zeros((count, STATE, constants + 1))
    for rows in groups:
        transposed = rows.to_state.swapaxes(1, 2)
        diagonal += _sums(rows.knots, transposed @ rows.to_state, count)
        border += _sums(rows.knots, transposed @ _bordered(rows), count)
        if (following := rows.to_next_state) is not None:
            coupling[:-1] += transposed @ following
            diagonal[1:] += following.swapaxes(1, 2) @ following
            border[1:] += following.swapaxes(1, 2) @ _bordered(rows)

    solved, conditional = np.concatenate([coupling, border], axis=2), np.empty_like(diagonal)
    for knot in range(count):
        if knot:
            passed_on = coupling[knot - 1].T @ solved[knot - 1]
            diagonal[knot] -= passed_on[:, :STATE]
            solved[knot, :, STATE:] -= passed_on[:, STATE:]
        conditional[knot] = np.linalg.inv(diagonal[knot])
        solved[knot] = conditional[knot] @ solved[knot]
    gains, response, marginal = solved[:, :, :STATE], solved[:, :, STATE:], conditional.copy()
    for knot in range(count - 2, -1, -1):
        response[knot] -= gains[knot] @ response[knot + 1]
        marginal[knot] += gains[knot] @ marginal[knot + 1] @ gains[knot].T
    return _Elimination(response, gains, conditional, marginal)


def _bordered(rows: _Rows) -> Array:
    return np.concatenate([rows.to_constants, rows.residual[:, :, None]], axis=2)


def _sums(groups: Array, rows: Array, count: int) -> Array:
    """Add up rows by their groups, whose numbers rise."""
    present, starts = np.unique(groups, return_index=True)
    sums = np.zeros((count, *rows.shape[1:]))
    sums[present] = np.add.reduceat(rows, starts)
    return sums
