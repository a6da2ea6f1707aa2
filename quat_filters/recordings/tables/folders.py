"""The tables in a file or a folder."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from quat_filters.errors import InputError, collected_notes, warn
from quat_filters.files.kinds import kind_of
from quat_filters.recordings.tables.columns import sensors
from quat_filters.recordings.tables.formats.echo import echo_table
from quat_filters.recordings.tables.formats.matlab import matlab_tables
from quat_filters.recordings.tables.formats.text import TextTable
from quat_filters.recordings.tables.formats.workbook import workbook_tables
from quat_filters.recordings.tables.table import Table
from quat_filters.recordings.writing.csv_file import COLUMNS as OWN_COLUMNS

_FORMATS: dict[str, Callable[[Path, str], Sequence[Table]]] = {
    "text": lambda path, label: [TextTable(path, label)],
    "echo": lambda path, label: [echo_table(path, label)],
    "workbook": workbook_tables,
    "matlab": matlab_tables,
}
_TEXTS, _OTHERS = (".csv", ".tsv", ".txt", ".log", ".dat", ".tab"), (".xlsx", ".mat", ".yaml", ".yml")
_HIDDEN = re.compile(r"(^|/)(\.|~\$|__macosx|readme)")
_NO_LOG = re.compile(r"^(metadata|licen[cs]e|notes?\b)|\.(png|jpe?g|svg|mp4|pdf|html?|md|py|m|ipynb|ya?ml)$")
_MANY = 5  # files
_INPUT = re.compile("gyr|acc|mag|compass|imu|gps|gnss|location|wheel|odom|airspeed")


def tables_in(path: Path) -> list[Table]:
    """Return a file's tables, or a folder's without notes and our own results. Look further until one has a gyro."""
    if path.is_file():
        return _tables_of(path, path.name)
    tables: list[Table] = []
    refusals: dict[str, str] = {}
    opened: set[Path] = set()
    for pattern, suffixes in (("*", _TEXTS), ("*/*", _TEXTS), ("*", _OTHERS)):
        for label, file in _files(path, pattern):
            try:
                tables += _tables_of(file, label) if file.suffix.lower() in suffixes else []
            except InputError as error:
                refusals[label] = str(error)
        opened |= {table.path for table in tables}
        tables = [table for table in tables if tuple(table.names) != OWN_COLUMNS]
        if sensors.candidates("gyro", tables):
            break
    if not tables:
        listed = ", ".join((*_TEXTS, *_OTHERS))
        cause = next(iter(refusals.values()), "Name the log itself.")
        raise InputError(f"{path} holds no bag and no table of numbers ({listed}). {cause}")
    if len(tables) >= _MANY and all(_is_one_row(table) for table in tables[:_MANY]):
        raise InputError(
            f"{path} has a file for each sample, from {tables[0].label} on. Join them into one table, with a column "
            "of times and a header that names the columns."
        )
    _name_the_rest(path, opened, refusals)
    return tables


def _name_the_rest(folder: Path, opened: Collection[Path], refusals: Mapping[str, str]) -> None:
    """Name what is passed over, as it may be an input that the user counts on."""
    others = []
    for entry in sorted(folder.iterdir()):
        label, suffix = entry.name, entry.suffix.lower()
        if _HIDDEN.search(label.lower()) or any(entry in (file, file.parent) for file in opened):
            continue
        if _INPUT.search(label.lower()) and (label in refusals or suffix in _OTHERS):
            warn(f"{label} is passed over. {refusals.get(label, 'Save it as CSV, as the others are.')}")
        elif entry.is_dir():
            others.append(f"{label}/")
        elif entry.is_file() and entry.stat().st_size and not _NO_LOG.search(label.lower()):
            others.append(label)
    if others:
        warn(
            f"Passed over in {folder}: {', '.join(others):.300}. An input must be a table beside the IMU's; "
            "a receiver's positions need a CSV file with a time, a latitude and a longitude."
        )


def _is_one_row(table: Table) -> bool:
    with collected_notes(), suppress(InputError):
        table.read((), [0])
    return table.rows == 1


def _files(folder: Path, pattern: str) -> list[tuple[str, Path]]:
    files = [(file.relative_to(folder).as_posix(), file) for file in sorted(folder.glob(pattern)) if file.is_file()]
    return [(label, file) for label, file in files if not _HIDDEN.search(label.lower())]


def _tables_of(file: Path, label: str) -> list[Table]:
    if (kind := kind_of(file)) not in _FORMATS:
        raise InputError(f"{file} is not a table. Name it by itself.")
    return list(_FORMATS[kind](file, label))
