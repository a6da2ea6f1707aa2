"""A cell's text as a number, as programs and spreadsheets of any locale write it."""

from __future__ import annotations

import calendar
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from quat_filters.numerics import Array

_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "nan", "nil"}

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\0": None})
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_NEGATIVE = re.compile(r"\((\d.*)\)|(\d.*)-")  # as accountants write it
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[t _,]+")
_CLOCK = re.compile(
    r"(?<![\d:])(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)


def number(cell: str, decimal: str) -> float | None:
    """Return a cell's number, NaN if it is left out, or None if it is other text."""
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY).strip(" \t\"'=")
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if text.lower() in _MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[^-0-9{decimal}]", "", text)
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return None


def moment(cell: str) -> float | None:
    """Return a date and time in seconds since 1970, or None. With no zone it is taken as UTC.

    Unless the year comes first, 01/02 may be either month, so only the time of day is taken.
    """
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY).strip(" \t\"'").lower()[:60]
    if not (clock := _CLOCK.search(text)):
        return None
    hour, minute, second, fraction, half, sign, zone_hour, zone_minute = clock.groups()
    if hour is None and clock.start():  # After a date, 14:05 has lost its seconds.
        hour, minute, second = minute, second, "0"
    hours = int(hour) % 12 + 12 * (half == "pm") if half and hour else int(hour or 0)
    whole = 3600 * hours + 60 * int(minute) + int(second)
    if sign:
        whole -= int(f"{sign}1") * (3600 * int(zone_hour) + 60 * int(zone_minute or 0))
    if date := _DATE.match(text):
        try:
            whole += calendar.timegm((int(date[1]), int(date[2]), int(date[3]), 0, 0, 0))
        except ValueError:
            return None
    return whole + float(f"0.{fraction or 0}")


def column(cells: Sequence[str], decimal: str, is_time: bool) -> tuple[Array, list[int]]:
    """Return a column's numbers, and the rows whose text is none. Whole stamps stay exact, as integers."""
    if is_time:
        with suppress(ValueError, OverflowError):
            return np.array(list(map(int, cells)), np.int64), []
    with suppress(ValueError):
        if decimal == ".":
            return np.array([float(cell or "nan") for cell in cells]), []
        if "." not in "".join(cells):
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells]), []
    values = [moment(cell) if is_time and ":" in cell else number(cell, decimal) for cell in cells]
    return np.array(values, float), [row for row, value in enumerate(values) if value is None]
