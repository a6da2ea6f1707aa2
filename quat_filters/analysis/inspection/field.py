"""The magnetometer's axes, the field that it reads, and whether it needs the calibration that the log gives."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.calibration.arrangements import ARRANGEMENTS, nearest, spelled
from quat_filters.analysis.calibration.magnetometer import dip_of, field_match, mended_axes, points_upward
from quat_filters.analysis.inspection.finding import Finding, setting
from quat_filters.analysis.inspection.inertial import has_gravity
from quat_filters.analysis.signals import LARGEST_TESLA, Signals, field_text, integral, is_normalised
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings

_WEAKEST, _STRONGEST = 20e-6, 70e-6  # T: the Earth's field lies between them everywhere
_BRISK_TURN = 0.3  # rad in half a second
_CALIBRATE = "Calibrate the magnetometer where it is mounted: turn it every way, and run `quat-filters calibrate`."
_CALIBRATE_NOW = "Calibrate the magnetometer from this log, with `quat-filters calibrate`."


def check_field(raw: Signals, settings: Settings, outcome: Outcome) -> Iterator[Finding]:
    """The field is described as `calibrate` would leave it."""
    signals = raw.calibrated(settings.calibration)
    if not (stream := signals.field()) or len(stream.t) < 10:
        return
    yield (axes := _axes(signals, settings))
    if is_normalised(stream.values):
        yield Finding("Field", "the driver scales it to one length, which hides iron and disturbances")
        return
    if fit := outcome.fits.get("mag"):
        signals = raw.calibrated(settings.changed(fit.parameters).calibration)
    field = signals.field() or stream
    strength, dip = float(np.median(np.linalg.norm(field.values, axis=1))), dip_of(signals, field)
    text = f"strength {field_text(strength, strength)}"
    yield Finding("Field", f"{text}, dip {math.degrees(dip):.0f} deg" if has_gravity(signals) else text)
    if has_gravity(signals) and " agrees with" in axes.text:
        yield from _sign(signals, dip)

    if fit and outcome.compass_needs_calibrating and not axes.remedy:
        found = ", and ".join(f"{name} {fit.facts[name]}" for name in ("hard iron", "axes") if name in fit.facts)
        yield Finding("Field", f"it needs calibrating: {found.replace('axes its', 'its')}", _CALIBRATE_NOW)
    elif outcome.compass_is_off and not axes.remedy:
        yield Finding("Field", "its north is not that of GNSS", _CALIBRATE)
    elif strength < LARGEST_TESLA and not _WEAKEST < strength < _STRONGEST:
        is_near = _WEAKEST / 5 < strength < _STRONGEST * 5  # Further off it is the unit, which the filters ignore.
        text = "the Earth's field is 22 to 67 uT, so iron or the unit is at fault"
        yield Finding("Field", text, _CALIBRATE * is_near)


def _axes(signals: Signals, settings: Settings) -> Finding:
    if (match := field_match(signals)) is None:
        if not _turns_briskly(signals):
            return Finding("Axes", "magnetometer against gyro: cannot tell; that takes turning it, away from iron")
        remedy = "Calibrate the raw field with `quat-filters calibrate`, away from iron. Until then, set use_mag=false."
        return Finding("Axes", "the magnetometer does not follow the gyro, in any order of its axes", remedy)
    if match.agrees:
        return Finding(
            "Axes", f"the magnetometer agrees with the gyro{' as far as these turns show' * bool(match.unchecked)}"
        )
    if (matrix := mended_axes(signals, settings.calibration)) is None:
        remedy = (
            "The magnetometer's axes or the gyro's are wrong. Tilt and turn the sensor every way, and inspect that."
        )
    else:
        remedy = f"In the driver, give the magnetometer's {spelled(nearest(matrix, ARRANGEMENTS))} as its x, y, z; "
        remedy += f"or set {setting('mag_matrix', matrix.flat)}."
        remedy += " In the southern hemisphere, reverse every sign." * (Source.FIX not in signals.streams)
    return Finding("Axes", "the magnetometer disagrees with the gyro", remedy)


def _sign(signals: Signals, dip: float) -> Iterator[Finding]:
    fixes = signals.streams.get(Source.FIX)
    if points_upward(signals, dip) and not (fixes and abs(np.median(fixes.values[:, 0])) < 20):
        yield Finding(
            "Field",
            f"it points {'up' if dip < 0 else 'down'}, as it does only in the {'south' if dip < 0 else 'north'}",
            f"{'Here' if fixes else 'Unless this is the southern hemisphere,'} the accelerometer's sign or the "
            "magnetometer's is reversed: the axis that is up must read +9.81 at rest.",
        )


def _turns_briskly(signals: Signals) -> bool:
    """Whether the gyro shows several seconds of turns that no working magnetometer could miss."""
    turns = np.diff(integral(signals.t, signals.gyro, np.arange(signals.t[0], signals.t[-1], 0.5)), axis=0)
    return bool(np.sum(np.linalg.norm(turns, axis=1) > _BRISK_TURN) >= 10)
