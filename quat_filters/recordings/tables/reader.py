"""A table, or a folder with a table for each sensor, as a recording."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.numerics import Array
from quat_filters.recordings.reading import physics
from quat_filters.recordings.reading.choices import NONE, Choices
from quat_filters.recordings.reading.reference import interpolate, reference_from
from quat_filters.recordings.reading.units import ZERO_CELSIUS, factor
from quat_filters.recordings.recording import Origin, Progress, Recording, Reference, warn
from quat_filters.recordings.tables import sensors
from quat_filters.recordings.tables.clock import Times, time_columns, times_of
from quat_filters.recordings.tables.sensors import Sensor
from quat_filters.recordings.tables.table import Table
from quat_filters.recordings.writing.csv_file import COLUMNS as OWN_COLUMNS

_SUFFIXES = (".csv", ".tsv", ".txt", ".log", ".dat", ".tab")
_STREAMS = {"mag": Source.MAGNETOMETER, "temperature": Source.TEMPERATURE}
_PHONE_APP = re.compile(r"seconds.elapsed|sincereboot|accelerometeracceleration", re.IGNORECASE)


def read_tables(path: Path, choices: Choices, progress: Progress) -> Recording:
    tables = _tables_in(path) if path.is_dir() else [Table(path, path.name)]
    if "time" in choices.columns and choices.columns["time"].lower() != NONE:
        having = [table for table in tables if sensors.find_column(table, choices.columns["time"]) is not None]
        sensors.named("time", having[:1] or tables, choices.columns["time"])
    given = {**choices.columns, "quat": choices.reference}
    chosen: dict[str, Sensor] = {}
    for name in ("gyro", "accel", "gravity", *_STREAMS, "quat"):
        if sensor := sensors.choose(name, tables, given.get(name), chosen.get("gyro")):
            chosen[name] = sensor
    if missing := [name for name in ("gyro", "accel") if name not in chosen]:
        raise InputError(_not_found(path, tables, missing))
    _read(chosen.values(), choices, progress)
    with np.errstate(all="ignore"):  # The estimator judges what is not finite.
        return _Assembly(path, chosen, choices).recording()


def _tables_in(folder: Path) -> list[Table]:
    """Return a folder's tables, without notes and our own results. If none has a gyro, look one level down."""
    tables: list[Table] = []
    for pattern in ("*", "*/*"):
        for file in sorted(folder.glob(pattern)):
            label = file.relative_to(folder).as_posix()
            if (
                file.suffix.lower() in _SUFFIXES
                and file.is_file()
                and not re.search(r"(^|/)(\.|readme)", label.lower())
            ):
                with suppress(InputError):
                    tables.append(Table(file, label))
        tables = [table for table in tables if tuple(table.names) != OWN_COLUMNS]
        if sensors.candidates("gyro", tables):
            break
    if not tables:
        raise InputError(
            f"{folder} holds no bag and no table of numbers ({', '.join(_SUFFIXES)}). Name the log itself."
        )
    return tables


def _not_found(path: Path, tables: list[Table], missing: list[str]) -> str:
    flags = " ".join(f"--columns {name}={'FILE:' * (len(tables) > 1)}X,Y,Z" for name in missing)
    names = ", ".join(table.label for table in tables) if len(tables) > 1 else ", ".join(filter(None, tables[0].names))
    has = f"It has {names:.400}." if names else f"It has {len(tables[0].names)} columns and no header."
    folder = " If each sensor has its own file, give the folder." if path.is_file() and names else ""
    wanted = " or the ".join(missing)
    return f"No columns in {path} are named as the {wanted}. {has} Give names or numbers: {flags}.{folder}"


def _read(chosen: Iterable[Sensor], choices: Choices, progress: Progress) -> None:
    wanted: dict[Table, tuple[set[int], set[int]]] = {}
    for sensor in chosen:
        columns, times = wanted.setdefault(sensor.table, (set(), set()))
        columns.update(sensor.columns)
        times.update(time_columns(sensor, choices))
    for done, (table, (columns, times)) in enumerate(wanted.items()):
        table.read(columns, times, lambda share, done=done: progress((done + share) / len(wanted)))  # type: ignore[misc]


