"""Named columns of numbers, whatever held them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from quat_filters.errors import collected_notes, warn
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Progress
from quat_filters.recordings.tables.columns.meanings import meaning
from quat_filters.recordings.tables.loggers import logger_of


class Table:
    """A file, a sheet or a topic. `label` is its name in flags. Only the columns that are wanted are read."""

    def __init__(self, path: Path, label: str, names: Sequence[str], rate: float | None = None) -> None:
        self.path, self.label, self.names = path, label, list(names)
        self.rate = rate  # Hz, where the file states it
        self.meanings = [meaning(name, label) for name in names]
        self.logger = logger_of(names)
        self.values: dict[int, Array] = {}
        self.written: dict[int, Array] = {}  # which of a column's cells are not empty
        self.dated: set[int] = set()  # the columns that held dates or times of day
        self.rows = 0
        self._done: tuple[set[int], set[int], list[str]] | None = None

    def name(self, column: int) -> str:
        """Return what `--columns` may call a column."""
        name = self.names[column]
        is_plain = name.isprintable() and "," not in name and not name.startswith("-") and not name.isdecimal()
        return name if name and is_plain and self.names.count(name) == 1 else str(column + 1)

    def read(self, columns: Collection[int], times: Collection[int], progress: Progress = lambda _: None) -> None:
        """Fill `values`. Text in one of `columns` is reported; `times` are only tried."""
        if not self._done or self._done[:2] != (set(columns), set(times)):
            with collected_notes() as notes:
                self._read(columns, times, progress)
            self._done = set(columns), set(times), notes
        for note in self._done[2]:
            warn(note)

    def _read(self, columns: Collection[int], times: Collection[int], progress: Progress) -> None:
        raise NotImplementedError

    def _hold(self, values: Mapping[int, Array]) -> None:
        """Keep columns that have no empty cells."""
        self.values = dict(values)
        self.rows = len(next(iter(values.values()), ()))
        self.written = dict.fromkeys(values, np.ones(self.rows, bool))
