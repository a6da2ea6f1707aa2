"""Which columns are likely to be which, where their names do not say. A guess is only ever offered, never used."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

import numpy as np

from quat_filters.numerics import Array
from quat_filters.recordings.checks import physics
from quat_filters.recordings.tables.columns.sensors import Sensor
from quat_filters.recordings.tables.table import Table

_MOST_TABLES, _MOST_COLUMNS, _MOST_ROWS = 12, 64, 20_000


def guess_time(table: Table, taken: Collection[int]) -> int | None:
    """Return a column that only rises, and by more or less than a count does if there is such a one."""
    columns = [column for column in _read_unknown(table) if column not in taken and _rises(table.values[column])]
    return min(columns, key=lambda column: bool(np.median(np.diff(table.values[column])) == 1), default=None)


def guess_imu(tables: Sequence[Table], chosen: Mapping[str, Sensor]) -> dict[str, Sensor] | None:
    """Return three neighbouring columns that hold gravity, and three others that best explain how it turns."""
    tables = list(dict.fromkeys([*(sensor.table for sensor in chosen.values()), *tables]))[:_MOST_TABLES]
    triples = [triple for table in tables for triple in _triples(table, chosen)]

    def options(name: str) -> list[tuple[Sensor, bool]]:
        return [(chosen[name], True)] if name in chosen else [(Sensor(name, *where), fits) for *where, fits in triples]  # type: ignore[arg-type]

    def holds_gravity(option: tuple[Sensor, bool]) -> tuple[bool, bool, bool]:
        reading = physics.gravity_reading(_values(option[0]), None)
        return bool(reading), bool(reading and physics.accel_unit(reading)), option[1]

    accel = max(options("accel"), key=holds_gravity, default=None)
    if not accel or not ("accel" in chosen or holds_gravity(accel)[0]):
        return None
    forces = _values(accel[0])

    def explains(option: tuple[Sensor, bool]) -> tuple[bool, bool, bool]:
        rates = _values(option[0])
        scale = len(rates) == len(forces) and physics.gyro_scale(np.arange(len(rates)) / 100, rates, forces)
        return option[1], bool(scale), not physics.gravity_reading(rates, None)

    others = [
        x for x in options("gyro") if x[0].table is not accel[0].table or not {*x[0].columns} & {*accel[0].columns}
    ]
    return {"gyro": max(others, key=explains)[0], "accel": accel[0]} if others else None


def _triples(table: Table, chosen: Mapping[str, Sensor]) -> list[tuple[Table, tuple[int, ...], bool]]:
    """Return each three neighbours, and whether they begin where a run of columns divides into threes."""
    taken = [column for sensor in chosen.values() if sensor.table is table for column in sensor.columns]
    values = {column: table.values[column] for column in _read_unknown(table, taken) if column not in taken}
    free = [column for column, x in values.items() if np.isfinite(x).any() and not _rises(x)]
    runs = [[column for _, column in run] for _, run in groupby(enumerate(free), lambda pair: pair[1] - pair[0])]
    return [(table, tuple(run[at : at + 3]), at % 3 == 0) for run in runs for at in range(len(run) - 2)]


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
