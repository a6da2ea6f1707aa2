"""Hard and soft iron (Narayanan 2010, 3.19): by an ellipsoid, or by a compass swing where the body stays level."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from quat_filters.analysis.calibration.arrangements import ARRANGEMENTS, nearest, spelled
from quat_filters.analysis.calibration.axes import Match, match_field
from quat_filters.analysis.calibration.ellipsoid import Ellipsoid, fit_ellipsoid
from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError, axis_changes, listed, rounded
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import (
    Signals,
    field_text,
    finite_median,
    integral,
    is_normalised,
    means,
    resample,
    usual_up,
)
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_FEWEST_READINGS = 30
_SOFT_IRON = 0.08  # what may be expected before the fit
# Each limit is a share of the field, or in a swing of its level part.
_ELLIPSOID_ERROR, _ELLIPSOID_RESIDUAL = 0.01, 0.06
_SWING_ERROR, _SWING_RESIDUAL = 0.03, 0.15  # The first is the thesis's 2 degrees of heading.
_MOST_OUTLIERS = 0.3
_TILTED = math.cos(math.radians(25))
_FLATTEST = 2.0  # the longest axis over the shortest
_STRIDE = math.radians(45)
_GAIN = 0.85  # the most that a fit may leave of the unsteadiness; real fields differ from place to place
_TURN_MORE = "Turn the sensor through every attitude, or drive the vehicle through two full level circles."


def fit_magnetometer(signals: Signals, known: Calibration) -> Fit:
    """Fit its iron, and its axes unless they are configured. A fit that gains nothing changes nothing."""
    has_own_axes = nearest(np.array(known.mag_matrix), ARRANGEMENTS).trace() < 3
    mended: Any = None if has_own_axes else mended_axes(signals.calibrated(known), known)
    fit = _fit_iron(signals, known if mended is None else replace(known, mag_matrix=mended))
    if mended is not None:
        order = spelled(nearest(mended, ARRANGEMENTS))
        unsure = "" if Source.FIX in signals.streams else ", or their opposites in the southern hemisphere"
        fit.facts["axes"] = f"its {order} are the IMU's x, y, z{unsure}"
        return fit
    configured = {name: rounded(getattr(known, name)) for name in fit.parameters}
    before, after = (_unsteadiness(signals, each) for each in (configured, fit.parameters))
    # A fit that bends towards a passing magnet lowers the mean, and raises the median.
    if after.mean() < _GAIN * before.mean() and _GAIN * np.median(after) < np.median(before) + 0.003:
        return fit
    kept = "the fit makes the field's strength no steadier, so the configured calibration stays"
    return Fit(fit.method, configured, {"kept": kept} | fit.facts, fit.stddevs)


def mended_axes(calibrated: Signals, known: Calibration) -> Array | None:
    """Return the `mag_matrix` that swaps and reverses its axes into the IMU's, where they are clearly others."""
    if (match := field_match(calibrated)) is None or match.agrees or match.unchecked:
        return None
    stream, turn = calibrated.streams[Source.MAGNETOMETER], match.arrangement.T
    if points_upward(calibrated, dip_of(calibrated, Stream(stream.t, (stream.values - match.hard_iron) @ turn.T))):
        turn = -turn
    mounted = batch.to_matrix(batch.from_euler(known.mag_mounting))
    return np.asarray(mounted.T @ turn @ mounted @ known.mag_matrix)


def field_match(signals: Signals) -> Match | None:
    if not (stream := signals.field()) or len(stream.t) < 10:
        return None
    return match_field(signals.t, unbiased_gyro(signals), resample(stream.t, stream.values, signals.t))


def dip_of(signals: Signals, field: Stream) -> float:
    up = batch.normalise(resample(signals.t, signals.accel, field.t))
    sines = (up * batch.normalise(field.values)).sum(axis=1)
    return -math.asin(np.clip(finite_median(sines), -1.0, 1.0))


def points_upward(signals: Signals, dip: float) -> bool:
    """The gyro cannot tell a field from its opposite. The dip can, as the field points down north of the equator."""
    fixes = signals.streams.get(Source.FIX)
    return dip * (-1.0 if fixes and np.median(fixes.values[:, 0]) < 0 else 1.0) < -math.radians(20)


def _unsteadiness(signals: Signals, parameters: dict[str, Any]) -> Array:
    """Return by what share the field's strength is off its median in each half second, under a calibration."""
    stream = signals.streams[Source.MAGNETOMETER]
    field = stream.values - [parameters[f"mag_bias_{axis}"] for axis in "xyz"]
    strength = np.linalg.norm(field @ np.reshape(parameters["mag_matrix"], (3, 3)).T, axis=1)
    pieces = np.array_split(strength / np.median(strength), min(int(2 * np.ptp(stream.t)) + 1, len(strength), 2000))
    return np.array([abs(np.median(piece) - 1) for piece in pieces])


def _fit_iron(signals: Signals, known: Calibration) -> Fit:
    if not (stream := signals.field()):
        raise UnsupportedFitError("The log has no readings of it.")
    field = stream.values
    sane = np.linalg.norm(field - np.median(field, axis=0), axis=1) <= 10 * _reach(field)  # not a glitch on the bus
    t, field = stream.t[sane], field[sane]
    if len(field) < _FEWEST_READINGS or _reach(field) < 2.5 * _roughness(field):
        raise UnsupportedFitError(f"Its readings differ by little more than noise: it never turned. {_TURN_MORE}")

    if is_normalised(field):
        raise UnsupportedFitError("Its readings all have one length, which hides any iron. Record the raw field.")

    changes = axis_changes(known.mag_matrix)
    try:
        return _tumble(signals, field, changes)
    except UnsupportedFitError:
        signals = signals.calibrated(known)
        if (up := usual_up(signals)) is None:
            raise
    heading = integral(signals.t, unbiased_gyro(signals) @ up[:, None], t)[:, 0]
    if np.ptp(heading) < math.pi:
        turned = math.degrees(np.ptp(heading))
        raise UnsupportedFitError(f"It stayed level and turned by only {turned:.0f} deg. {_TURN_MORE}")
    return _swing(field, heading, batch.rotate_back(batch.from_euler(known.mag_mounting), up) @ changes, changes)


