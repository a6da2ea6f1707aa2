"""The report's two views from above: where the robot went, and the circle that its compass drew."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.comparison import Run
from quat_filters.analysis.signals import LARGEST_TESLA, Signals, calibrated_field, integral
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import metres_per_radian
from quat_filters.numerics import Array

_MOST_POINTS = 3000


class Track(NamedTuple):
    source: str
    t: Array
    places: Array  # (N, 2) m east and north
    sigma: Array  # rad, of the heading

    @classmethod
    def of(cls, signals: Signals, run: Run, t: Array) -> Track | None:
        """`t` has the times of the run's rows. Return None where no sensor shows any travel."""
        if (fixes := signals.streams.get(Source.FIX)) and (is_a_place := _is_a_place(fixes.values)).any():
            times, degrees = fixes.t[is_a_place], fixes.values[is_a_place, :2]
            angles = batch.wrap(np.radians(degrees - degrees[0]))[:, ::-1]
            source, places = "GNSS fixes", angles * metres_per_radian(degrees[0, 0], 0.0)
        elif velocities := signals.streams.get(Source.VELOCITY):
            times = velocities.t
            source, places = "GNSS velocity", integral(times, velocities.values[:, :2], times)
        elif speeds := signals.streams.get(Source.WHEELS) or signals.streams.get(Source.AIRSPEED):
            times, to_robot = speeds.t, batch.conjugate(batch.from_euler(run.settings.calibration.mounting))
            robot = batch.multiply(run.sensor_attitude()[_rows(t, times)], to_robot)
            velocity = np.nan_to_num(batch.rotate(robot, [1.0, 0.0, 0.0])[:, :2]) * speeds.values[:, :1]
            source, places = "speed and heading", integral(times, velocity * run.settings.estimation.wheel_scale, times)
        else:
            return None
        kept = slice(None, None, math.ceil(len(times) / _MOST_POINTS))
        return cls(source, times[kept], places[kept], run.sigma[_rows(t, times[kept]), 2])


class Rose(NamedTuple):
    """The field's level part, along the robot's heading and to its left. A sound compass draws a circle about zero."""

    unit: str
    t: Array
    configured: Array  # (N, 2)
    fitted: Array | None  # with the calibration that the log gives

    @classmethod
    def of(cls, signals: Signals, run: Run, t: Array, outcome: Outcome) -> Rose | None:
        if not (stream := signals.streams.get(Source.MAGNETOMETER)) or not run.claimed.any():
            return None
        kept = slice(None, None, math.ceil(len(stream.t) / _MOST_POINTS))
        quat = run.sensor_attitude()[_rows(t, stream.t[kept])]
        to_robot = batch.conjugate(
            batch.from_euler(outcome.parameters.get("mounting", run.settings.calibration.mounting))
        )
        levelling = batch.multiply(batch.from_yaw(-batch.to_euler(batch.multiply(quat, to_robot))[:, 2]), quat)
        unit, factor = field_unit(stream.values)

        def level(calibration: Calibration) -> Array:
            field = calibrated_field(stream.values[kept], calibration)
            return np.asarray(factor * batch.rotate(levelling, field)[:, :2])

        fit = outcome.fits.get("mag")
        fitted = level(run.settings.changed(fit.parameters).calibration) if fit and "kept" not in fit.facts else None
        return cls(unit, stream.t[kept], level(run.settings.calibration), fitted)


def field_unit(field: Array) -> tuple[str, float]:
    """Return the unit in which to show these readings, and the factor to it."""
    return ("µT", 1e6) if np.median(np.linalg.norm(field, axis=1)) < LARGEST_TESLA else ("the log's unit", 1.0)


def _is_a_place(fixes: Array) -> Array:
    return np.asarray((abs(fixes[:, 0]) <= 90.0) & fixes[:, :2].any(axis=1))


def _rows(t: Array, times: Array) -> Array:
    return np.asarray(np.minimum(np.searchsorted(t, times), len(t) - 1))
