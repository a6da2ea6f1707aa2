"""An autopilot's topics as a recording in ROS's axes, with its own attitude as the reference."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.estimation.inputs.sources import Stream
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.autopilots.layouts import Autopilot, Row, Topics
from quat_filters.recordings.flags.axes import to_our_convention
from quat_filters.recordings.flags.choices import INPUTS
from quat_filters.recordings.recording import Origin, Recording
from quat_filters.recordings.reference import interpolate, reference_from
from quat_filters.robot.messages import seconds

_TO_FORWARD_LEFT_UP = (1.0, -1.0, -1.0)
_LONGEST_DELAY = 2000  # ms


class _Series(NamedTuple):
    topic: str
    stamps: Array
    values: Array

    @property
    def t(self) -> Array:
        return np.asarray(seconds(*np.divmod(self.stamps, 10**9)))


def assemble(path: Path, autopilot: Autopilot, topics: Topics, parameters: Mapping[str, float]) -> Recording:
    found: dict[str, _Series] = {}
    with np.errstate(all="ignore"):  # The estimator judges what is not finite.
        for row in autopilot.rows:
            if row.input not in found and (series := _series(autopilot, topics, row)):
                found[row.input] = series
    for name in ("gyro", "accel"):
        if name not in found:
            wanted = " or ".join(row.topic for row in autopilot.rows if row.input == name)
            raise InputError(f"{path} has no {name} readings. Have {autopilot.name} log {wanted}.")
    for topic, name in autopilot.unused.items():
        if topic in topics and name not in found:
            warn(f"{topic} is passed over, as it is not calibrated. There is no other {name} in {path}.")
    gyro, accel, attitude = found.pop("gyro"), found.pop("accel"), found.pop("reference", None)
    forces = accel.values if accel.topic == gyro.topic else interpolate(accel.t, accel.values, gyro.t)
    kind = f"{autopilot.name}'s own attitude"
    reference = reference_from(attitude.values, kind, attitude.t, gyro.t) if attitude else None
    streams = {INPUTS[name]: Stream(series.t, series.values) for name, series in found.items()}
    names = {INPUTS[name]: series.topic for name, series in {"imu": gyro, **found}.items()}
    delays = [parameters[name] for name in autopilot.gnss_delays if 0 < parameters.get(name, 0) <= _LONGEST_DELAY]
    defaults = {"gnss_delay": delays[0] / 1000} if delays and "fix" in found else {}
    return Recording(gyro.t, gyro.values, forces, streams, reference, defaults, Origin(names, stamps=gyro.stamps))


def _series(autopilot: Autopilot, topics: Topics, row: Row) -> _Series | None:
    fields, stamps = topics.get(row.topic, {}), _stamps(autopilot, topics, row.topic)
    if stamps is None or not set(row.fields) <= set(fields):
        return None
    values = np.column_stack([fields[name] for name in row.fields]).astype(float) * row.scale
    kept = np.ones(len(stamps), bool) & (fields.get(row.least[0], np.inf) >= row.least[1])
    if row.input == "mag":  # Beside a faster IMU, each reading is written several times.
        kept &= values.any(axis=1) & np.diff(values, axis=0, prepend=np.nan).any(axis=1)
    elif row.input == "airspeed":
        kept &= np.isfinite(values[:, 0])
    values = _in_our_axes(row, values, _deviation(autopilot, topics, row, stamps)[:, None] ** 2)
    return _Series(row.topic, stamps[kept], values[kept]) if kept.any() else None


def _stamps(autopilot: Autopilot, topics: Topics, topic: str) -> Array | None:
    fields = topics.get(topic, {})
    for clock, tick in autopilot.clocks.items():
        if (name := clock.removeprefix(f"{topic}:")) in fields:
            return np.asarray(np.nan_to_num(fields[name]).astype(np.int64) * tick)
    return None


def _deviation(autopilot: Autopilot, topics: Topics, row: Row, stamps: Array) -> Array:
    """Return each message's standard deviation, or zero where it is unknown."""
    topic, _, name = row.deviation.rpartition(":")
    values, times = topics.get(topic or row.topic, {}).get(name), _stamps(autopilot, topics, topic or row.topic)
    if values is None or times is None:
        return np.zeros(len(stamps))
    return np.asarray(np.interp(stamps, times, values) if topic else values, float)


def _in_our_axes(row: Row, values: Array, variance: Array) -> Array:
    if row.input == "reference":
        quat = batch.from_euler(values) if row.form == "euler" else np.roll(values, -1, axis=1)
        return to_our_convention(quat, ("ned", "frd"))
    if row.input == "velocity":
        north, east, down = values.T
        if row.form == "course":
            speed, course = values[:, :2].T
            north, east = speed * np.cos(course), speed * np.sin(course)
        return np.column_stack([east, north, -down, variance, variance, variance])
    if row.input in ("fix", "airspeed"):
        return np.hstack([values, variance])
    return np.asarray(values * _TO_FORWARD_LEFT_UP)
