"""Columns whose names do not say what they hold. A guess is only ever offered, and only if physics bears it out."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array
from quat_filters.recordings.checks import physics
from quat_filters.recordings.flags.units import factor
from quat_filters.recordings.tables.columns.sensors import Sensor
from quat_filters.recordings.tables.table import Table

_MOST_TABLES, _MOST_COLUMNS, _MOST_ROWS = 12, 64, 20_000
_FEWEST_ROWS, _MOST_ACCELS = 20, 4
# The agreement from which columns count as a gyro, by the fewest rows. Of angles, fields and columns that are off by
# one, made from real recordings, about one in a thousand reaches it.
_AGREEMENTS = {2000: 0.7, 0: 0.8}
_NEAR_GRAVITY = 0.08  # as a share of it
_LARGEST_FLAG = 32

_Triple = tuple[Table, tuple[int, ...]]


@dataclass(frozen=True)
class Guess:
    sensors: Mapping[str, Sensor]  # those of the gyro and the accelerometer that are given or borne out
    evidence: str  # what the check found, and what it could not decide


def guess_time(table: Table, taken: Collection[int]) -> int | None:
    """Return a column that only rises, and by more or less than a count does if there is such a one."""
    columns = [column for column in _read_unknown(table) if column not in taken and _rises(table.values[column])]
    return min(columns, key=lambda column: bool(np.median(np.diff(table.values[column])) == 1), default=None)


def guess_imu(tables: Sequence[Table], chosen: Mapping[str, Sensor]) -> Guess:
    """Look for three neighbouring columns that hold gravity, and three that explain how it or the field turns."""
    tables = list(dict.fromkeys([*(sensor.table for sensor in chosen.values()), *tables]))[:_MOST_TABLES]
    triples = [triple for table in tables for triple in _triples(table, chosen)]
    given = {name: chosen[name] for name in ("gyro", "accel") if name in chosen}
    gyros = [given["gyro"]] if "gyro" in given else [Sensor("gyro", *triple) for triple in triples]
    accels = [given["accel"]] if "accel" in given else _holding_gravity([Sensor("accel", *each) for each in triples])
    if not accels:
        return Guess(given, "No three neighbouring columns measure a vector of steady length, as gravity is.")
    directions = [*accels, *([chosen["mag"]] if "mag" in chosen else [])]
    pairs = [(gyro, other) for other in directions for gyro in gyros if not _overlap(gyro, other)]
    explained = {pair: agreement for pair in pairs if (agreement := _agreement(*pair))}
    likely = accels if "accel" in given else _likely_accels(accels, explained, triples)
    if len(likely) != 1:
        rivals = " or ".join(accel.spelt(len(tables) > 1) for accel in likely or accels)
        return Guess(given, f"The numbers do not tell whether the accelerometer is {rivals}.")
    (accel,) = likely
    fitting = [pair for pair in explained if not _overlap(pair[0], accel)]
    gyro = max(fitting, key=lambda pair: explained[pair])[0] if fitting else None
    found = {**given, "accel": accel, **({"gyro": gyro} if gyro else {})}
    return Guess(found, _evidence(given, accel, gyro, len(tables) > 1))


def _likely_accels(
    steady: Sequence[Sensor], explained: Collection[tuple[Sensor, Sensor]], triples: Sequence[_Triple]
) -> list[Sensor]:
    """A magnetic field keeps its length and turns as gravity does. Only a length of 9.8 is never a field's."""
    turning = [direction for _, direction in explained]
    of_gravity = [sensor for sensor in steady if _is_gravity(sensor)]
    in_si = [sensor for sensor in of_gravity if _unit(sensor) == "m/s^2"]
    likely = in_si or of_gravity or [sensor for sensor in steady if sensor in turning]
    if len(in_si) > 1:
        likely = [sensor for sensor in likely if sensor in turning] or likely
    if len(likely) != 1 or in_si:
        return likely
    taken = [*likely, *(gyro for gyro, _ in explained)]
    others = [each for triple in triples if _may_be_shaken_gravity(each := Sensor("accel", *triple))]
    return likely + [each for each in others if not any(_overlap(each, other) for other in taken)][:2]


def _evidence(given: Collection[str], accel: Sensor, gyro: Sensor | None, with_file: bool) -> str:
    texts = []
    if "accel" not in given:
        kind = "has gravity's length" if _is_gravity(accel) else "has a steady length, though a field has too"
        texts.append(f"The vector in {accel.spelt(with_file)} {kind}.")
    if gyro:
        texts.append(f"The rates in {gyro.spelt(with_file)} explain how the sensor turns.")
    elif "gyro" in given:
        texts.append("The motion does not show whether it turns as the gyro says.")
    else:
        texts.append(
            "No other columns explain how gravity turns. Either there is no gyro, for which angles cannot stand in, "
            "or the sensor tilts too little between its accelerations to tell."
        )
    return " ".join(texts)


