"""Fit the sensors' constant errors from a log, and refuse what the log cannot show."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError
from quat_filters.analysis.calibration.inertial import fit_accelerometer, fit_gyro
from quat_filters.analysis.calibration.magnetometer import fit_magnetometer
from quat_filters.analysis.signals import Signals
from quat_filters.errors import InputError
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.recording import Recording

# In this order: the gyro's g-sensitivity is to the calibrated accelerometer.
SENSORS = {"accel": fit_accelerometer, "gyro": fit_gyro, "mag": fit_magnetometer}
_RESTS_ON = {"accel": "gravity", "gyro": "gyro"}  # what must not contradict physics


@dataclass
class Outcome:
    fits: dict[str, Fit] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for fit in self.fits.values() for name, value in fit.parameters.items()}


def calibrate(recording: Recording, settings: Settings, only: Collection[str] = ()) -> Outcome:
    """Fit the raw readings of every sensor that the log can support, or of exactly those in `only`.

    Any log with a pause gives a gyro bias, so that alone counts as a calibration only where it was asked for.
    """
    signals, outcome = Signals.of(recording, settings.estimation.constant_dt), Outcome()
    for name, fit_sensor in SENSORS.items():
        if name in only or not only:
            try:
                if cause := recording.origin.contradictions.get(_RESTS_ON.get(name, "")):
                    raise UnsupportedFitError(cause)
                fit = fit_sensor(signals, settings.calibration)
                settings = settings.changed(fit.parameters)
                outcome.fits[name] = fit
            except UnsupportedFitError as refusal:
                outcome.refusals[name] = str(refusal)
            except InputError as error:
                outcome.refusals[name] = f"The fit is not plausible; check the units with `inspect`. {error}"
    if outcome.refusals if only else set(outcome.fits) <= {"gyro"}:
        lines = [f"{name}: {reason}" for name, reason in outcome.refusals.items()]
        if "gyro" in outcome.fits:
            lines.append("gyro: Its bias can be had alone, with --only gyro.")
        raise InputError("\n  ".join(["This log cannot support a calibration.", *lines]))
    return outcome
