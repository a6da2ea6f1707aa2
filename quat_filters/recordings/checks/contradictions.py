"""Check a recording against physics, whatever its header or type claims, and name the flag that mends it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from quat_filters.errors import command_text, warn
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array
from quat_filters.recordings.checks import physics
from quat_filters.recordings.checks.sampling import missed_motion
from quat_filters.recordings.checks.stretches import Stretches, halves, usual_step
from quat_filters.recordings.flags.axes import FORMS, axes_matrix, axes_text, reference_forms, to_our_convention
from quat_filters.recordings.flags.units import DEGREE, SI, UNKNOWN_COUNT, factor, unit_text
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.reference import interpolate

_FEWEST, _ENOUGH = 20, 50_000  # samples
_LEAST_HELD = 0.7
_SUSPECT, _WRONG, _UPENDED = map(math.radians, (12, 25, 75))  # between a reference's up and gravity
_COMBINATIONS = [
    tuple(filter(None, forms))
    for forms in itertools.product(("", "wxyz", "xyzw"), ("", "inverse"), ("", "ned"), ("", "frd"))
]


@dataclass(frozen=True)
class Contradiction:
    subject: str  # rate, labels, gravity, accel, gyro or reference
    text: str
    remedy: str  # No full stop follows a flag, which is there to be copied.
    mend: Array = field(default_factory=lambda: np.eye(3))  # multiplies that sensor's readings

    def __str__(self) -> str:
        return f"{self.text[0].upper()}{self.text[1:]}. {self.remedy}"


def contradictions(recording: Recording, parameters: Mapping[str, Any] | None = None) -> list[Contradiction]:
    """Return what cannot be true of the recording, as a filter with these parameters would see it."""
    if np.isfinite(physics.sample(recording.accel)).all(axis=1).sum() < _FEWEST:
        return []
    with np.errstate(all="ignore"):
        return list(_check(recording, Settings.of({**recording.defaults, **(parameters or {})})))


def checked(recording: Recording, parameters: Mapping[str, Any] | None = None) -> Recording:
    """Warn of the contradictions, and only then of what was inferred or skipped. Keep them with the recording."""
    found = {each.subject: str(each) for each in contradictions(recording, parameters)}
    for message in (*found.values(), *recording.origin.notes):
        warn(message)
    return replace(recording, origin=replace(recording.origin, contradictions=found))


def _check(recording: Recording, settings: Settings) -> Iterator[Contradiction]:
    def calibrated(accel: Array) -> Array:
        return np.asarray((accel - settings.calibration.accel_bias) @ np.transpose(settings.calibration.accel_matrix))

    period = settings.estimation.constant_dt
    t = np.arange(len(recording.t)) * period if period > 0 else recording.t
    yield from (of_labels := list(_labels(recording)))
    if stretches := Stretches.of(t, recording.gyro, recording.accel):
        rates = stretches.rates - settings.calibration.gyro_bias
        stretches = replace(stretches, rates=rates, forces=calibrated(stretches.forces))
    gravity = physics.gravity_reading(calibrated(physics.sample(recording.accel)), stretches)
    of_gyro = [] if of_labels else list(_gyro(recording, stretches, gravity))
    if of_rate := list(_rate(t, recording.gyro @ of_gyro[0].mend.T if of_gyro else recording.gyro)):
        of_gyro = [each for each in of_gyro if not np.array_equal(each.mend, np.eye(3))]  # The rate is the cause.
    yield from of_rate
    if gravity or not _has_measured_tilt(recording):
        yield from _accel(recording, gravity)
    yield from of_gyro
    if recording.reference and stretches and gravity and not of_labels:
        mended = replace(stretches, rates=stretches.rates @ of_gyro[0].mend.T) if of_gyro else stretches
        yield from _reference(recording, recording.reference.quat, mended)


def _rate(t: Array, gyro: Array) -> Iterator[Contradiction]:
    if missed := missed_motion(t, gyro):
        text = (
            f"the IMU's {1 / usual_step(t):.3g} Hz is too slow for this motion: what is missed between its samples "
            f"adds an error of about {math.degrees(missed):.2g} deg in a second"
        )
        yield Contradiction("rate", text, "Log the IMU at 100 Hz or more, and until then do not trust the result.")


def _labels(recording: Recording) -> Iterator[Contradiction]:
    if (stream := recording.streams.get(Source.MAGNETOMETER)) and len(stream.t) >= _FEWEST:
        t, gyro = recording.t[:_ENOUGH], recording.gyro[:_ENOUGH]
        if physics.is_swapped_with_field(t, gyro, interpolate(stream.t[:_ENOUGH], stream.values[:_ENOUGH], t)):
            text = "the gyro does not fit: it reads like a magnetic field, and the magnetometer like a gyro"
            names = [recording.origin.names.get(source, "") for source in (Source.MAGNETOMETER, Source.IMU)]
            remedy = "Swap the two in the driver."
            if all("," in name for name in names):  # They are columns, not topics.
                flags = ["--columns", f"gyro={names[0]}", "--columns", f"mag={names[1]}"]
                remedy += f" For this log, give {command_text(flags)}"
            yield Contradiction("labels", text, remedy)


def _has_measured_tilt(recording: Recording) -> bool:
    """Whether the filter can do without gravity, as on a spacecraft with a star tracker."""
    if not (stream := recording.streams.get(Source.ATTITUDE)):
        return False
    variances = stream.values[:, 4:6]
    return bool(((variances >= 0) & (variances < 1)).all(axis=1).any() and stream.values[:, :2].any())


def _accel(recording: Recording, gravity: float | None) -> Iterator[Contradiction]:
    if gravity is None:
        remedy = "Record raw acceleration, from which gravity has not been removed: tilt rests on it."
        yield Contradiction("gravity", "gravity is missing from the accelerometer's readings", remedy)
    elif (unit := physics.accel_unit(gravity)) != "m/s^2":
        is_converted_twice = abs(gravity / GRAVITY**2 - 1) < 0.15
        scale = factor("accel", unit) if unit else 1 / GRAVITY if is_converted_twice else GRAVITY / gravity
        given = _unit(recording, "accel", scale)
        text = f"the accelerometer reads {gravity:.4g} for gravity" + f": its unit is {unit}" * (given == unit)
        remedy = f"Publish acceleration in m/s^2. For this log, give --unit accel={given}"
        yield Contradiction("accel", text, remedy, scale * np.eye(3))


def _gyro(recording: Recording, stretches: Stretches | None, gravity: float | None) -> Iterator[Contradiction]:
    found = physics.gyro_mend(recording.gyro, stretches, gravity)
    if not found and stretches and recording.reference:
        by_reference = physics.reference_scale(stretches, recording.reference.quat)
        found = (DEGREE, np.eye(3)) if by_reference and physics.gyro_unit(by_reference) == "deg/s" else None
    scale, axes = found or (1.0, np.eye(3))
    texts, flags, cures = [], [], []
    if scale == DEGREE and _may_be_counts(recording):
        texts.append("it reads far too much, and may be counts")
        flags.append(f"--unit gyro={UNKNOWN_COUNT}")
        cures.append("Publish angular velocity in rad/s. The data sheet has the value of a count.")
    elif scale != 1:
        unit = _unit(recording, "gyro", scale)
        times = max(scale, 1 / scale)
        ratio = f"about {round(times, 1 if times < 10 else 0):g} times too {'much' if scale < 1 else 'little'}"
        texts.append("its unit is deg/s" if unit == "deg/s" and scale == DEGREE else f"it reads {ratio}")
        flags.append(f"--unit gyro={unit}")
        cures.append("Publish angular velocity in rad/s.")
    if axes.trace() < 3:
        texts.append("its axes are not the accelerometer's")
        flags.append(f"--axes gyro={axes_text(axes @ axes_matrix('gyro', recording.origin.axes.get('gyro', 'xyz')))}")
        cures.append(f"In the driver, give the gyro's {axes_text(axes).replace(',', ', ')} as its x, y, z.")
    if flags:
        text = f"the gyro does not explain how the sensor turns: {', and '.join(texts)}"
        remedy = f"{' '.join(cures)} For this log, give {' '.join(flags)}"
        if "time" in recording.origin.units and scale not in (1, DEGREE):
            remedy += " unless it is the time that is wrong: see --rate and --unit time"
        yield Contradiction("gyro", text, remedy, scale * axes)
    elif stretches and gravity and stretches.is_long and physics.held_share(stretches, gravity) < _LEAST_HELD:
        text = "the gyro does not explain how gravity turns, in any usual unit or order of axes"
        remedy = "Check the time (--rate, --unit time), the gyro's range, and that gravity has not been removed."
        yield Contradiction("gyro", text, remedy)


def _may_be_counts(recording: Recording) -> bool:
    """Of a gyro that reads too much: whether deg/s is no likelier than any other scale, and the motion gives none."""
    rates = physics.sample(recording.gyro)
    is_odd = _unit(recording, "gyro", 1.0) != "rad/s" or np.array_equal(rates, rates.round(), equal_nan=True)
    return (
        is_odd and physics.gyro_unit(physics.gyro_scale(recording.t, recording.gyro, recording.accel) or 0) != "deg/s"
    )


def _reference(recording: Recording, reference: Array, stretches: Stretches) -> Iterator[Contradiction]:
    known = np.flatnonzero(np.isfinite(reference[stretches.rows]).all(axis=(0, 2)))
    if not len(known):
        return
    stretches = stretches.only(known).spread(32)
    quat = reference[stretches.rows]
    tilt, lasting_tilt = _tilts(quat, stretches)
    if not tilt > _SUSPECT:
        return
    tilts = {forms: _tilts(to_our_convention(quat, forms), stretches)[0] for forms in _COMBINATIONS}
    fitting = [forms for forms, other in tilts.items() if other < min(tilt / 3, _SUSPECT)]
    text = f"the reference contradicts gravity, by {math.degrees(tilt):.0f} deg"
    if fitting and "reference" not in recording.origin.axes:
        misfits = {forms: tilts[forms] + _turn_misfit(to_our_convention(quat, forms), stretches) for forms in fitting}
        # Of those that fit alike, the simplest is the likeliest.
        forms = min(fitting, key=lambda forms: misfits[forms] + 0.03 * len(forms) + 0.01 * ("frd" in forms))
        remedy = f"Give --axes reference={','.join(forms)}"
        if forms == ("ned",):  # Gravity cannot tell these two apart.
            remedy += f", or --unit accel={_unit(recording, 'accel', -1)} if the accelerometer has the sign of iOS"
        yield Contradiction("reference", f"{text}: it {' and '.join(FORMS[form] for form in forms)}", remedy)
    elif tilt > _UPENDED or (min(tilt, lasting_tilt) > _WRONG and len(known) > 10):
        given = reference_forms(recording.origin.axes["reference"]) if "reference" in recording.origin.axes else []
        remedy = "Leave out --axes reference" if given else "It may be another frame's. Choose another with --reference"
        yield Contradiction("reference", text, f"{remedy}, or give --reference none")


def _tilts(quat: Array, stretches: Stretches) -> tuple[float, float]:
    """Return how far from up a reference puts the force: usually, and on average, where a vehicle's turns cancel."""
    up = batch.normalise(halves(batch.rotate(quat, stretches.forces)).sum(axis=0))
    usual, lasting = np.arccos(np.clip([np.median(up[:, 2]), batch.normalise(up.mean(axis=0))[2]], -1, 1))
    return float(usual), float(lasting)


def _turn_misfit(quat: Array, stretches: Stretches) -> float:
    """Return the share of a reference's turning that the gyro did not see."""
    turns = stretches.rates * stretches.steps[..., None]
    difference = (batch.between(quat[:-1], quat[1:]) - (turns[:-1] + turns[1:]) / 2).sum(axis=0)
    return float(np.linalg.norm(difference, axis=-1).sum() / (np.linalg.norm(turns, axis=-1).sum() + 1.0))


def _unit(recording: Recording, sensor: str, scale: float) -> str:
    """Return the unit for the file's own numbers that makes the readings this many times what they are."""
    return unit_text(sensor, scale * factor(sensor, recording.origin.units.get(sensor, SI[sensor])))
