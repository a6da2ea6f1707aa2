"""The time of a sensor's rows: from stamps in any unit, from dates, or from a counter and a rate."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass

import numpy as np

from quat_filters.numerics import Array
from quat_filters.recordings.checks.stretches import usual_step
from quat_filters.recordings.flags.choices import NONE, Choices
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.flags.units import factor
from quat_filters.recordings.tables.columns.sensors import Sensor, find_column
from quat_filters.recordings.tables.table import Table
from quat_filters.robot.messages import seconds

_UNITS = ("s", "ms", "us", "ns")
_UNIX_TIMES = (9e8, 4e9)  # s: the years 1998 to 2096
_SERIAL_DAYS = (36_000, 72_000)  # the same years, as spreadsheets count them
_SERIAL_1970 = 25_569
_RATES = (4.5, 2200.0)  # Hz. They span less than the factor of 1000 between two units, so at most one unit fits.
_TICKS = {"sampletimefine": 1e-4}  # Xsens's MT series. Its DOT counts microseconds under the same name.
_FRACTION = re.compile(r"(nanosec|nsecs?)$")
_WHOLE = re.compile(r"secs?$")
_OF_SAMPLES = re.compile("sample|seq|packet_?counter")
_MOST_LOST = 0.02
_DAY = 86400


@dataclass(frozen=True)
class Times:
    t: Array
    stamps: Array | None = None  # ns, where the column held whole numbers
    note: str = ""  # what was inferred
    unit: str | None = None  # the inferred one


def time_columns(sensor: Sensor, choices: Choices) -> list[int]:
    """Return the columns that may give a sensor its time, the best first, and then any counter."""
    table, given = sensor.table, choices.columns.get("time")
    counters = [column for column, known in enumerate(table.meanings) if known.quantity == "counter"][:1]
    if given and given.lower() == NONE:
        return []
    if given and (column := find_column(table, given)) is not None:
        return [column]

    def rank(column: int) -> tuple[int, bool, bool]:
        stem = table.meanings[column].stem
        shared = len(os.path.commonprefix([stem, sensor.stem]))  # noqa: RUF071 - `/imu/header/stamp` is the Imu's own.
        shared = len(stem) if stem.startswith("header") else shared
        return -shared if shared > 3 else 0, "header" in stem and shared <= 3, "location" in stem or "gps" in stem

    times = [column for column, known in enumerate(table.meanings) if known.quantity == "time"]
    times = sorted((column for column in times if not _is_fraction(table, column)), key=rank)[:3]
    fractions = [fraction for column in times if (fraction := _fraction_of(table, column)) is not None]
    return times + fractions + counters


def times_of(sensor: Sensor, rows: Array | slice, choices: Choices, likely_unit: str | None = None) -> Times:
    """Return the time of these rows. `likely_unit` is the IMU's, which a slower sensor is taken to share."""
    table = sensor.table
    columns = [column for column in time_columns(sensor, choices) if not _is_fraction(table, column)]
    counter, counter_name = None, ""
    for column in columns:
        values = _unwrapped(table.values[column][rows], column in table.dated)
        if (fraction := _fraction_of(table, column)) is not None and fraction in table.values:
            values = seconds(values, table.values[fraction][rows])
        if not _advances(values):
            continue
        unit = choices.units.get("time") or ("s" if column in table.dated else table.meanings[column].unit)
        counts = table.meanings[column].quantity == "counter" and "time" not in choices.columns
        if counts or (unit is None and _step(values) == 1):
            counter, counter_name = values, table.meanings[column].stem
        elif choices.rate is None:
            return _scaled(table, column, values, "s" if column in table.dated else unit, likely_unit)
    if rate := choices.rate or table.rate:
        return _counted(table, counter, counter_name, len(np.empty(table.rows, bool)[rows]), rate)
    if counter is not None or not columns:
        problem = "has no time column" if counter is None else "counts its samples but does not give their rate"
    elif np.isnan(table.values[columns[0]][rows]).all():
        problem = f"has neither plain numbers nor dates such as 2024-05-17 14:03:20.25 in '{table.name(columns[0])}'"
    else:
        problem = f"has times in '{table.name(columns[0])}' that do not advance; a spreadsheet may have rounded them"
    raise Question(f"{table.path} {problem}. --rate takes the sample rate.", "--rate", "100", blank="HZ")


