"""The magnetometer's axes, its hard iron, and disturbances of the field."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.inspection.axes import Match, match_field, spelled
from quat_filters.analysis.inspection.finding import Finding, setting
from quat_filters.analysis.inspection.inertial import has_gravity
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import LARGEST_TESLA, Signals, field_text, integral, is_normalised, resample
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_WEAKEST, _STRONGEST = 20e-6, 70e-6  # T: the Earth's field lies between them everywhere
_DISTURBED = 0.1  # of the field's strength
_LULL = 2.0  # s without a disturbance that end a spell
_BRISK_TURN = 0.3  # rad in half a second
_NOTABLE_IRON = 0.08
_CALIBRATE = "Calibrate the magnetometer where it is mounted: turn it every way, and run `quat-filters calibrate`."


def check_field(signals: Signals, known: Calibration) -> Iterator[Finding]:
    stream = signals.field()
    if not stream or len(stream.t) < 10:
        return
    field = resample(stream.t, stream.values, signals.t)
    match = match_field(signals.t, unbiased_gyro(signals), field)
    hard_iron = match.hard_iron if match and _is_hard_iron(stream.values, match.hard_iron) else np.zeros(3)
    earth = stream.values - hard_iron
    strength = float(np.median(np.linalg.norm(earth, axis=1)))

    # The gyro cannot tell a field from its opposite. The dip can, since the field points down north of the equator.
    turn = match.arrangement.T if match else np.eye(3)
    dip = _dip(signals, Stream(stream.t, earth @ turn.T))
    latitude = float(np.median(fixes.values[:, 0])) if (fixes := signals.streams.get(Source.FIX)) else None
    is_inverted = dip * (1.0 if latitude is None or latitude > 0 else -1.0) < -math.radians(20)
    if match is None and _turns_briskly(signals):
        remedy = "Calibrate the raw field with `quat-filters calibrate`, away from iron. Until then, set use_mag=false."
        yield Finding("Axes", "the magnetometer does not follow the gyro, in any order of its axes", remedy)
    elif match is None:
        yield Finding("Axes", "magnetometer against gyro: cannot tell; that takes turning it, away from iron")
    elif match.agrees:
        unchecked = " as far as these turns show" if match.unchecked else ""
        yield Finding("Axes", f"the magnetometer agrees with the gyro{unchecked}")
    else:
        yield _wrong_axes(match, -turn if is_inverted else turn, known, hemisphere_is_known=latitude is not None)

    if is_normalised(stream.values):
        yield Finding("Field", "the driver scales it to one length, which hides iron and disturbances")
        return
    text = f"strength {field_text(strength, strength)}"
    yield Finding("Field", text if math.isnan(dip) else f"{text}, dip {math.degrees(dip):.0f} deg")
    if is_inverted and match and match.agrees and abs(latitude or 90) > 20:
        remedy = (
            "the accelerometer's sign or the magnetometer's is reversed: the axis that is up must read +9.81 at rest"
        )
        remedy = f"{'Unless this is the southern hemisphere, ' if latitude is None else 'Here '}{remedy}."
        yield Finding(
            "Field",
            f"it points {'up' if dip < 0 else 'down'}, as it does only in the {'south' if dip < 0 else 'north'}",
            remedy,
        )
    if hard_iron.any():
        yield Finding("Field", f"hard iron of about {field_text(hard_iron, strength)}, left out above", _CALIBRATE)
    elif strength < LARGEST_TESLA and not _WEAKEST < strength < _STRONGEST:
        is_near = _WEAKEST / 5 < strength < _STRONGEST * 5  # Further off it is the unit, which the filters ignore.
        yield Finding(
            "Field", "the Earth's field is 22 to 67 uT, so iron or the unit is at fault", _CALIBRATE * is_near
        )
    yield _disturbances(stream.t, np.linalg.norm(earth, axis=1) / strength)


def _turns_briskly(signals: Signals) -> bool:
    """Whether the gyro shows several seconds of turns that no working magnetometer could miss."""
    turns = np.diff(integral(signals.t, signals.gyro, np.arange(signals.t[0], signals.t[-1], 0.5)), axis=0)
    return bool(np.sum(np.linalg.norm(turns, axis=1) > _BRISK_TURN) >= 10)


def _is_hard_iron(field: Array, offset: Array) -> bool:
    """Whether an offset is large, and makes the field's strength clearly steadier."""
    with_it, without = (np.linalg.norm(rows, axis=1) for rows in (field, field - offset))
    spreads = [np.ptp(np.quantile(lengths, [0.1, 0.9])) for lengths in (with_it, without)]
    return bool(np.linalg.norm(offset) > _NOTABLE_IRON * np.median(without) and spreads[1] < 0.6 * spreads[0])


def _dip(signals: Signals, field: Stream) -> float:
    if not has_gravity(signals):
        return math.nan
    up = batch.normalise(resample(signals.t, signals.accel, field.t))
    return -math.asin(np.clip(np.nanmedian((up * batch.normalise(field.values)).sum(axis=1)), -1.0, 1.0))


def _wrong_axes(match: Match, turn: Array, known: Calibration, *, hemisphere_is_known: bool) -> Finding:
    text = "the magnetometer disagrees with the gyro"
    if match.unchecked:
        remedy = (
            "The magnetometer's axes or the gyro's are wrong. Tilt and turn the sensor every way, and inspect that."
        )
        return Finding("Axes", text, remedy)
    mounted = batch.to_matrix(batch.from_euler(known.mag_mounting))
    matrix = mounted.T @ turn @ mounted @ known.mag_matrix
    remedy = f"In the driver, give the magnetometer's {spelled(turn)} as its x, y, z; "
    remedy += f"or set {setting('mag_matrix', matrix.flat)}."
    return Finding(
        "Axes", text, remedy + " In the southern hemisphere, reverse every sign." * (not hemisphere_is_known)
    )


def _disturbances(t: Array, relative: Array) -> Finding:
    width = min(max(round(0.2 * len(t) / max(np.ptp(t), 0.2)), 1), len(t))  # Noise is no disturbance.
    deviation = abs(np.convolve(relative - 1.0, np.full(width, 1 / width), "same"))
    disturbed = deviation > _DISTURBED
    if not disturbed.any():
        return Finding("Field", f"undisturbed: its strength stays within {deviation.max():.0%}")
    spells = np.split(t[disturbed], np.flatnonzero(np.diff(t[disturbed]) > _LULL) + 1)
    longest = max(spells, key=np.ptp)
    text = f"disturbed for {disturbed.mean():.1%} of the time, by up to {deviation.max():.0%} of its strength, "
    text += f"in {len(spells)} spells; the longest is " * (len(spells) > 1)
    text += f"from {longest[0]:.1f} to {longest[-1]:.1f} s"
    remedy = "Keep iron, magnets and currents away from the magnetometer"
    remedy += ", and calibrate it." if disturbed.mean() > 0.3 else "; the filter rides out short spells."
    return Finding("Field", text, remedy * bool(disturbed.mean() > 0.03 and deviation.max() > 1.5 * _DISTURBED))
