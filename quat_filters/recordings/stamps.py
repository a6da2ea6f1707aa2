"""`run --at`: the times at which an attitude is wanted, from a topic, a file of times or a folder of stamped files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from itertools import takewhile
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.files.kinds import kind_of
from quat_filters.files.text import open_text
from quat_filters.numerics import Array
from quat_filters.recordings.bags.stamps import topic_stamps
from quat_filters.recordings.bags.storage import bag_files
from quat_filters.recordings.tables.columns.meanings import meaning
from quat_filters.recordings.tables.formats import cells
from quat_filters.recordings.tables.formats.layout import is_comment, lines_of, split
from quat_filters.recordings.tables.formats.text import SUMMARIES

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_STAMPED_NAME = re.compile(r"\D*(\d{9,}(\.\d+)?)(\.[a-z]\w*)+", re.IGNORECASE)  # Shorter numbers count frames.
_FRACTION = re.compile(r"(nanosec|nsecs?)$")


def read_stamps(source: str, log: Path, t: Array) -> Array:
    """Return the times in ns. `source` is a file, a folder, `BAG:TOPIC`, or a topic of the log whose times are `t`."""
    if not len(t := t[np.isfinite(t)]):
        raise InputError(f"--at: {log} has no valid times.")
    bag, _, topic = source.rpartition(":")
    if Path(source).exists() and not _is_bag(Path(source)):
        return _in_nanoseconds(source, *(_of_folder if Path(source).is_dir() else _of_file)(Path(source)), t)
    if _is_bag(Path(source)):
        raise InputError(f"--at: {source} is a bag. Name its topic too, as in {source}:/points.")
    if not _is_bag(Path(bag or log)):
        raise InputError(f"--at: there is no file {source}, and {bag or log} is no bag that could have such a topic.")
    stamps = topic_stamps(Path(bag or log), topic)
    if not _overlap(stamps / 1e9, t):
        raise _apart(source, stamps / 1e9, t)
    return stamps


def _is_bag(path: Path) -> bool:
    return bool(bag_files(path)) if path.is_dir() else path.is_file() and kind_of(path) == "bag"


def _of_folder(folder: Path) -> tuple[list[Decimal], str | None]:
    names = (_STAMPED_NAME.fullmatch(file.name) for file in folder.iterdir() if not file.name.startswith("."))
    if not (times := sorted(Decimal(name[1]) for name in names if name)):
        raise InputError(f"--at: no file in {folder} is named after its time, as 1700000000.25.png is.")
    return times, None


def _of_file(path: Path) -> tuple[list[Decimal], str | None]:
    """Return the times in the column that a header names as the time, or else in the first; and any unit."""
    if path.is_file() and kind_of(path) != "text":
        raise InputError(f"--at: {path} is not a text file. Save its times as CSV.")
    with open_text(path) as file:
        lines = [(number, line) for number, line in enumerate(lines_of(file, path), 1) if line.strip(' \t\n,;"\0\x1a')]
    last = next((line for _, line in reversed(lines) if _looks_timed(line)), "")
    delimiter = next((mark for mark in "\t;|," if mark in last), " ")
    start, names = _header([line for _, line in lines], delimiter, len(_cells(last, delimiter)))
    if delimiter == "," and len(names) < 2 and re.fullmatch(r"\d+,\d+", last.strip()):
        raise InputError(f"--at: in {path}, {last.strip()} may be one number or two. Use a decimal point, or a header.")
    column, fraction = _time_columns(names)
    times, skipped = [], []
    for number, line in lines[start:]:
        row = _cells(line, delimiter)
        row += [""] * (len(names) + 1 - len(row))
        time, nanoseconds = _time(row[column]), Decimal(0) if fraction is None else _time(row[fraction])
        if time is not None and nanoseconds is not None and row[0].strip().lower() not in SUMMARIES:
            times.append(time + nanoseconds / 10**9)
        elif not is_comment(line):
            skipped.append(number)
    if not times:
        raise InputError(f"--at: {path} has no times. Write one on each line, or in a column named time.")
    if skipped:
        warn(f"{path}: skipped {len(skipped)} lines without a time, the first at line {skipped[0]}.")
    return times, meaning(names[column]).unit if column < len(names) else None


def _header(lines: Sequence[str], delimiter: str, width: int) -> tuple[int, list[str]]:
    """Return the line after the header, and its names. Of the lines above the times, one that names a time is best."""
    above = list(takewhile(lambda line: not _looks_timed(line), lines))
    rows = {at + 1: [name.strip() for name in _cells(line.lstrip("#% "), delimiter)] for at, line in enumerate(above)}
    headers = [(start, names) for start, names in rows.items() if len(names) == width]
    timed = [(start, names) for start, names in headers if any(meaning(name).quantity == "time" for name in names)]
    return [*timed, *headers[-1:], (len(above), [])][0]


def _looks_timed(line: str) -> bool:
    """Whether a line is a row, in which some cell is a time. A title or a header has none."""
    return not is_comment(line) and any(
        _time(cell) is not None for cell in re.split(r"[\t;|,]|(?<=\d) ", line, maxsplit=20)
    )


def _cells(line: str, delimiter: str) -> list[str]:
    return [line] if delimiter == " " and cells.moment(line.strip()) is not None else split(line, delimiter)


def _time_columns(names: Sequence[str]) -> tuple[int, int | None]:
    """Return the column of the time, of which a header's stamp is the best, and any of its nanoseconds."""
    stems = {column: found.stem for column, name in enumerate(names) if (found := meaning(name)).quantity == "time"}
    column = min(stems, key=lambda each: ("header" not in stems[each], bool(_FRACTION.search(stems[each]))), default=0)
    is_whole = re.search("secs?$", stems.get(column, "")) and not _FRACTION.search(stems[column])
    return column, next((each for each in stems if is_whole and _FRACTION.search(stems[each])), None)