def _holding_gravity(sensors: Sequence[Sensor]) -> list[Sensor]:
    """Return those of a steady length. Of some that overlap, as when z is far the largest, keep the likeliest."""
    kept: list[Sensor] = []
    steady = [sensor for sensor in sensors if physics.gravity_reading(_values(sensor), None)]
    for sensor in sorted(steady, key=lambda sensor: not _is_gravity(sensor)):
        if not any(_overlap(sensor, other) for other in kept):
            kept.append(sensor)
    return kept[:_MOST_ACCELS]


def _unit(sensor: Sensor) -> str | None:
    return physics.accel_unit(physics.typical_length(_values(sensor)))


def _may_be_shaken_gravity(sensor: Sensor) -> bool:
    values = np.nan_to_num(_values(sensor))
    return bool(_unit(sensor) and np.linalg.norm(values.mean(axis=0)) > 0.3 * physics.typical_length(values))


def _is_gravity(sensor: Sensor) -> bool:
    """Whether it has gravity's length in a usual unit, in each quarter of the log. Angles may have it for a while."""
    if not (unit := _unit(sensor)):
        return False
    lengths = np.array([physics.typical_length(part) for part in np.array_split(_values(sensor), 4)])
    return bool((abs(lengths * factor("accel", unit) / GRAVITY - 1) < _NEAR_GRAVITY).all())


def _agreement(gyro: Sensor, direction: Sensor) -> float:
    """Return how well the gyro explains the other's turning, or 0 if that could be chance."""
    rates, vectors = gyro.values(), direction.values()
    # Files of different lengths are taken to span one time.
    vectors = vectors[np.linspace(0, len(vectors) - 1, len(rates)).round().astype(int)[:_MOST_ROWS]]
    agreement = physics.agreement(np.arange(len(vectors)) / 100, rates[:_MOST_ROWS], vectors)
    return agreement if agreement > next(x for rows, x in _AGREEMENTS.items() if len(rates) >= rows) else 0.0


def _overlap(one: Sensor, other: Sensor) -> bool:
    return one.table is other.table and bool({*one.columns} & {*other.columns})


def _triples(table: Table, chosen: Mapping[str, Sensor]) -> list[_Triple]:
    """Return each three neighbours that could be a sensor's. Those that divide a run of columns evenly come first."""
    taken = [column for sensor in chosen.values() if sensor.table is table for column in sensor.columns]
    values = {column: table.values[column] for column in _read_unknown(table, taken) if column not in taken}
    free = [column for column, x in values.items() if np.isfinite(x).sum() >= _FEWEST_ROWS and not _rises(x)]
    quaternions = [run for run in _neighbours(free, 4) if _is_quaternion(Sensor("quat", table, run))]
    free = [column for column in free if not any(column in run for run in quaternions)]
    return [(table, run) for run in _neighbours(free, 3) if _is_measured(Sensor("", table, run))]


def _neighbours(columns: Sequence[int], count: int) -> list[tuple[int, ...]]:
    runs = [[column for _, column in run] for _, run in groupby(enumerate(columns), lambda pair: pair[1] - pair[0])]
    found = [(at % count > 0, tuple(run[at : at + count])) for run in runs for at in range(len(run) - count + 1)]
    return [each for _, each in sorted(found)]


def _is_quaternion(sensor: Sensor) -> bool:
    """No accelerometer in g keeps its length as exactly."""
    errors = abs(np.linalg.norm(_values(sensor), axis=1) - 1)
    return bool(np.sum(errors < 3e-4) > 0.9 * np.isfinite(errors).sum())


def _is_measured(sensor: Sensor) -> bool:
    """A sensor's numbers keep changing. Flags, modes and counts of satellites are small, whole and mostly steady."""
    values = _values(sensor)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _FEWEST_ROWS:
        return False
    is_small = (values == values.round()).all(axis=0) & (abs(values).max(axis=0) < _LARGEST_FLAG)
    changes = (np.diff(values, axis=0) != 0).mean(axis=0) > 0.1
    return bool(changes.any() and not is_small.all() and not (is_small & ~changes & values.any(axis=0)).any())


def _read_unknown(table: Table, others: Collection[int] = ()) -> list[int]:
    unknown = [column for column, known in enumerate(table.meanings) if not known.quantity][:_MOST_COLUMNS]
    if unknown or others:
        table.read((), [*unknown, *others])
    return unknown


def _values(sensor: Sensor) -> Array:
    return sensor.values()[:_MOST_ROWS]


def _rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.5)
