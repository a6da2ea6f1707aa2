"""A table as text: a CSV file or its like, or what another format has been turned into."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.files.text import open_text
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Progress
from quat_filters.recordings.tables.columns.meanings import meaning
from quat_filters.recordings.tables.formats import cells
from quat_filters.recordings.tables.formats.layout import Layout, find_layout, is_comment, lines_of, split
from quat_filters.recordings.tables.loggers import echoed_names
from quat_filters.recordings.tables.table import Table

_BLOCK_CELLS = 100_000
SUMMARIES = {"total", "sum", "mean", "average", "min", "max"}  # rows that people add in a spreadsheet
_FILLER = ' \t\n,;|"\0\x1a'


def as_text(rows: Iterable[list[str]]) -> bytes:
    """Return rows as a table's text, so that one piece of code finds headers, dates and decimal marks in all."""
    with io.TextIOWrapper(io.BytesIO(), "utf-8", "replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([" ".join(cell.replace("\0", "").split()) for cell in row] for row in rows)
        file.flush()
        return bytes(file.buffer.getvalue())


class TextTable(Table):
    def __init__(self, path: Path, label: str, text: bytes | None = None) -> None:
        self.path, self._text = path, text
        with self._open() as file:
            self.layout = find_layout(file, path)
        super().__init__(path, label, _unstated_names(self.layout, label) or self.layout.names, self.layout.rate)
        self._skipped: list[int] = []  # line numbers

    def _open(self) -> TextIO:
        return open_text(self.path) if self._text is None else io.TextIOWrapper(io.BytesIO(self._text), "utf-8")

    def _read(self, columns: Collection[int], times: Collection[int], progress: Progress) -> None:
        self.rows, self._skipped = 0, []
        parts: dict[int, list[Array]] = {column: [] for column in (*columns, *times)}
        written: dict[int, list[Array]] = {column: [] for column in columns}
        dates: Counter[int] = Counter()
        unreadable: list[tuple[int, str]] = []
        for numbers, rows in self._blocks(progress):
            for column, found in parts.items():
                texts = [row[column] if column < len(row) else "" for row in rows]
                values, bad = cells.column(texts, self.layout.decimal, column in times)
                found.append(values)
                if column in columns:
                    filled = np.isfinite(values)
                    written[column].append(filled if filled.all() else np.array([bool(x.strip()) for x in texts]))
                    unreadable += [(numbers[row], texts[row]) for row in bad[:1000]]
                else:
                    dates[column] += sum(":" in text for text in texts) if values.dtype.kind == "f" else 0
            self.rows += len(rows)
        if not self.rows:
            raise InputError(f"{self.path} has no whole row of numbers under its header. Record or copy it again.")
        self.values = {column: np.concatenate(parts.pop(column)) for column in list(parts)}
        # A note with a colon, typed among the times, does not make them dates.
        self.dated = {column for column in dates if 2 * dates[column] > np.isfinite(self.values[column]).sum()}
        self.written = {column: np.concatenate(found) for column, found in written.items()}
        if skipped := self._skipped:
            warn(f"{self.path}: skipped {len(skipped)} half-written or damaged lines, the first at line {skipped[0]}.")
        if unreadable:
            line, text = min(unreadable)
            warn(f"{self.path}: some cells are not numbers and count as missing, first {text!r:.40} at line {line}.")

    def _blocks(self, progress: Progress) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Yield whole rows and their line numbers, some thousands at a time."""
        layout, size, done = self.layout, len(self._text or b"") or self.path.stat().st_size, 0
        recent: list[list[str]] = []
        with self._open() as file:
            lines = islice(enumerate(lines_of(file, self.path), 1), layout.start, None)
            while block := list(islice(lines, 1 + _BLOCK_CELLS // layout.widths.stop)):
                numbers: list[int] = []
                rows: list[list[str]] = []
                for line_number, line in block:
                    done += len(line)
                    if not line.strip(_FILLER) or is_comment(line):
                        continue
                    row = split(line, layout.delimiter)
                    if self._is_whole(row) and (line.endswith("\n") or not _ends_early(row, rows[-200:] or recent)):
                        numbers.append(line_number)
                        rows.append(row)
                    elif not self._is_header(row):
                        self._skipped.append(line_number)
                if rows:
                    yield numbers, rows
                recent = rows[-200:]
                progress(min(done / size, 1.0))

    def _is_whole(self, row: list[str]) -> bool:
        widths = self.layout.widths
        if len(row) < widths.start or any(map(str.strip, row[widths.stop - 1 :])):
            return False
        if row[0].strip().lower() in SUMMARIES:
            return False
        return row[1][-1:].isdigit() or any(cells.number(cell, self.layout.decimal) for cell in row)

    def _is_header(self, row: list[str]) -> bool:
        """Whether the header comes again, as in files that were joined."""
        return len(row) > 1 and bool(row[1].strip()) and self.names[1:2] == [row[1].strip()]


def _unstated_names(layout: Layout, label: str) -> list[str] | None:
    """Name the columns of a file without a header, where its shape or its own name leaves no doubt."""
    if any(layout.names):
        return None
    width = len(layout.first_row) - (not layout.first_row[-1].strip())
    is_one_sensor = sum(word in label.lower() for word in ("gyr", "acc", "mag")) == 1
    if width in (3, 4) and is_one_sensor and meaning("x", label).quantity:
        return ["time", "x", "y", "z"][-width:]
    return echoed_names(layout.first_row)


def _ends_early(row: list[str], others: list[list[str]]) -> bool:
    """Whether a last line with no line end stops inside its last number, which is shorter than any above it."""
    lengths = [len(other[len(row) - 1].strip(" -")) for other in others if len(other) >= len(row)]
    is_shorter = len(row[-1].strip(" -\0\x1a")) < min(lengths, default=0)
    has_fixed_length = len(lengths) > 2 and len(set(lengths)) == 1
    return is_shorter and (has_fixed_length or len(row[-1].strip(" -\0\x1a")) < min(lengths) / 2)
