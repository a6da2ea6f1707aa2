"""Fit the sensors' constant errors and their installation from a log, and leave out what it cannot show."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quat_filters.analysis.calibration import urdf
from quat_filters.analysis.calibration.drive import Drive, fit_drive
from quat_filters.analysis.calibration.drive.compass import LARGEST_ERROR, fit_compass
from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError
from quat_filters.analysis.calibration.inertial import fit_accelerometer, fit_gyro
from quat_filters.analysis.calibration.magnetometer import fit_magnetometer
from quat_filters.analysis.rest import hardly_moved
from quat_filters.analysis.signals import Signals, calibrated_field, finite_median
from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.recordings.recording import Recording

# In this order: the gyro's g-sensitivity is to the calibrated accelerometer, the drive needs both, and it shows north.
PARTS = "accel", "gyro", "installation", "mag"
_BIAS_STDDEV, _TURN_ON_BIAS = "eskf.gyro_bias_stddev", 0.003  # rad/s, from one start of a gyro to the next
_NOTABLE_CHANGE = 0.06
_RESTS_ON = {"accel": {"gravity"}, "gyro": {"gyro"}, "installation": {"gravity", "gyro", "accel"}}


@dataclass
class Outcome:
    fits: dict[str, Fit] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    drive: Drive | None = None
    urdf: list[str] = field(default_factory=list)  # how it differs
    field_change: float = 0.0  # by what share the compass's fit changes its readings

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for fit in self.fits.values() for name, value in fit.parameters.items()}

    @property
    def stddevs(self) -> dict[str, Any]:
        return {name: value for fit in self.fits.values() for name, value in fit.stddevs.items()}

    @property
    def compass_is_off(self) -> bool:
        """Whether the compass, as it is configured, mostly disagrees with GNSS on where north is."""
        return self.drive is not None and (self.drive.compass_error() or 0.0) > LARGEST_ERROR

    @property
    def compass_needs_calibrating(self) -> bool:
        return self.compass_is_off or self.field_change > _NOTABLE_CHANGE


def calibrate(recording: Recording, settings: Settings, only: Collection[str] = ()) -> Outcome:
    """Fit every part that the log can support, or exactly those in `only`.

    Any pause gives a gyro bias. That alone must not pass for the calibration of a compass, or of a log at rest.
    """
    signals = Signals.of(recording, settings.estimation.constant_dt)
    outcome = _fit_parts(recording, signals, settings, only or PARTS)
    wants_more = Source.MAGNETOMETER in signals.streams or hardly_moved(signals)
    if outcome.refusals if only else not outcome.parameters or (set(outcome.fits) == {"gyro"} and wants_more):
        lines = [f"{name}: {reason}" for name, reason in outcome.refusals.items()]
        lines += [f"{name}: {how}" for fit in outcome.fits.values() for name, how in fit.left_out.items()]
        if "gyro" in outcome.fits:
            lines.append("gyro: Its bias can be had alone, with --only gyro.")
        raise InputError("\n  ".join(["This log cannot support a calibration.", *lines]))
    return outcome


def survey(recording: Recording, settings: Settings, signals: Signals | None = None) -> Outcome:
    """Fit what a run is checked against: the installation, and the compass if it is in use."""
    signals = signals or Signals.of(recording, settings.estimation.constant_dt)
    return _fit_parts(
        recording, signals, settings, ["installation", "mag"] if settings.estimation.use_mag else ["installation"]
    )


def _fit_parts(recording: Recording, signals: Signals, settings: Settings, parts: Collection[str]) -> Outcome:
    """Fit the recording's raw signals. Each part starts from what those before it have found."""
    outcome = Outcome()
    for name in (name for name in PARTS if name in parts):
        try:
            for subject in sorted(_RESTS_ON.get(name, set()) & recording.origin.contradictions.keys()):
                raise UnsupportedFitError(recording.origin.contradictions[subject])
            if name == "installation":
                fit = _fit_installation(recording, signals, settings, outcome)
            elif name == "mag":
                fit = _fit_magnetometer(signals, settings, outcome.drive)
                outcome.field_change = _field_change(signals, settings, fit)
            else:
                fit = (fit_accelerometer if name == "accel" else fit_gyro)(signals, settings.calibration)
            settings = settings.changed(fit.parameters)
            outcome.fits[name] = fit
        except UnsupportedFitError as refusal:
            outcome.refusals[name] = str(refusal)
        except InputError as error:
            outcome.refusals[name] = f"The fit is not plausible; check the units with `inspect`. {error}"
    return outcome


def _fit_installation(recording: Recording, signals: Signals, settings: Settings, outcome: Outcome) -> Fit:
    outcome.drive = fit_drive(signals, settings, finite_median(recording.t))
    fit = outcome.drive.fit
    if "accel" in outcome.fits:  # Poses at rest show its bias better.
        fit.drop("accel_bias")
    if "gyro" in outcome.fits:
        _choose_gyro_bias(outcome.fits["gyro"], fit)
    if "gyro_bias" in outcome.parameters | fit.parameters and "vehicle" in fit.parameters:
        fit.parameters.update(_gyro_bias_prior(outcome.drive, settings))
    if robot := urdf.robot_frame(recording.origin, settings.publishing.base_frame):
        outcome.urdf = list(urdf.differences(recording.origin, robot, fit))
        fit.parameters.update({"base_frame": robot} if "mounting" in fit.parameters else {})
    return fit


def _choose_gyro_bias(at_rest: Fit, driven: Fit) -> None:
    """A vehicle that creeps or hovers can pass for one at rest, and only the rest of its drive shows that it turned."""
    if "gyro_bias" not in driven.parameters:
        driven.drop("gyro_bias")
        return
    at_rest.drop("gyro_bias")
    at_rest.facts["bias"] += "; the one from the whole drive is written"


def _gyro_bias_prior(drive: Drive, settings: Settings) -> dict[str, float]:
    """Narrow it, lest a slow robot that sets off at once learn its GNSS errors as a bias.

    The filter's bias must also take up the gyro's other errors, which no parameter corrects, so leave it that room.
    """
    if _BIAS_STDDEV in settings.given:
        return {_BIAS_STDDEV: settings.given[_BIAS_STDDEV]}
    stddev = round(math.hypot(_TURN_ON_BIAS, drive.seeming_bias), 4)
    return {_BIAS_STDDEV: stddev} if stddev < Parameters().gyro_bias_stddev else {}


def _fit_magnetometer(signals: Signals, settings: Settings, drive: Drive | None) -> Fit:
    """Fit it against north where the drive shows that, and else by itself."""
    if drive is None or drive.swing is None:
        return fit_magnetometer(signals, settings.calibration)
    try:
        return fit_compass(drive.swing, drive.problem, drive.solution)
    except (UnsupportedFitError, np.linalg.LinAlgError) as refusal:
        with contextlib.suppress(UnsupportedFitError):
            fit = fit_magnetometer(signals, settings.calibration)
            if (drive.compass_error(settings.changed(fit.parameters).calibration) or 0.0) < LARGEST_ERROR:
                return fit
        raise UnsupportedFitError(str(refusal)) from None


def _field_change(signals: Signals, settings: Settings, fit: Fit) -> float:
    raw = signals.streams[Source.MAGNETOMETER].values
    before, after = (calibrated_field(raw, each.calibration) for each in (settings, settings.changed(fit.parameters)))
    return float(np.median(np.linalg.norm(after - before, axis=1)) / np.median(np.linalg.norm(after, axis=1)))
