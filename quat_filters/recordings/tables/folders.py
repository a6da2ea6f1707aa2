"""The tables in a file or a folder."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from quat_filters.errors import InputError, warn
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
_INPUT = re.compile("gyr|acc|mag|compass|imu|gps|gnss|location|wheel|odom|airspeed")


def tables_in(path: Path) -> list[Table]:
    """Return a file's tables, or a folder's without notes and our own results. Look further until one has a gyro."""
    if path.is_file():
        return _tables_of(path, path.name)
    tables: list[Table] = []
    refusals: dict[str, str] = {}
    for pattern, suffixes in (("*", _TEXTS), ("*/*", _TEXTS), ("*", _OTHERS)):
        for label, file in _files(path, pattern):
            try:
                tables += _tables_of(file, label) if file.suffix.lower() in suffixes else []
            except InputError as error:
                refusals[label] = str(error)
        tables = [table for table in tables if tuple(table.names) != OWN_COLUMNS]
        if sensors.candidates("gyro", tables):
            break
    if not tables:
        listed = ", ".join((*_TEXTS, *_OTHERS))
        cause = next(iter(refusals.values()), "Name the log itself.")
        raise InputError(f"{path} holds no bag and no table of numbers ({listed}). {cause}")
    opened = {table.path for table in tables}
    for label, file in _files(path, "*"):
        if (
            file not in opened
            and _INPUT.search(label.lower())
            and (label in refusals or file.suffix.lower() in _OTHERS)
        ):
            warn(f"{label} is passed over. {refusals.get(label, 'Save it as CSV, as the others are.')}")
    return tables


def _files(folder: Path, pattern: str) -> list[tuple[str, Path]]:
    files = [(file.relative_to(folder).as_posix(), file) for file in sorted(folder.glob(pattern)) if file.is_file()]
    return [(label, file) for label, file in files if not re.search(r"(^|/)(\.|~\$|readme)", label.lower())]


def _tables_of(file: Path, label: str) -> list[Table]:
    if (kind := kind_of(file)) not in _FORMATS:
        raise InputError(f"{file} is not a table. Name it by itself.")
    return list(_FORMATS[kind](file, label))
