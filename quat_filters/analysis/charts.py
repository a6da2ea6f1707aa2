"""What the plots of a comparison show, whether they become a picture or a page."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quat_filters.analysis.comparison import Comparison, Run
from quat_filters.analysis.maps import field_unit
from quat_filters.analysis.signals import calibrated_field, resample, spans_of, usable
from quat_filters.analysis.trust import AID_NAMES
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.replay.feeding import arrivals

_LARGEST_RATIO = 10.0  # More would flatten the rest of its chart.
REFERENCE = -1  # in place of a run's number
# Okabe and Ito's colours, which colour-blind readers can tell apart, and then others.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
_COLOURS += ["#9455b5", "#a0622d", "#9a9a00", "#e7298a", "#00838f"]


@dataclass(frozen=True)
class Line:
    run: int
    values: Array
    band: Array | None = None  # is shaded on both sides of zero
    left_out: Sequence[tuple[float, float]] = ()  # the spells in which an aid was heard and not used


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    lines: list[Line]
    wraps: bool = False  # Its values are angles, which run on past 180.
    limit: float | None = None  # Its values are never negative, and should stay below this.
    top: float | None = None  # Higher values are cut off, so that a wide start does not flatten the rest.


@dataclass(frozen=True)
class Charts:
    t: Array
    rows: list[list[Chart]]  # attitude, error and bias, each for three axes
    field: list[Chart]  # what the compass read, as the first run has it calibrated
    aids: list[Chart]

    @classmethod
    def of(cls, recording: Recording, comparison: Comparison, most_points: int) -> Charts:
        size = 1 if len(comparison.t) <= most_points else math.ceil(2 * len(comparison.t) / most_points)

        def thinned(radians: Array) -> Array:
            return np.asarray(np.degrees(thin(radians, size)))

        def row(titles: list[str], unit: str, lines: list[Line], *, wraps: bool = False) -> list[Chart]:
            return [
                Chart(title, unit, [_column(line, axis) for line in lines], wraps) for axis, title in enumerate(titles)
            ]

        runs = dict(enumerate(verdict.run for verdict in comparison.verdicts))
        attitudes = {} if comparison.reference is None else {REFERENCE: comparison.reference}
        attitudes |= {number: run.result.quat for number, run in runs.items()}
        guide = _unwrapped(
            next((x for x in (run.result.quat for run in runs.values()) if np.isfinite(x).any()), attitudes[0])
        )
        angles = [Line(run, thinned(_beside(guide, quat))) for run, quat in attitudes.items()]
        biases = [Line(number, thinned(run.result.gyro_bias)) for number, run in runs.items()]

        what, errors = "Difference about {}" if comparison.reference is None else "Error about {}, with 3 sigma", []
        for number, verdict in enumerate(comparison.verdicts):
            if verdict.error is not None:
                band = None if comparison.reference is None else thinned(3 * verdict.run.sigma)
                errors.append(Line(number, thinned(verdict.error), band))
        if not errors:
            what, errors = "3 sigma about {}", [Line(number, thinned(3 * run.sigma)) for number, run in runs.items()]
        rows = [
            row(["Roll", "Pitch", "Yaw"], "deg", angles, wraps=True),
            row([what.format(axis) for axis in "xyz"], "deg", errors),
            row([f"Gyro bias {axis}" for axis in "xyz"], "deg/s", biases),
        ]
        if what.startswith("3 sigma"):
            rows[1] = [replace(chart, top=_usual_top(chart)) for chart in rows[1]]
        field = list(_field_charts(recording, runs[0], size))
        return cls(thin(comparison.t[:, None], size)[:, 0], rows, field, list(_aid_charts(comparison, size)))


def colour(run: int) -> str:
    return "#888888" if run == REFERENCE else _COLOURS[run % len(_COLOURS)]


def thin(rows: Array, size: int) -> Array:
    """Keep, of every `size` rows, each column's lowest and highest value in their order, so that no peak is lost."""
    if size == 1:
        return rows
    groups = np.pad(rows, ((0, -len(rows) % size), (0, 0)), "edge").reshape(-1, size, rows.shape[1])
    unknown = np.isnan(groups)
    lowest, highest = (
        np.where(unknown, np.inf, groups).argmin(axis=1),
        np.where(unknown, -np.inf, groups).argmax(axis=1),
    )
    chosen = np.sort(np.stack([lowest, highest], axis=1), axis=1)
    return np.take_along_axis(groups, chosen, axis=1).reshape(-1, rows.shape[1])


