"""An autopilot's topics as a recording in ROS's axes, with its own attitude as the reference."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.estimation.inputs.sources import Stream
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.autopilots.layouts import HEADING_OFFSET, Autopilot, Row, Topics
from quat_filters.recordings.autopilots.parameters import Setup
from quat_filters.recordings.checks.sampling import missed_motion, white_noise
from quat_filters.recordings.flags.axes import to_our_convention
from quat_filters.recordings.flags.choices import INPUTS
from quat_filters.recordings.recording import Origin, Recording
from quat_filters.recordings.reference import interpolate, reference_from
from quat_filters.robot.messages import seconds

_TO_FORWARD_LEFT_UP = (1.0, -1.0, -1.0)
_LEAST_ACCEL_NOISE = 0.01  # m/s^2/sqrt(Hz)
_GNSS, _LATITUDE = re.compile("gps|gnss"), re.compile(r"\blat")


class _Series(NamedTuple):
    row: Row
    stamps: Array
    values: Array

    @property
    def t(self) -> Array:
        return np.asarray(seconds(*np.divmod(self.stamps, 10**9)))


def assemble(path: Path, autopilot: Autopilot, topics: Topics, setup: Setup) -> Recording:
    found: dict[str, _Series] = {}
    with np.errstate(all="ignore"):  # The estimator judges what is not finite.
        for row in autopilot.rows:
            if row.input not in found and (series := _series(autopilot, topics, row, setup)):
                found[row.input] = series
    for name in ("gyro", "accel"):
        if name not in found:
            wanted = " or ".join(row.topic for row in autopilot.rows if row.input == name)
            raise InputError(f"{path} has no {name} readings. Have {autopilot.name} log {wanted}.")
    _note_doubts(path, autopilot, topics, found)
    defaults = _defaults(path, found, setup)
    gyro, accel, attitude = found.pop("gyro"), found.pop("accel"), found.pop("reference", None)
    forces = accel.values if accel.row.topic == gyro.row.topic else interpolate(accel.t, accel.values, gyro.t)
    reference = None
    if attitude:
        knows_north = bool(found.keys() & {"fix", "attitude"} or ("mag" in found and not setup.compass_switch))
        kind = f"{autopilot.name}'s own attitude"
        reference = reference_from(attitude.values, kind, attitude.t, gyro.t, yaw_free=not knows_north)
    if missed := missed_motion(gyro.t, gyro.values):  # The logger drops samples, and what they held acts as noise.
        defaults["eskf.gyro_noise"] = min(missed, 1.0)
        defaults["eskf.accel_noise"] = min(max(white_noise(gyro.t, forces), _LEAST_ACCEL_NOISE), 10.0)
    streams = {INPUTS[name]: Stream(series.t, series.values) for name, series in found.items()}
    names = {INPUTS[name]: series.row.topic for name, series in {"imu": gyro, **found}.items()}
    origin = Origin(names, stamps=gyro.stamps, has_steady_clock=True)
    return Recording(gyro.t, gyro.values, forces, streams, reference, defaults, origin)


def is_gnss(topic: str) -> bool:
    return bool(_GNSS.search(topic))


def _note_doubts(path: Path, autopilot: Autopilot, topics: Topics, found: Mapping[str, _Series]) -> None:
    for row in (series.row for series in found.values() if series.row.caveat):
        warn(f"{row.topic} in {path} {row.caveat}.")
    for topic, name in autopilot.unused.items():
        if topic in topics and name not in found:
            warn(f"{topic} is passed over, as it is not calibrated. There is no other {name} in {path}.")
    if not any(row.input == "fix" and set(row.fields) <= set(topics.get(row.topic, ())) for row in autopilot.rows):
        placed = (name for name, fields in topics.items() if is_gnss(name) and any(map(_LATITUDE.search, fields)))
        if unknown := next(placed, None):
            warn(f"GNSS is not used: {unknown} in {path} has a layout that this version does not know.")


def _defaults(path: Path, found: Mapping[str, _Series], setup: Setup) -> dict[str, Any]:
    """Return the parameters with which we use the sensors as the autopilot did."""
    defaults: dict[str, Any] = {}
    gnss = next((found[name] for name in ("fix", "velocity", "attitude") if name in found), None)
    if gnss and setup.gnss_delay and not gnss.row.clock:
        defaults["gnss_delay"] = setup.gnss_delay
        if setup.delay_is_assumed:
            warn(
                f"{path} does not give the GNSS delay, so it is taken as {setup.gnss_delay:g} s, that of a u-blox 7 "
                "or later (--param gnss_delay=SECONDS)."
            )
    if "mag" in found and setup.compass_switch:
        defaults["use_mag"] = False
        warn(f"The compass is not used, as {setup.compass_switch.upper()} switches it off (--param use_mag=true).")
    if "mag" in found and "fix" not in found and setup.declination:
        defaults["declination"] = setup.declination
    return defaults


def _series(autopilot: Autopilot, topics: Topics, row: Row, setup: Setup) -> _Series | None:
    fields, stamps = topics.get(row.topic, {}), _stamps(autopilot, topics, row.topic)
    if stamps is None or not set(row.fields) <= set(fields):
        return None
    values = np.column_stack([fields[name] for name in row.fields]).astype(float) * row.scale
    deviation, kept = _deviation(autopilot, topics, row, stamps), np.ones(len(stamps), bool)
    for name in row.valid.keys() & fields.keys():
        kept &= (fields[name] >= row.valid[name][0]) & (fields[name] <= row.valid[name][1])
    if row.clock in fields:
        stamps = np.where(fields[row.clock] > 0, np.nan_to_num(fields[row.clock]).astype(np.int64) * 1000, stamps)
    if row.input == "mag":  # Beside a faster IMU, each reading is written several times.
        kept &= values.any(axis=1) & np.diff(values, axis=0, prepend=np.nan).any(axis=1)
    elif row.input == "airspeed":
        kept &= np.isfinite(values[:, 0])
    elif row.input == "attitude":  # A receiver with one antenna writes NaN or 0.
        kept &= np.isfinite(values[:, 0]) & (values[:, 0] != 0)
        values[np.isnan(fields.get(HEADING_OFFSET, np.zeros(len(values))))] -= setup.heading_offset
        deviation = np.nan_to_num(deviation) * row.scale
    values = _in_our_axes(row, values, deviation[:, None] ** 2, setup)
    return _Series(row, stamps[kept], values[kept]) if kept.any() else None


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


def _in_our_axes(row: Row, values: Array, variance: Array, setup: Setup) -> Array:
    if row.input == "reference":
        quat = batch.from_euler(values) if row.form == "euler" else np.roll(values, -1, axis=1)
        return to_our_convention(batch.multiply(quat, batch.from_euler(setup.trim)), ("ned", "frd"))
    if row.input == "attitude":
        unmeasured = np.full((len(values), 2), -1.0)
        return np.hstack([batch.from_yaw(np.pi / 2 - values[:, 0]), unmeasured, variance])
    if row.input == "velocity":
        north, east, down = values.T
        if row.form == "course":
            speed, course = values[:, :2].T
            north, east = speed * np.cos(course), speed * np.sin(course)
        return np.column_stack([east, north, -down, variance, variance, variance])
    if row.input in ("fix", "airspeed"):
        return np.hstack([values, variance])
    return np.asarray(values * _TO_FORWARD_LEFT_UP)
