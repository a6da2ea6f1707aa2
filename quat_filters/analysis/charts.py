"""What the plots of a comparison show, whether they become a picture or a page."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quat_filters.analysis.comparison import Comparison
from quat_filters.analysis.signals import resample
from quat_filters.geometry import batch
from quat_filters.numerics import Array

REFERENCE = -1  # in place of a run's number
# Okabe and Ito's colours, which colour-blind readers can tell apart, and then others.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
_COLOURS += ["#9455b5", "#a0622d", "#9a9a00", "#e7298a", "#00838f"]


@dataclass(frozen=True)
class Line:
    run: int
    values: Array
    band: Array | None = None  # is shaded on both sides of zero


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    lines: list[Line]
    wraps: bool = False  # Its values are angles, which run on past 180.


@dataclass(frozen=True)
class Charts:
    t: Array
    rows: list[list[Chart]]  # attitude, error and bias, each for three axes

    @classmethod
    def of(cls, comparison: Comparison, most_points: int) -> Charts:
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
        return cls(thin(comparison.t[:, None], size)[:, 0], rows)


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


def _column(line: Line, axis: int) -> Line:
    return Line(line.run, line.values[:, axis], None if line.band is None else line.band[:, axis])