def _counted(table: Table, counter: Array | None, name: str, count: int, rate: float) -> Times:
    """Time the rows by a rate. A skip in a counter is a lost sample, unless other packets take numbers from it too."""
    if counter is None or count < 2:
        return Times(np.arange(count) / rate)
    steps = np.diff(counter)
    usual = max(float(np.nanmedian(steps)), 1.0)
    skips = float(np.mean(steps != usual))
    if skips and (table.logger.shares_counter or (skips > _MOST_LOST and not _OF_SAMPLES.search(name))):
        return Times(np.arange(count) / rate, note="the rows are taken as evenly spaced, although their numbers skip")
    note = "where the counter skips, samples are taken as lost (--columns time=none spaces the rows evenly)"
    return Times((counter - counter[0]) / usual / rate, note=note if skips else "")


def _scaled(table: Table, column: int, values: Array, unit: str | None, likely_unit: str | None) -> Times:
    note, inferred = "", None
    tick = _TICKS.get(table.meanings[column].stem)
    if unit is None and tick and _step(values) * tick < 1 / _RATES[0]:
        unit = str(tick)
    if unit is None:
        unit = inferred = _infer_unit(table, column, values, likely_unit)
        rate = 1 / (_step(values) * factor("time", unit))
        note = f"'{table.name(column)}' is taken to be in {unit}, which gives {rate:.4g} Hz (--unit time=UNIT)"
    if unit == "serial days":
        values = values - _SERIAL_1970
    nanoseconds = factor("time", unit) * 1e9
    is_whole = values.dtype.kind == "i" and abs(nanoseconds - round(nanoseconds)) < 1e-6 < nanoseconds
    if is_whole and values.min() >= 0 and (float(values.max()) + 1) * nanoseconds < 2**31 * 1e9:
        stamps = values * round(nanoseconds)
        return Times(seconds(*np.divmod(stamps, 10**9)), stamps, note, inferred)
    return Times(values * factor("time", unit), None, note, inferred)


def _infer_unit(table: Table, column: int, values: Array, likely_unit: str | None) -> str:
    step, middle = _step(values), float(np.nanmedian(values))
    for unit in _UNITS:
        if _UNIX_TIMES[0] < middle * factor("time", unit) < _UNIX_TIMES[1] and 1e-4 < step * factor("time", unit) < 2:
            return unit
    if _SERIAL_DAYS[0] < middle < _SERIAL_DAYS[1] and step * _DAY < 2:
        return "serial days"
    fitting = (unit for unit in _UNITS if 1 / _RATES[1] <= step * factor("time", unit) <= 1 / _RATES[0])
    if found := likely_unit or next(fitting, None):
        return found
    guess = min(_UNITS, key=lambda unit: abs(math.log(100 * (step or 1) * factor("time", unit))))
    raise Question(
        f"{table.path} does not give the unit of '{table.name(column)}', and its steps of {step:.4g} do not settle "
        "whether it is s, ms, us or ns.",
        *("--unit", f"time={guess}"),
        blank="UNIT",
    )


def _step(values: Array) -> float:
    return usual_step(values[np.isfinite(values)])


def _advances(values: Array) -> bool:
    if len(values) == 1:
        return bool(np.isfinite(values[0]))
    return float(np.mean(values[1:] > values[:-1])) > 0.15 and 0 < _step(values) < np.inf


def _unwrapped(values: Array, is_dated: bool) -> Array:
    """Carry a counter over the end of its bits, and a time of day over midnight."""
    if len(values) < 2 or not (is_dated or values.dtype.kind == "i"):
        return values
    steps, most = np.diff(values), np.fmax.reduce(values, initial=0)
    for period in (3600, _DAY) if is_dated else (2**8, 2**16, 2**32):
        if most < period:
            wraps = steps < -0.97 * period
            return values + period * np.concatenate([[0], np.cumsum(wraps)]) if wraps.any() else values
    return values


def _fraction_of(table: Table, column: int) -> int | None:
    """Return the column of nanoseconds that goes with one of whole seconds, as in a ROS stamp."""
    stem = table.meanings[column].stem
    if not _WHOLE.search(stem) or _FRACTION.search(stem):
        return None
    others = (other for other, known in enumerate(table.meanings) if _FRACTION.search(known.stem))
    return next((x for x in others if _FRACTION.sub("", table.meanings[x].stem) == _WHOLE.sub("", stem)), None)


def _is_fraction(table: Table, column: int) -> bool:
    return bool(_FRACTION.search(table.meanings[column].stem)) and any(
        _fraction_of(table, other) == column for other in range(len(table.names))
    )
