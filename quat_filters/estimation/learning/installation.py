"""What the default filter has learnt of how the sensors are fitted, in terms of the parameters that would say so."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from quat_filters.estimation.learning import summary
from quat_filters.estimation.learning.aid_records import aids_of
from quat_filters.estimation.settings import Settings
from quat_filters.filters.eskf import aids, state
from quat_filters.geometry.quaternion import conjugate, from_euler, multiply, to_euler, to_rotation_vector, wrap
from quat_filters.numerics import Array

_LEARNT = 0.25  # of its prior's variance, below which a value counts as learnt
_CLEAR = 4.0  # sigmas from the configured value
_STEADY_TIME = 30.0  # s for which a value must have held, where it is watched as it is learnt
_MISFIT = 3.0  # the test ratio beyond which an aid does not fit
_FARTHEST_TURN = 0.35  # rad that the filter's small-angle model of the mounting can tell
_MOTION = frozenset({"rolling", "wheels", "velocity", "heading"})  # What each of these teaches rests on the others.


class _Limits(NamedTuple):
    """In the parameter's unit."""

    matters: float  # the difference that is worth a word
    stddev: float  # within which the value is no longer drawn towards its prior, and can be given


_LIMITS = {
    "gnss_delay": _Limits(0.08, 0.0125),
    "pose_delay": _Limits(0.05, 0.0125),
    "wheel_scale": _Limits(0.05, 0.0125),
    "heading_offset": _Limits(0.035, 0.025),
    "mounting": _Limits(0.035, 0.025),
    "imu_position": _Limits(0.3, 0.1),
    "antenna_position": _Limits(0.3, 0.1),
}
SOURCES = dict.fromkeys(_LIMITS, "imu") | {
    "gnss_delay": "fix",
    "antenna_position": "fix",
    "pose_delay": "pose",
    "wheel_scale": "wheels",
    "heading_offset": "attitude",
}

_Learnt = tuple[Array, Array]  # values and their standard deviations


class Estimate(NamedTuple):
    """A number each, or three. A NaN in `stddev` marks an axis that the filter cannot see, which is left as it was."""

    value: Any
    stddev: Any


def installation_of(row: Array, settings: Settings) -> dict[str, Estimate]:
    """Return by the parameter's name what one summary knows. What the motion has not shown is left out."""
    estimation, known, found = settings.estimation, settings.calibration, {}

    def learnt(first: int, count: int = 1) -> _Learnt | None:
        slots = summary.STATES.index(first) + np.arange(count)
        variance, prior = row[summary.VARIANCES + slots], row[summary.PRIORS + slots]
        is_learnt = (variance > 0) & (variance < _LEARNT * np.where(prior > 0, prior, _LEARNT**2))
        return (row[summary.VALUES + slots], np.sqrt(abs(variance))) if is_learnt.any() else None

    if delay := _gnss_delay(*map(learnt, (state.VELOCITY_DELAY, state.FIX_DELAY, state.HEADING_DELAY))):
        found["gnss_delay"] = Estimate(max(estimation.gnss_delay + delay.value, 0.0), delay.stddev)
    if pair := learnt(state.POSE_DELAY):
        found["pose_delay"] = Estimate(max(estimation.pose_delay + float(pair[0][0]), 0.0), float(pair[1][0]))
    if (pair := learnt(state.WHEEL_SCALE)) and (gain := 1 + float(pair[0][0])) > 0.1:
        found["wheel_scale"] = Estimate(
            estimation.wheel_scale / gain, estimation.wheel_scale * float(pair[1][0]) / gain**2
        )
    if offset := learnt(state.HEADING_OFFSET):
        found["heading_offset"] = Estimate(wrap(estimation.heading_offset + float(offset[0][0])), float(offset[1][0]))
    if pair := learnt(state.ROLLING_MOUNT, 2):
        (left, up), (yaw_stddev, pitch_stddev) = pair[0].tolist(), pair[1].tolist()
        if aids.has(int(row[summary.USED]), aids.HEADING):
            # The antennas then set the yaw, so the direction of travel shows how they stand, and not how the IMU does.
            angle, stddev = found.get("heading_offset", Estimate(estimation.heading_offset, 0.0))
            found["heading_offset"] = Estimate(wrap(angle - math.atan(left)), max(stddev, yaw_stddev))
            left, yaw_stddev = 0.0, math.nan
        correction = from_euler((0.0, math.atan(up), -math.atan(left)))
        mounting = to_euler(multiply(correction, from_euler(known.mounting)))
        found["mounting"] = Estimate(mounting, (math.nan, pitch_stddev, yaw_stddev))
    if pivot := learnt(state.PIVOT, 3):
        found["imu_position"] = Estimate(*(tuple(each.tolist()) for each in pivot))
    if pair := learnt(state.ANTENNA, 3):
        place, doubt = pivot or (np.nan_to_num(known.imu_position), np.zeros(3))
        found["antenna_position"] = Estimate(
            tuple((pair[0] + place).tolist()), tuple(np.hypot(pair[1], doubt).tolist())
        )
    return found


