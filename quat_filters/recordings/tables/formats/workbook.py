"""The sheets of an xlsx workbook, through openpyxl. Formulas are not run: their last results are taken."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from quat_filters.errors import InputError
from quat_filters.files import limits
from quat_filters.files.extras import extra, library_errors
from quat_filters.recordings.tables.formats.text import TextTable, as_text


def workbook_tables(path: Path, label: str) -> list[TextTable]:
    openpyxl = extra("openpyxl", path)
    with (
        path.open("rb") as file,
        library_errors(path),
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        texts = {sheet.title: as_text(_rows(path, sheet)) for sheet in workbook.worksheets}
    tables = []
    for title, text in texts.items():
        with suppress(InputError):  # a sheet of notes
            tables.append(TextTable(path, f"{label}/{title}" if len(texts) > 1 else label, text))
    if not tables:
        raise InputError(f"No sheet of {path} has rows of numbers.")
    return tables


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    width = size = 0
    for row in islice(sheet.iter_rows(values_only=True), limits.SHEET_ROWS):
        cells = [_text(value) for value in row]
        width = max(width, len("".join("x" if cell else " " for cell in cells).rstrip()))
        size += 8 * len(cells) + sum(map(len, cells))  # One cell far to the right, or one long text, can fill each row.
        limits.check_unpacked_size(path, size)
        if any(cells):
            yield (cells + [""] * width)[:width]


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)