def _field_charts(recording: Recording, run: Run, size: int) -> Iterator[Chart]:
    stream = recording.streams.get(Source.MAGNETOMETER)
    if stream is None or not (is_usable := usable(Source.MAGNETOMETER, stream)).any():
        return
    # Each sample shows the latest reading that had arrived.
    latest = np.searchsorted(arrivals(stream, recording.t)[is_usable], np.arange(len(recording.t)), "right") - 1
    field = calibrated_field(stream.values[is_usable], run.settings.calibration)
    unit, factor = field_unit(field)
    field = np.where(latest[:, None] < 0, np.nan, field[latest])
    east, north, _ = batch.rotate(run.sensor_attitude(), field).T
    values = np.column_stack([factor * np.linalg.norm(field, axis=1), np.degrees(np.arctan2(east, north))])
    strength, direction = thin(values, size).T
    yield Chart("Strength of the field", unit, [Line(0, strength)])
    yield Chart("The field's direction, east of the estimate's north", "deg", [Line(0, direction)], wraps=True)


def _aid_charts(comparison: Comparison, size: int) -> Iterator[Chart]:
    t, charts = comparison.t, defaultdict(list)
    for number, verdict in enumerate(comparison.verdicts):
        for name, aid in verdict.run.result.aids.items():
            if not np.isfinite(aid.test_ratio).any():  # It was never tested, so its chart would be empty.
                continue
            is_left_out = thin((np.isfinite(aid.test_ratio) & ~aid.used)[:, None] * 1.0, size)[:, 0] > 0
            times = thin(t[:, None], size)[:, 0].tolist()
            spells = [(times[spell.start], times[spell.stop - 1]) for spell in spans_of(is_left_out)]
            ratio = thin(np.minimum(aid.test_ratio, _LARGEST_RATIO)[:, None], size)[:, 0]
            charts[name].append(Line(number, ratio, left_out=spells))
    for name, lines in charts.items():
        yield Chart(f"Test ratio of {AID_NAMES.get(name, name)}", "", lines, limit=1.0)


def _unwrapped(quat: Array) -> Array:
    """Return roll, pitch and yaw that run on past 180 deg, and across the rows without an attitude."""
    rows = np.arange(len(quat))
    if not (known := np.isfinite(quat[:, 0])).any():
        return np.zeros((len(quat), 3))
    angles = np.unwrap(batch.to_euler(quat[known]), axis=0)
    turns = np.round(np.median(angles, axis=0) / math.tau - 0.1)  # Upside down is always about +180 deg.
    return resample(rows[known], angles - math.tau * turns, rows)


def _beside(guide: Array, quat: Array) -> Array:
    """Return an attitude's angles in the same turn as the guide's. A steady difference, even of 180 deg, is whole."""
    difference = batch.to_euler(quat) - guide
    usual = np.angle(np.nansum(np.exp(1j * difference[::10]), axis=0))
    return np.asarray(guide + usual + batch.wrap(difference - usual))


def _usual_top(chart: Chart) -> float | None:
    values = np.concatenate([line.values[np.isfinite(line.values)] for line in chart.lines])
    return 4 * float(np.quantile(values, 0.95)) if len(values) else None


def _column(line: Line, axis: int) -> Line:
    return Line(line.run, line.values[:, axis], None if line.band is None else line.band[:, axis])