def _tumble(signals: Signals, field: Array, changes: Array) -> Fit:
    """Turns about one axis draw a ring, which noise thickens until a flat ellipsoid fits it well."""
    edges = np.linspace(signals.t[0], signals.t[-1], 2 + int(2 * np.ptp(signals.t)))
    ups = batch.normalise(means(signals.t, signals.accel, edges))
    if np.sum(ups @ batch.normalise(np.median(ups, axis=0)) < _TILTED) < 2:
        raise UnsupportedFitError(f"It was hardly tilted. {_TURN_MORE}")
    fit = fit_ellipsoid(field, scale_prior=_SOFT_IRON, skew_prior=_SOFT_IRON, noise_floor=0.003)
    _require_support(fit, _ELLIPSOID_ERROR, _ELLIPSOID_RESIDUAL)
    if np.linalg.cond(fit.matrix) > _FLATTEST:
        raise UnsupportedFitError(f"Its readings lie near one plane: it turned about one axis only. {_TURN_MORE}")
    facts = {"field": field_text(fit.radius, fit.radius), "coverage": f"{fit.coverage:.0%} of all directions"}
    return _result("ellipsoid fit", fit, fit.centre, changes @ fit.matrix, facts)


def _swing(field: Array, heading: Array, up: Array, changes: Array) -> Fit:
    """Fit the ellipse that the field's level part draws, and check it by the gyro in place of known headings."""
    level = np.linalg.svd(up[None])[2][1:]
    fit = fit_ellipsoid(field @ level.T, scale_prior=_SOFT_IRON, skew_prior=_SOFT_IRON, noise_floor=0.01)
    _require_support(fit, _SWING_ERROR, _SWING_RESIDUAL)
    if np.std(field @ up) > fit.radius / 4 or not _follows((field @ level.T - fit.centre) @ fit.matrix, heading):
        raise UnsupportedFitError("The field does not turn as the gyro does. `quat-filters inspect` may say why.")
    facts = {
        "field": f"{field_text(fit.radius, fit.radius)} level",
        "coverage": f"{fit.coverage:.0%} of all headings",
        "not shown": "the vertical hard iron, which matters only when the vehicle tilts",
    }
    matrix = level.T @ fit.matrix @ level + np.outer(up, up)
    return _result("compass swing", fit, fit.centre @ level, changes @ matrix, facts)


def _require_support(fit: Ellipsoid, largest_error: float, largest_residual: float) -> None:
    if fit.residual > largest_residual or fit.outliers > _MOST_OUTLIERS:
        raise UnsupportedFitError(
            f"The field is disturbed, or the sensor hardly turned: a fit leaves {min(fit.residual, 1.0):.0%} RMS "
            f"and {fit.outliers:.0%} outliers. Keep away from iron, magnets and currents. {_TURN_MORE}"
        )
    if not fit.centre_error <= largest_error:
        raise UnsupportedFitError(
            f"It faced {fit.coverage:.0%} of all directions, which leaves the hard iron uncertain by "
            f"{min(fit.centre_error, 1.0):.1%} of the field, where {largest_error:.0%} is needed. {_TURN_MORE}"
        )


def _result(method: str, fit: Ellipsoid, bias: Array, matrix: Array, facts: dict[str, str]) -> Fit:
    parameters = dict(zip(("mag_bias_x", "mag_bias_y", "mag_bias_z"), rounded(bias), strict=True))
    found = {
        "hard iron": field_text(bias, fit.radius),
        "soft iron": f"scales of {listed(1 / np.linalg.eigvalsh(fit.matrix), '.3f')} along its principal axes",
    }
    residual = f"{fit.residual:.2%} RMS; {fit.outliers:.1%} of the readings were left out as disturbed"
    stddevs = dict.fromkeys(parameters, fit.centre_error * fit.radius) | {"mag_matrix": fit.scale_error}
    parameters["mag_matrix"] = rounded(matrix.round(6))
    return Fit(method, parameters, found | facts | {"residual": residual}, stddevs)


def _roughness(field: Array) -> float:
    return float(np.median(np.linalg.norm(np.diff(field, 2, axis=0), axis=1)))


def _follows(level_field: Array, heading: Array) -> bool:
    """Whether the field goes round as the gyro says, either way. Rocking on the spot draws an ellipse too."""
    angle = np.arctan2(level_field[:, 1], level_field[:, 0])
    travelled = np.cumsum(abs(np.diff(heading, prepend=heading[0])))
    marks = np.searchsorted(travelled, np.arange(0.0, travelled[-1], _STRIDE))
    seen, turned = np.diff(angle[marks]), np.diff(heading[marks])
    return any(np.median(abs(batch.wrap(seen - sign * turned))) < _STRIDE / 3 for sign in (1, -1))


def _reach(field: Array) -> float:
    """Return how far the readings spread, even if the sensor lay still for most of the log."""
    return math.hypot(*np.ptp(np.quantile(field, [0.01, 0.99], axis=0), axis=0)) / 2
