"""How a text file is laid out: its delimiter, its decimal mark, its header, and where the numbers begin."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, islice, pairwise, repeat
from pathlib import Path
from typing import TextIO

from quat_filters.errors import InputError
from quat_filters.files import limits
from quat_filters.recordings.tables.columns.meanings import meaning
from quat_filters.recordings.tables.formats.cells import moment, number

_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's #N/A or #DIV/0!
_SPACES = " "  # as a delimiter: any run of them
_DELIMITERS = ("\t", ";", "|", ",", _SPACES)
_SAMPLE_ROWS = 40
_RATE = re.compile(
    r"(?:(?:sampl\w*|update|output|data|imu)[ _]?(?:rate|freq\w*)|^\W*(?:rate|frequency|fs|odr))"
    r"[\s\"]*(?:[(\[]hz[)\]])?[\s:=,;\"]*(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    names: list[str]  # empty strings where there is no header
    start: int  # lines above the first row of numbers
    widths: range  # how many cells a whole row may have
    rate: float | None  # Hz, from the lines above the header
    first_row: list[str]


def lines_of(file: TextIO, path: Path) -> Iterator[str]:
    while line := file.readline(limits.LINE_LENGTH + 2):
        if len(line.rstrip("\n\0")) > limits.LINE_LENGTH:
            raise InputError(f"{path} has a line above the limit of {limits.LINE_LENGTH} characters. Is it a table?")
        yield line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            text = line.replace("\0", "").strip(" \n")
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return []
    return line.split() if delimiter == _SPACES else line.rstrip("\n").split(delimiter)


def find_layout(file: TextIO, path: Path) -> Layout:
    lines = _first_lines(file, path)
    sample = [line for line in lines if _looks_numeric(line)][-_SAMPLE_ROWS:]
    delimiter = _delimiter(sample[-6:])
    rows = [split(line, delimiter) for line in lines]
    if (most := max(map(len, rows), default=0)) > limits.COLUMNS:
        raise InputError(f"{path} has {most} columns, above the limit of {limits.COLUMNS}. Export fewer.")
    numeric = [index for index, line in enumerate(lines) if _looks_numeric(line) and _count_numbers(rows[index]) > 1]
    if not numeric:
        raise InputError(f"{path} has no rows of numbers. docs/logs.md lists what can be read.")
    counts = Counter(len(rows[index]) for index in numeric[-_SAMPLE_ROWS:])
    width = counts.most_common(1)[0][0]
    header, names = _header(lines[: numeric[-1]], set(numeric), delimiter, width)
    start = next(index for index in numeric if index > header)
    between = [row for row in rows[header + 1 : start] if any(map(str.strip, row))]
    if header >= 0 and between and len(between[0]) >= len(names) - 1:
        names = _with_units(names, between[0])
    above = [_names(line, delimiter, width) for line in lines[:start] if line.strip(" \t\n,;")][-3:]
    names = max([names, *_joined_headers(above, width)], key=_count_known)
    is_ragged = counts[width] < 0.8 * counts.total() and counts.total() > 10  # Empty cells at the end are left out.
    widths = range(2 if is_ragged else min(width, len(names)), max(width, len(names)) + 1)
    decimal = _decimal(
        [cell.strip() for index in numeric[-_SAMPLE_ROWS:] for cell in islice(filter(None, rows[index]), 100)]
    )
    return Layout(delimiter, decimal, names, start, widths, _rate(lines[:start]), rows[start])


def _first_lines(file: TextIO, path: Path) -> list[str]:
    lines, found = [], 0
    for line in islice(lines_of(file, path), limits.PREAMBLE_LINES + 1):
        lines.append(line)
        found = found + 1 if _looks_numeric(line) else found if not line.strip(" \t\n,;") else found // 2
        if found >= _SAMPLE_ROWS or sum(map(len, lines)) > 4 * limits.LINE_LENGTH:
            break
    return lines


def _looks_numeric(line: str) -> bool:
    digits, letters = (len(re.findall(pattern, line[:2000])) for pattern in (r"\d", "[A-Za-z]"))
    return digits > max(1, letters // 3) and not is_comment(line)


def _count_numbers(cells: list[str]) -> int:
    filled = islice(filter(None, cells), 100)
    values = (moment(cell) if ":" in cell else number(cell, ",") or number(cell, ".") for cell in filled)
    return sum(value is not None and not math.isnan(value) for value in values) if len(cells) > 1 else 0


def _delimiter(sample: list[str]) -> str:
    found = {mark: sum(_count_numbers(split(line, mark)) for line in sample) for mark in _DELIMITERS}
    return max(found, key=lambda mark: found[mark] * (0.6 if mark == _SPACES else 1))  # A comma may have spaces too.


def _decimal(cells: list[str]) -> str:
    """Return the mark that more cells can only be read with. In 1,234 it could be either."""
    votes = {
        mark: sum(number(cell, mark) is not None for cell in cells if mark in cell and ":" not in cell)
        + sum(bool(re.search(rf"(^-?0\{mark}|\{mark}(\d\d?|\d{{4,}})$)", cell)) for cell in cells)
        for mark in ".,"
    }
    return max(votes, key=lambda mark: votes[mark])


def _header(lines: list[str], numeric: set[int], delimiter: str, width: int) -> tuple[int, list[str]]:
    """Return the line that names the most known columns, or else the last as wide as the rows; -1 for none."""
    best, header, names = (0, 0), -1, [""] * width
    budget = 2 * limits.COLUMNS  # of names to look at
    for index, line in enumerate(lines):
        if index in numeric or budget <= 0 or not line.strip(" \t\n,;"):
            continue
        cells = _names(line, delimiter, width)
        budget -= sum(map(bool, cells))
        known = sum(bool(meaning(cell, "gyro").quantity) for cell in cells)
        fits = width - 1 <= len(cells) <= width and index < min(numeric) and sum(map(bool, cells)) > width / 2
        score = (known if known > 2 or fits else 0, int(fits))
        if score > best or (score == best == (0, 1)):
            best, header, names = score, index, cells
    return header, names


def _joined_headers(rows: list[list[str]], width: int) -> Iterator[list[str]]:
    """Yield the names that a row of sensors makes with a row of axes under it, and with any row of units."""
    for index, (upper, lower) in enumerate(pairwise(rows)):
        if width - 1 <= len(lower) <= width + 1 and width < 1000:
            upper = (upper + [""] * len(lower))[: len(lower)]
            axes = [cell[:1].lower() for cell in lower]
            for column in range(1, len(lower)):  # A name may stand over the middle of its three columns.
                if axes[column - 1 : column + 1] == ["x", "y"] and not upper[column - 1]:
                    upper[column - 1] = upper[column]
            groups: Iterator[str] = accumulate(upper, lambda left, own: own or left)
            names = [
                f"{group} {cell}".strip() if cell else own
                for group, own, cell in zip(groups, upper, lower, strict=True)
            ]
            yield _with_units(names, rows[index + 2]) if index + 2 < len(rows) else names


def _with_units(names: list[str], row: list[str]) -> list[str]:
    units = chain((unit.strip(" #%[]()").removesuffix("-") for unit in row), repeat(""))
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]


def _count_known(names: list[str]) -> int:
    return len({known for name in names[:1000] if (known := meaning(name)).axis})


def _names(line: str, delimiter: str, width: int) -> list[str]:
    line = line.replace("\ufeff", "").strip(" \n").lstrip("#% ").removeprefix("//")
    ways = [split(line, delimiter)]
    if delimiter == _SPACES:  # Names may have spaces in them too.
        patterns = (r"\s+(?![\s(\[])", r"\s{2,}", r"(?<=[)\]])\s+", r"\s*,\s*")
        ways += [re.split(pattern, line.strip()) for pattern in patterns if len(line) < 10_000]
    names = [name.strip(" \t\"'\u00a0") for name in next((way for way in ways if len(way) == width), ways[0])]
    while len(names) > width and not names[-1]:
        names.pop()
    return names[: limits.COLUMNS]


def _rate(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line[:200]):
            rate = float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
            return rate if 1e-3 < rate < 1e6 else None
    return None