def _gnss_delay(velocity: _Learnt | None, fix: _Learnt | None, heading: _Learnt | None) -> Estimate | None:
    """Take the surest. The accelerometer's noise biases the first two, so their disagreement adds to their doubt."""
    if not (delays := [each for each in (velocity, fix, heading) if each]):
        return None
    surest = min(delays, key=lambda each: each[1][0])
    excess = 0.0
    if velocity and fix and surest is not heading:
        excess = max((velocity[0][0] - fix[0][0]) ** 2 - 4 * (velocity[1][0] ** 2 + fix[1][0] ** 2), 0.0)
    return Estimate(float(surest[0][0]), math.sqrt(surest[1][0] ** 2 + excess / 4))


class Adviser:
    """Says once of each parameter that the robot is clearly not as it was configured."""

    def __init__(self) -> None:
        self._advised: set[str] = set()
        self._held: dict[str, tuple[float, Array]] = {}  # since when each difference has been about what it is
        self._looked_at = -math.inf

    def advice(self, t: float, row: Array, settings: Settings) -> Iterator[tuple[str, str]]:
        """Yield each parameter's name, with the line to put in the config."""
        installation = _trusted(row, settings)
        apart = {name: _difference(name, each.value, settings) for name, each in installation.items()}
        clear = [name for name, each in installation.items() if _is_clear(name, apart[name], each.stddev)]
        # A difference is new since the last look. So one look at the end of a run need not wait.
        held, self._held = self._held if t >= self._looked_at else {}, {}
        for name in clear:
            has_held = name in held and abs(apart[name] - held[name][1]).max() < _LIMITS[name].stddev
            self._held[name] = held[name] if has_held else (min(t, self._looked_at), apart[name])
        self._looked_at = t
        for name in clear:
            if name not in self._advised and t - self._held[name][0] >= _STEADY_TIME:
                self._advised.add(name)
                value = self._value(name, installation, settings)
                yield name, f"{name}: {(np.round(value, 3) + 0.0).tolist()}"

    def _value(self, name: str, installation: dict[str, Estimate], settings: Settings) -> Any:
        value, stddev = installation[name]
        if name not in ("imu_position", "antenna_position"):
            return value
        if name == "antenna_position" and "imu_position" in installation.keys() - self._advised:
            # The filter takes the antenna's place from the IMU's, which stays as it is configured.
            value = value - _difference("imu_position", installation["imu_position"].value, settings)
        height = value[2] if stddev[2] < _LIMITS[name].stddev else getattr(settings.calibration, name)[2]
        return value[0], value[1], np.nan_to_num(height)


def _trusted(row: Array, settings: Settings) -> dict[str, Estimate]:
    """Leave out what rests on an aid that does not fit. A fault, or a mounting that is far out, spoils it."""
    installation = installation_of(row, settings)
    records = aids_of(row)
    unfit = {name for name, record in records.items() if not record.used or record.test_ratio > _MISFIT}
    turn = _difference("mounting", installation["mounting"].value, settings) if "mounting" in installation else 0.0
    doubted = {"pose_delay"} if "pose" in unfit else set()
    if {"drag", "airflow"} & (records.keys() - unfit):  # It flies, so what it does on wheels is past.
        unfit, doubted, turn = unfit - {"rolling", "wheels"}, doubted | {"mounting", "wheel_scale"}, 0.0
    if unfit & _MOTION or np.linalg.norm(turn) > _FARTHEST_TURN:
        doubted |= installation.keys() - {"pose_delay"}
    if "field" in unfit:  # It has misled the yaw, whose error looks like these.
        doubted |= {"gnss_delay", "antenna_position"}
    return {name: each for name, each in installation.items() if name not in doubted}


def _difference(name: str, value: Any, settings: Settings) -> Array:
    """Return the value less the configured one. For the mounting that is a turn, as its angles can be singular."""
    known = getattr(settings.estimation if hasattr(settings.estimation, name) else settings.calibration, name)
    if name == "mounting":
        return np.array(to_rotation_vector(multiply(from_euler(value), conjugate(from_euler(known)))))
    apart = np.atleast_1d(value - np.nan_to_num(known))
    return np.array([wrap(apart[0])]) if name == "heading_offset" else apart


def _is_clear(name: str, apart: Array, stddev: Any) -> bool:
    """The line gives every axis, so each that the motion shows must be known by now."""
    limits, stddev = _LIMITS[name], np.atleast_1d(stddev)
    is_known = stddev < limits.stddev
    if name == "mounting":
        is_ripe = not (stddev >= limits.stddev).any()
    elif len(stddev) == 3:  # Only changes of speed in a turn show y, and a car's are too gentle.
        is_ripe = is_known[0] and (is_known[1] or stddev[0] < limits.stddev / 2)
    else:
        is_ripe = is_known[0]
    return bool(is_ripe and np.any(is_known & (abs(apart) > np.maximum(_CLEAR * stddev, limits.matters))))
