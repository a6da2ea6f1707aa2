"""Put the chosen columns on the gyro's times and into SI units, and note what had to be inferred."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.estimation.inputs.sources import Stream
from quat_filters.numerics import Array
from quat_filters.recordings.checks import physics
from quat_filters.recordings.flags.choices import INPUTS, Choices
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.flags.units import ZERO_CELSIUS, factor
from quat_filters.recordings.recording import Origin, Recording, Reference
from quat_filters.recordings.reference import interpolate, reference_from
from quat_filters.recordings.tables import unstated_units
from quat_filters.recordings.tables.clock import Times, time_columns, times_of
from quat_filters.recordings.tables.columns.navigation import navigation_rows
from quat_filters.recordings.tables.columns.sensors import Sensor

_OTHER_CLOCK = 10.0  # s


class Assembly:
    def __init__(self, path: Path, chosen: dict[str, Sensor], choices: Choices, has_several_tables: bool) -> None:
        self._path, self._chosen, self._choices, self._with_file = path, chosen, choices, has_several_tables
        self._units: dict[str, str] = {}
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
        gyro = np.asarray(self._chosen["gyro"].values()[self._rows])
        accel = self._accel(gyro)
        streams = {name: stream for name in INPUTS if name in self._chosen and (stream := self._stream(name))}
        reference = self._reference()
        self._scale_gyro(gyro, accel, streams.get("mag"), reference)
        if self._times.unit or self._choices.rate:
            self._units["time"] = self._times.unit or "s"
        if self._notes:
            warn(f"{self._path}: {'; '.join(self._notes)}.")
        names = {INPUTS[name]: self._chosen[name].spelt(self._with_file) for name in streams}
        names = {INPUTS["imu"]: self._chosen["gyro"].spelt(self._with_file), **names}
        origin = Origin(names, stamps=self._times.stamps, units=self._units)
        return Recording(self._times.t, gyro, accel, {INPUTS[x]: streams[x] for x in streams}, reference, {}, origin)

    def _series(self, sensor: Sensor) -> tuple[Array, Array, Array | None]:
        """Return a sensor's times and values, and, if it shares the gyro's file, how many samples precede each."""
        rows, is_beside = _filled_rows(sensor), sensor.table is self._chosen["gyro"].table
        before = (np.cumsum(self._rows) - self._rows)[rows] if is_beside else None
        same_clock = time_columns(sensor, self._choices) == time_columns(self._chosen["gyro"], self._choices)
        if before is not None and same_clock and self._rows[rows].all():
            return self._times.t[before], sensor.values()[rows], before
        if before is not None and sensor.roles:  # A receiver's own time is rarely the logger's.
            return self._own_or_row_times(sensor, rows, before), sensor.values()[rows], before
        times: Times = times_of(sensor, rows, self._choices, self._times.unit)
        if self._choices.rate and not is_beside and abs(len(times.t) / len(self._times.t) - 1) > 0.01:
            raise InputError(f"{sensor.table.path} has another rate than the gyro, so --rate cannot time it.")
        return times.t, sensor.values()[rows], before

    def _own_or_row_times(self, sensor: Sensor, rows: Array, before: Array) -> Array:
        of_rows = np.asarray(self._times.t[before.clip(0, len(self._times.t) - 1)])
        try:
            own = times_of(sensor, rows, self._choices, self._times.unit).t
        except InputError:
            return of_rows
        return own if not self._choices.rate and np.median(abs(own - of_rows)) < _OTHER_CLOCK else of_rows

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

    def _accel(self, gyro: Array) -> Array:
        sensor = self._chosen["accel"]
        accel = self._at_gyro_times(sensor)
        if "gravity" in self._chosen and sensor.merit <= 0 and not _empty_column(self._chosen["gravity"]):
            gravity = self._at_gyro_times(self._chosen["gravity"])
            same_unit = self._chosen["gravity"].units == sensor.units
            if same_unit and physics.typical_length(accel) < 0.7 * physics.typical_length(gravity):
                accel += gravity
                self._notes.append("the accel had gravity taken out, which is added back from the gravity columns")
        units = self._stated(sensor) or self._inferred(
            "accel", *unstated_units.accel_unit(sensor, self._times.t, gyro, accel)
        )
        self._scale("accel", accel, units)
        if "accel" not in self._choices.units:
            sign, remark = unstated_units.accel_sign(sensor, accel, units[0])
            self._notes += filter(None, [remark])
            self._units["accel"] = "-" * (sign < 0) + units[0]
            accel *= sign
        return accel

    def _scale_gyro(self, gyro: Array, accel: Array, field: Stream | None, reference: Reference | None) -> None:
        sensor, t = self._chosen["gyro"], self._times.t
        if not (units := self._stated(sensor)):
            if gyro.any():
                unit, reason = unstated_units.gyro_unit(sensor, t, gyro, accel, field, reference)
                self._scale("gyro", gyro, self._inferred("gyro", unit, reason))
            return
        self._scale("gyro", gyro, units)
        if (tick := self._times.unit) and not self._is_unix_time():
            scale = physics.gyro_scale(t, gyro, accel)
            if scale and not 0.4 < scale < 2.5 and physics.gyro_unit(scale) != "deg/s":
                seconds = 10 ** round(np.log10(scale * factor("time", tick)))
                if abs(seconds / factor("time", tick) / scale - 1) < 0.3:
                    raise Question(
                        f"{self._path} does not give the unit of its time, and with {tick} the sensor turns "
                        f"{scale:.3g} times as far as its gyro says. --unit time takes the seconds in a tick.",
                        *("--unit", f"time={seconds:g}"),
                    )

    def _inferred(self, name: str, unit: str, reason: str) -> list[str]:
        self._notes.append(f"the {name} is taken to be in {unit}, {reason} (--unit {name}=UNIT)")
        return [unit]

    def _scale(self, name: str, values: Array, units: list[str]) -> None:
        values *= [factor(name, unit) for unit in units]
        self._units[name] = units[0]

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
        sensor, (t, values, before) = self._chosen[name], series
        if sensor.roles:
            return self._navigation(sensor, t, values, before)
        units = self._stated(sensor)
        if name == "temperature":
            values -= ZERO_CELSIUS[units[0] if units else "C"]
        elif not units and (unit := physics.field_unit(values)):
            units = self._inferred(name, unit, "from the Earth's field")
        elif not units and (unit := sensor.table.logger.units.get(name)):
            units = self._inferred(name, unit, f"as {sensor.table.logger.name} has it")
        elif not units:
            self._notes.append("the mag keeps its own scale, as only its direction counts (--unit mag=UNIT)")
        if units:
            self._scale(name, values, units)
        return Stream(t, values, before)

    def _navigation(self, sensor: Sensor, t: Array, values: Array, before: Array | None) -> Stream | None:
        name, columns = sensor.quantity, sensor.spelt(self._with_file)
        try:
            rows, values, unit = navigation_rows(sensor, t, values, self._choices.units.get(name))
        except InputError as error:
            self._notes.append(f"{columns} is left out, as {error}")
            return None
        self._units[name] = unit
        if name not in self._choices.columns or (unit and name not in self._choices.units):
            self._notes.append(
                f"{columns} is taken as the {name} input{f', in {unit}' * bool(unit)} (--columns {name}=none)"
            )
        return Stream(t[rows], values[rows], None if before is None else before[rows]) if rows.any() else None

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