class _Assembly:
    """Puts the sensors on the gyro's times and into SI units, and notes what it had to infer."""

    def __init__(self, path: Path, chosen: dict[str, Sensor], choices: Choices) -> None:
        self._path, self._chosen, self._choices = path, chosen, choices
        self._notes: list[str] = []
        gyro = chosen["gyro"]
        for sensor in (gyro, chosen["accel"]):
            if name := _empty_column(sensor):
                raise InputError(f"Column '{name}' of {sensor.table.path} holds no numbers. Choose with --columns.")
        self._rows = _filled_rows(gyro)
        written = self._rows | gyro.table.written[gyro.columns[0]]
        if written.sum() < 1.1 * self._rows.sum():  # A rare NaN is a bad sample. Many mark another sensor's rows.
            self._rows = written
        self._times = times_of(gyro, self._rows, choices)
        self._notes += filter(None, [self._times.note])

    def recording(self) -> Recording:
        accel = self._accel()
        streams = {source: stream for name, source in _STREAMS.items() if (stream := self._stream(name))}
        gyro = self._gyro(accel, streams.get(Source.MAGNETOMETER))
        reference = self._reference()
        if self._notes:
            warn(f"{self._path}: {'; '.join(self._notes)}.")
        sources = {Source.IMU: "gyro"} | {source: name for name, source in _STREAMS.items() if source in streams}
        names = {source: self._chosen[name].spelt(self._path.is_dir()) for source, name in sources.items()}
        return Recording(self._times.t, gyro, accel, streams, reference, {}, Origin(names, stamps=self._times.stamps))

    def _series(self, sensor: Sensor) -> tuple[Array, Array, Array | None]:
        """Return a sensor's times and values, and, if it shares the gyro's file, how many samples precede each."""
        rows, is_beside = _filled_rows(sensor), sensor.table is self._chosen["gyro"].table
        before = (np.cumsum(self._rows) - self._rows)[rows] if is_beside else None
        same_clock = time_columns(sensor, self._choices) == time_columns(self._chosen["gyro"], self._choices)
        if before is not None and same_clock and self._rows[rows].all():
            return self._times.t[before], sensor.values()[rows], before
        times: Times = times_of(sensor, rows, self._choices, self._times.unit)
        if self._choices.rate and not is_beside and abs(len(times.t) / len(self._times.t) - 1) > 0.01:
            raise InputError(f"{sensor.table.path} has another rate than the gyro, so --rate cannot time it.")
        return times.t, sensor.values()[rows], before

    def _at_gyro_times(self, sensor: Sensor) -> Array:
        if sensor.table is self._chosen["gyro"].table and _filled_rows(sensor)[self._rows].mean() > 0.9:
            return np.asarray(sensor.values()[self._rows])
        t, values, _ = self._series(sensor)
        if np.array_equal(t, self._times.t):
            return values
        values = interpolate(t, values, self._times.t)
        if np.isnan(values).all():
            raise InputError(
                f"The times of {sensor.spelt(True)} do not overlap the gyro's. Choose with --columns time=."
            )
        self._notes.append(f"the {sensor.quantity} is interpolated to the gyro's times")
        return values

    def _stated(self, sensor: Sensor) -> list[str] | None:
        """Return each column's unit, if the user or the header gives it."""
        if given := self._choices.units.get(sensor.quantity):
            return [given]
        known = next(filter(None, sensor.units), None)
        return [unit or known for unit in sensor.units] if known else None

    def _accel(self) -> Array:
        sensor = self._chosen["accel"]
        accel = self._at_gyro_times(sensor)
        if "gravity" in self._chosen and sensor.merit <= 0 and not _empty_column(self._chosen["gravity"]):
            gravity = self._at_gyro_times(self._chosen["gravity"])
            same_unit = self._chosen["gravity"].units == sensor.units
            if same_unit and physics.typical_length(accel) < 0.7 * physics.typical_length(gravity):
                accel += gravity
                self._notes.append("the accel had gravity taken out, which is added back from the gravity columns")
        units = self._stated(sensor)
        if not units:
            if not (unit := physics.accel_unit(accel)):
                raise InputError(
                    f"{self._path} does not give the accelerometer's unit, and its readings, of length "
                    f"{physics.typical_length(accel):.3g}, are not gravity's in a usual one. Give it with "
                    "--unit accel=m/s^2, g, or the m/s^2 of one count."
                )
            units = [unit]
            self._notes.append(f"the accel is taken to be in {unit}, from gravity's length (--unit accel=UNIT)")
        accel *= [factor("accel", unit) for unit in units]
        return accel if "accel" in self._choices.units else self._upright(sensor, accel, units[0])

    def _upright(self, sensor: Sensor, accel: Array, unit: str) -> Array:
        """Settle the sign. iOS reads -1 g upward at rest, which no motion tells from a sensor that is upside down."""
        is_phone = any(map(_PHONE_APP.search, sensor.table.names))
        if is_phone and unit == "g":
            self._notes.append("it is negated, as a phone that logs in g runs iOS (--unit accel=g leaves it)")
            return -accel
        if (is_phone or unit == "g") and np.mean(accel[:, 2] < -factor("accel", "g") / 2) > 0.5:
            doubt = f"z reads downward: give --unit accel=-{unit} if the log has the sign of iOS"
            if unit == "g" and not any(sensor.units):
                raise InputError(f"In {self._path}, {doubt}, or --unit accel=g if the sensor was upside down.")
            self._notes.append(f"the sensor is taken to be upside down, as {doubt}")
        return accel

    def _gyro(self, accel: Array, field: Stream | None) -> Array:
        sensor, t = self._chosen["gyro"], self._times.t
        gyro = np.asarray(sensor.values()[self._rows])
        if units := self._stated(sensor):
            gyro *= [factor("gyro", unit) for unit in units]
            scale = physics.gyro_scale(t, gyro, accel) if self._times.unit and not self._is_unix_time() else None
            if scale and not 0.4 < scale < 2.5 and not 0.6 < scale / factor("gyro", "deg/s") < 1.6:
                raise InputError(
                    f"{self._path} does not give the unit of its time, and with {self._times.unit} the sensor turns "
                    f"{scale:.3g} times as far as its gyro says. Give the seconds in a tick: --unit time=NUMBER."
                )
            return gyro
        if not gyro.any():
            return gyro
        directions = [accel, interpolate(field.t, field.values, t)] if field else [accel]
        if not (unit := physics.gyro_unit(t, gyro, directions)):
            raise InputError(
                f"{self._path} does not give the gyro's unit, and the motion in it does not settle that. "
                "Give it with --unit gyro=rad/s, deg/s, or the rad/s of one count."
            )
        self._notes.append(f"the gyro is taken to be in {unit}, from how the sensor turns (--unit gyro=UNIT)")
        gyro *= factor("gyro", unit)
        return gyro

    def _is_unix_time(self) -> bool:
        return bool(np.nanmedian(self._times.t) > 9e8)

    def _optional(self, name: str) -> tuple[Array, Array, Array | None] | None:
        """Return the series of a sensor that the estimate can do without."""
        if name not in self._chosen:
            return None
        if column := _empty_column(self._chosen[name]):
            self._notes.append(f"'{column}' holds no numbers, so that sensor is left out")
            return None
        try:
            return self._series(self._chosen[name])
        except InputError:
            self._notes.append(f"{self._chosen[name].spelt(True)} is left out, as it has no usable time")
            return None

    def _stream(self, name: str) -> Stream | None:
        if not (series := self._optional(name)):
            return None
        (t, values, before), units = series, self._stated(self._chosen[name])
        if name == "temperature":
            values -= ZERO_CELSIUS[units[0] if units else "C"]
        elif not units and (unit := physics.field_unit(values)):
            units = [unit]
            self._notes.append(f"the mag is taken to be in {unit}, from the Earth's field (--unit mag=UNIT)")
        elif not units:
            self._notes.append("the mag keeps its own scale, as only its direction counts (--unit mag=UNIT)")
        values *= [factor(name, unit) for unit in units] if units else 1.0
        return Stream(t, values, before)

    def _reference(self) -> Reference | None:
        reference = None
        if series := self._optional("quat"):
            kind = f"the quaternion in {self._chosen['quat'].table.label}"
            reference = reference_from(series[1], kind, series[0], self._times.t)
        if reference is None and "quat" in self._chosen and self._choices.reference:
            raise InputError(f"--reference {self._choices.reference} holds no unit quaternions at the gyro's times.")
        return reference


def _filled_rows(sensor: Sensor) -> Array:
    """Return which rows hold this sensor. In an export of several topics, the others' rows are empty."""
    return np.asarray(np.logical_or.reduce([~np.isnan(sensor.table.values[column]) for column in sensor.columns]))


def _empty_column(sensor: Sensor) -> str | None:
    return next((sensor.table.name(x) for x in sensor.columns if np.isnan(sensor.table.values[x]).all()), None)
