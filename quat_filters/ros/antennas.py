"""Attitude from the fixes of several antennas: pair them by epoch, check the baselines, and fit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from quat_filters.errors import InputError
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.geodesy import displacement
from quat_filters.geometry.quaternion import Quaternion, from_yaw
from quat_filters.geometry.quest import quest
from quat_filters.geometry.vector import Vector, norm, subtract
from quat_filters.numerics import Array

UNMEASURED = 1000.0  # rad^2, as ublox sends. A first variance of -1 would disown the whole orientation.

_ABSENT_AFTER = 2.0  # s without a fix, after which an epoch no longer waits for an antenna
_MOST_OPEN_EPOCHS = 50
_LEAST_BASELINE = 0.05  # m
_UNSEEN_TILT = 0.1  # rad about a single baseline, which shows as yaw if one antenna is higher than the other


class Fix(NamedTuple):
    t: float
    position: Vector  # latitude, longitude (degrees) and height, which may be NaN
    covariance: Array  # m^2, ENU
    stamp: Any = None  # as the message gave it


Epoch = dict[int, Fix]  # by the antenna's number


class Pairing:
    """Groups fixes whose stamps agree, in whatever order the receivers deliver them."""

    def __init__(self, antennas: int, tolerance: float) -> None:
        self._antennas, self._tolerance = antennas, tolerance
        self._heard: dict[int, float] = {}
        self._open: list[Epoch] = []

    def add(self, antenna: int, fix: Fix) -> list[Epoch]:
        """Return the epochs that this fix closes, oldest first. One may hold a single fix, which found no partner."""
        self._heard = (self._heard or dict.fromkeys(range(self._antennas), fix.t)) | {antenna: fix.t}
        lacking = [(abs(_time(epoch) - fix.t), k) for k, epoch in enumerate(self._open) if antenna not in epoch]
        distance, index = min(lacking, default=(math.inf, 0))
        if distance > self._tolerance:
            index = len(self._open)
            self._open.append({})
        epoch = self._open[index]
        epoch[antenna] = fix
        awaited = {number for number, t in self._heard.items() if abs(fix.t - t) < _ABSENT_AFTER}
        is_complete = len(epoch) > 1 and awaited <= epoch.keys()
        count = index + 1 if is_complete else max(len(self._open) - _MOST_OPEN_EPOCHS, 0)
        closed, self._open = self._open[:count], self._open[count:]
        return closed


def solve(epoch: Epoch, positions: Mapping[int, Vector], tolerance: float) -> tuple[Quaternion, Array, str]:
    """Return the body's attitude, its covariance about the world's axes, and why an antenna was left out, if one was.

    The largest set of antennas whose baselines all have the right length is used. Without one, raise InputError.
    """
    has_heights = all(math.isfinite(fix.position[2]) for fix in epoch.values())
    fixes = {k: fix.position if has_heights else _flat(fix.position) for k, fix in epoch.items()}
    body = {k: positions[k] if has_heights else _flat(positions[k]) for k in epoch}
    origin = next(iter(fixes.values()))
    world = {k: displacement(origin, position) for k, position in fixes.items()}

    faults = {}
    for a, b in itertools.combinations(sorted(epoch), 2):
        measured, expected = norm(subtract(world[a], world[b])), norm(subtract(body[a], body[b]))
        if not abs(measured - expected) <= tolerance:
            faults[a, b] = (
                f"The fixes put antennas {a + 1} and {b + 1} {measured:.2f} m apart, not {expected:.2f} m."
                " Check `positions`, and that both receivers have an RTK solution."
            )
    fault = next(iter(faults.values()), "")
    for size in range(len(epoch), 1, -1):
        for used in itertools.combinations(sorted(epoch), size):
            if faults.keys().isdisjoint(itertools.combinations(used, 2)):
                antennas = [_Antenna(body[k], world[k], epoch[k].covariance) for k in used]
                return *(_attitude(antennas) if has_heights and size > 2 else _heading(antennas)), fault
    raise InputError(fault)


class _Antenna(NamedTuple):
    body: Vector
    world: Vector
    covariance: Array


def _attitude(antennas: Sequence[_Antenna]) -> tuple[Quaternion, Array]:
    body, world, covariances = map(np.array, zip(*antennas, strict=True))
    # Baselines from one antenna would all share its error. From the weighted centre, the shared error cancels.
    weights = 1.0 / np.trace(covariances, axis1=1, axis2=2)
    body, world = (points - np.average(points, axis=0, weights=weights) for points in (body, world))
    if np.linalg.svd(body, compute_uv=False)[1] < _LEAST_BASELINE:  # all on one line
        return _heading(antennas)
    away = np.linalg.norm(body, axis=1) > 1e-6
    return quest(body[away], world[away], covariances[away])


def _heading(antennas: Sequence[_Antenna]) -> tuple[Quaternion, Array]:
    a, b = max(itertools.combinations(antennas, 2), key=lambda pair: norm(_flat(subtract(pair[0].body, pair[1].body))))
    body, world = subtract(b.body, a.body), subtract(b.world, a.world)
    if min(norm(_flat(body)), norm(_flat(world))) < _LEAST_BASELINE:
        raise InputError("The antennas stand above one another, which gives no heading. Check `positions`.")
    slope = np.array([-world[1], world[0], 0.0]) / norm(_flat(world)) ** 2  # of the yaw, by the baseline
    variance = slope @ (a.covariance + b.covariance) @ slope + (_UNSEEN_TILT * body[2] / norm(_flat(body))) ** 2
    return from_yaw(turn_between(body, world)), np.diag([UNMEASURED, UNMEASURED, variance])


def _time(epoch: Epoch) -> float:
    return next(iter(epoch.values())).t


def _flat(vector: Vector) -> Vector:
    return vector[0], vector[1], 0.0