def _time(cell: str) -> Decimal | None:
    """Decimal keeps every nanosecond of a Unix time, which a float does not."""
    if ":" in cell:
        value = cells.moment(cell.strip())
        return None if value is None else Decimal(repr(value))
    try:
        number = Decimal(unicodedata.normalize("NFKC", cell).strip(" \t\n\"'=").replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() and number.adjusted() < 20 else None


def _in_nanoseconds(source: str, times: Sequence[Decimal], unit: str | None, t: Array) -> Array:
    """Unless a header states it, the unit is that in which the times best cover the log's."""
    values = np.array(times, float)
    units = [unit] if unit in _NANOSECONDS else list(_NANOSECONDS)
    overlaps = {name: _overlap(values * _NANOSECONDS[name] / 1e9, t) for name in units if name}
    best = max(overlaps, key=lambda name: overlaps[name])
    if not overlaps[best]:
        raise _apart(source, values, t)
    if best not in ("s", unit):
        warn(f"The times in {source} are taken to be in {best}, in which they fit the log's.")
    return np.array([min(max(round(time * _NANOSECONDS[best]), -(2**62)), 2**62) for time in times], np.int64)


def _overlap(times: Array, t: Array) -> float:
    """Return the share of their joint span that both cover, which is above zero if any time lies within the log."""
    first, last = t.min(), t.max()
    if not len(inside := times[(times >= first) & (times <= last)]):
        return 0.0
    return float((np.ptp(inside) + 1e-9) / (max(last, times.max()) - min(first, times.min()) or 1.0))


def _apart(source: str, times: Array, t: Array) -> InputError:
    given = f"from {times.min():.15g} to {times.max():.15g}" if len(times) else "missing"
    return InputError(
        f"--at: no time in {source} lies within the log. They are {given}, and the IMU's are from "
        f"{t.min():.15g} to {t.max():.15g} s. Both must be on one clock."
    )
