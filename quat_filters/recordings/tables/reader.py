"""A table, or several with a sensor each, as a recording."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, command_text, warn
from quat_filters.recordings.autopilots.ulog_tables import is_from_ulog, read_ulog_tables
from quat_filters.recordings.flags.choices import Choices, is_none
from quat_filters.recordings.flags.questions import Question, settled
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.tables.assembly import Assembly
from quat_filters.recordings.tables.clock import time_columns
from quat_filters.recordings.tables.columns import sensors
from quat_filters.recordings.tables.columns.navigation import choose_navigation
from quat_filters.recordings.tables.columns.sensors import Sensor
from quat_filters.recordings.tables.columns.unnamed import guess_imu, guess_time
from quat_filters.recordings.tables.folders import tables_in
from quat_filters.recordings.tables.table import Table


def read_tables(path: Path, choices: Choices, progress: Progress) -> Recording:
    tables = tables_in(path)
    picked = [text for text in (*choices.columns.values(), choices.reference) if text and not is_none(text)]
    is_guided = picked or choices.rate or "time" in choices.units
    if is_from_ulog(tables) and not is_guided:
        return read_ulog_tables(path, tables)
    return settled(lambda answers: recording_of(path, tables, answers, progress), path, choices, lambda found: found)


def recording_of(
    path: Path, tables: Sequence[Table], choices: Choices, progress: Progress, names_unused: bool = True
) -> Recording:
    """Read the sensors from these tables. What they leave open raises a `Question`."""
    if "time" in choices.columns and not is_none(choices.columns["time"]):
        having = [table for table in tables if sensors.find_column(table, choices.columns["time"]) is not None]
        sensors.named("time", having[:1] or tables, choices.columns["time"])
    given = {**choices.columns, "quat": choices.reference}
    chosen: dict[str, Sensor] = {}
    for name in ("gyro", "accel", "gravity", "mag", "temperature", "quat"):
        if sensor := sensors.choose(name, tables, given.get(name), chosen.get("gyro")):
            chosen[name] = sensor
    with np.errstate(all="ignore"):  # The estimator judges what is not finite.
        _require_imu(path, tables, chosen, choices)
        unwanted = {name: topic for name, topic in choices.topics.items() if is_none(topic)}
        chosen |= choose_navigation(tables, {**unwanted, **choices.columns})
        _read(chosen.values(), choices, progress)
        recording = Assembly(path, chosen, choices, len(tables) > 1).recording()
    unused = [
        x.label for x in tables if all(x is not y.table for y in chosen.values()) and "metadata" not in x.label.lower()
    ]
    if unused and names_unused:
        warn(f"Nothing is taken from {', '.join(unused):.300}. --columns INPUT=FILE:X,Y,Z takes an input from one.")
    return recording


def _require_imu(path: Path, tables: Sequence[Table], chosen: dict[str, Sensor], choices: Choices) -> None:
    if missing := [name for name in ("gyro", "accel") if name not in chosen]:
        problem = f"No columns in {path} are named as the {' or the '.join(missing)}. {_listed(tables)}"
        found: dict[str, str] = {}
        with_file = len(tables) > 1
        if not any(is_none(choices.columns.get(name)) for name in missing):
            guess = guess_imu(tables, {name: chosen[name] for name in chosen.keys() & {"gyro", "accel", "mag"}})
            found = {name: guess.sensors[name].spelt(with_file) for name in missing if name in guess.sensors}
            problem += f" {guess.evidence}"
        if len(found) == len(missing):
            raise Question(problem, "--columns", *(f"{name}={found[name]}" for name in missing))
        unknown = f"{'FILE:' * with_file}X,Y,Z"
        flags = " ".join(command_text(["--columns", f"{name}={found.get(name, unknown)}"]) for name in missing)
        folder = " If each sensor has its own file, give the folder." if path.is_file() and len(missing) == 1 else ""
        raise InputError(f"{problem} Give names or numbers: {flags}.{folder}")
    gyro = chosen["gyro"]
    if not (choices.rate or gyro.table.rate or "time" in choices.columns or time_columns(gyro, choices)):
        taken = [column for sensor in chosen.values() if sensor.table is gyro.table for column in sensor.columns]
        if (column := guess_time(gyro.table, taken)) is not None:
            name = gyro.table.name(column)
            raise Question(f"No column is named as the time, but '{name}' keeps rising.", "--columns", f"time={name}")


def _listed(tables: Sequence[Table]) -> str:
    def columns(table: Table) -> str:
        return ", ".join(filter(None, table.names)) or f"{len(table.names)} columns and no header"

    parts = [columns(table) if len(tables) == 1 else f"{table.label} ({columns(table):.300})" for table in tables]
    return f"It has {'; '.join(parts):.900}."


def _read(chosen: Iterable[Sensor], choices: Choices, progress: Progress) -> None:
    wanted: dict[Table, tuple[set[int], set[int]]] = {}
    for sensor in chosen:
        columns, times = wanted.setdefault(sensor.table, (set(), set()))
        columns.update(sensor.columns)
        times.update(time_columns(sensor, choices))
    for done, (table, (columns, times)) in enumerate(wanted.items()):
        table.read(columns, times, lambda share, done=done: progress((done + share) / len(wanted)))  # type: ignore[misc]
