"""What the default filter has learnt of how the sensors are fitted, in terms of the parameters that would say so."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from quat_filters.estimation import summary
from quat_filters.estimation.settings import Settings
from quat_filters.filters.eskf import state
from quat_filters.geometry.quaternion import from_euler, multiply, to_euler, wrap
from quat_filters.numerics import Array

_LEARNT = 0.25  # of its prior's variance, below which a value counts as learnt
_CLEAR = 4.0  # sigmas from the configured value
# The differences that are worth a word, in each parameter's unit.
_MATTERS = {
    "gnss_delay": 0.05,
    "pose_delay": 0.05,
    "wheel_scale": 0.05,
    "heading_offset": 0.035,
    "mounting": 0.035,
    "imu_position": 0.3,
    "antenna_position": 0.3,
}
SOURCES = dict.fromkeys(_MATTERS, "imu") | {
    "gnss_delay": "fix",
    "antenna_position": "fix",
    "pose_delay": "pose",
    "wheel_scale": "wheels",
    "heading_offset": "attitude",
}


class Estimate(NamedTuple):
    """A number each, or three. A NaN in `stddev` marks an axis that the filter cannot see, which is left as it was."""

    value: Any
    stddev: Any


def installation_of(row: Array, settings: Settings) -> dict[str, Estimate]:
    """Return by the parameter's name what one summary knows. What the motion has not shown is left out."""
    estimation, known, found = settings.estimation, settings.calibration, {}

    def learnt(first: int, count: int = 1) -> tuple[Array, Array] | None:
        slots = summary.STATES.index(first) + np.arange(count)
        variance, prior = row[summary.VARIANCES + slots], row[summary.PRIORS + slots]
        is_learnt = (variance > 0) & (variance < _LEARNT * np.where(prior > 0, prior, _LEARNT**2))
        return (row[summary.VALUES + slots], np.sqrt(abs(variance))) if is_learnt.any() else None

    if delays := list(filter(None, map(learnt, (state.VELOCITY_DELAY, state.FIX_DELAY, state.HEADING_DELAY)))):
        delay, stddev = min(delays, key=lambda each: each[1][0])
        found["gnss_delay"] = Estimate(max(estimation.gnss_delay + float(delay[0]), 0.0), float(stddev[0]))
    if pair := learnt(state.POSE_DELAY):
        found["pose_delay"] = Estimate(max(estimation.pose_delay + float(pair[0][0]), 0.0), float(pair[1][0]))
    if (pair := learnt(state.WHEEL_SCALE)) and (gain := 1 + float(pair[0][0])) > 0.1:
        found["wheel_scale"] = Estimate(
            estimation.wheel_scale / gain, estimation.wheel_scale * float(pair[1][0]) / gain**2
        )
    if pair := learnt(state.HEADING_OFFSET):
        found["heading_offset"] = Estimate(wrap(estimation.heading_offset + float(pair[0][0])), float(pair[1][0]))
    if pair := learnt(state.ROLLING_MOUNT, 2):
        (left, up), (yaw_stddev, pitch_stddev) = pair[0].tolist(), pair[1].tolist()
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


def differences(installation: dict[str, Estimate], settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield each parameter that is clearly not as it was configured, with the line to put in the config."""
    for name, (value, stddev) in installation.items():
        group = settings.estimation if hasattr(settings.estimation, name) else settings.calibration
        apart = np.subtract(value, np.nan_to_num(getattr(group, name)))
        if name in ("mounting", "heading_offset"):
            apart = np.angle(np.exp(1j * apart))
        if np.any(abs(apart) > np.maximum(_CLEAR * np.nan_to_num(stddev, nan=np.inf), _MATTERS[name])):
            yield name, f"{name}: {(np.round(value, 3) + 0.0).tolist()}"
