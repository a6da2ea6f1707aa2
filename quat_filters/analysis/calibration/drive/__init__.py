"""Find how a robot's sensors are installed, from one drive or flight with no hints.

The motion and every constant are fitted together, by least squares over the whole drive. No filter is run.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from quat_filters.analysis.calibration.arrangements import quaternion_of
from quat_filters.analysis.calibration.drive import models, readings
from quat_filters.analysis.calibration.drive.compass import Swing, configured
from quat_filters.analysis.calibration.drive.installation import Installation
from quat_filters.analysis.calibration.drive.problem import Problem
from quat_filters.analysis.calibration.drive.solver import Solution, spread
from quat_filters.analysis.calibration.drive.trajectory import smoothed
from quat_filters.analysis.calibration.drive.vehicle import Guess, recognise, recognise_aircraft
from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError
from quat_filters.analysis.rest import hardly_moved, rests, unbiased_gyro
from quat_filters.analysis.signals import Signals, means
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.parameters import Calibration
from quat_filters.estimation.settings import Settings
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_SHORTEST, _LONGEST = 15.0, 480.0  # s; more adds time, and little else
_AIDS = frozenset({Source.FIX, Source.VELOCITY, Source.ATTITUDE, Source.POSE})
_SKID, _SKID_SHARE = 0.06, 0.04  # m/s, and of the top speed: the most that wheels go sideways or up
_FASTEST_REVERSE = 4.0  # m/s
_NEAR_THE_GUESS, _FIRM = math.radians(15), math.radians(0.7)
_KNOWN_YAW = math.radians(2)
_LASTING = 5.0  # s to either side: an error of the rate that lasts so long looks like a bias
_DRIVE = (
    "Drive or fly for some minutes, with turns both ways and a stop, and record GNSS, wheels or poses if it has any."
)

_Fitted = tuple[Problem, Solution]


@dataclass(frozen=True)
class Drive:
    fit: Fit
    problem: Problem
    solution: Solution
    swing: Swing | None

    @property
    def knows_north(self) -> Array:
        """At which knots GNSS travel has shown the yaw."""
        return np.asarray((self.solution.yaw_stddev < _KNOWN_YAW) & (self.problem.velocities is not None))

    @property
    def seeming_bias(self) -> float:
        """The RMS on the worst axis, in rad/s, of what the gyro's drift, scale and misalignment add to its bias."""
        trajectory = self.solution.trajectory
        error = trajectory.at_knots().rate @ self.solution.values["gyro_matrix"].reshape(3, 3).T
        return math.sqrt((smoothed(error - trajectory.states.drift, _LASTING) ** 2).mean(axis=0).max())

    def attitudes(self, t: Array) -> Array:
        """Return the IMU's attitudes at these times."""
        trajectory = self.solution.trajectory
        return batch.multiply(trajectory.quat(t, trajectory.nearest_knots(t)), quaternion_of(self.problem.guess.axes))

    def compass_error(self, calibration: Calibration | None = None) -> float | None:
        """Return the usual angle between GNSS north and the compass's, as it is configured or with this calibration."""
        if self.swing is None or self.knows_north.mean() < 0.5:
            return None
        calibration = calibration or self.problem.settings.calibration
        return self.swing.heading_error(*configured(calibration, self.problem.guess.axes))


def fit_drive(raw: Signals, settings: Settings, stamp: float) -> Drive:
    """`stamp` gives the date, for the field model."""
    if np.ptp(raw.t) < _SHORTEST:
        raise UnsupportedFitError(f"It lasts only {np.ptp(raw.t):.0f} s. {_DRIVE}")
    raw = _liveliest_part(raw)
    signals = raw.calibrated(settings.calibration)
    if hardly_moved(signals):
        raise UnsupportedFitError(f"It hardly moved. {_DRIVE}")
    seconds = np.arange(signals.t[0], signals.t[-1], 1.0)
    if not abs(np.median(np.linalg.norm(means(signals.t, signals.accel, seconds), axis=1)) / GRAVITY - 1) < 0.4:
        raise UnsupportedFitError("Its accelerometer does not read gravity. `quat-filters inspect` may say why.")
    try:
        with np.errstate(over="raise", invalid="raise"):
            problem, solution = _fit_best_model(signals, settings)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise UnsupportedFitError("Its sensors contradict each other. `quat-filters inspect` may say why.") from None
    return Drive(Installation(problem, solution).fit, problem, solution, Swing.of(raw, problem, solution, stamp))


def _fit_best_model(signals: Signals, settings: Settings) -> _Fitted:
    mounted, given = batch.to_matrix(batch.from_euler(settings.calibration.mounting)), settings.estimation.vehicle
    guess = recognise(signals, mounted, given)
    if guess.vehicle is Vehicle.GENERIC and _AIDS.isdisjoint(signals.streams):
        raise UnsupportedFitError(f"Its motion is no vehicle's that can be told. {_DRIVE}")
    problem, solution = _fitted(signals, settings, guess)
    if guess.vehicle is Vehicle.GENERIC and not rests(signals):  # The gyro's bias may have hidden the vehicle.
        bias = (solution.values["gyro_bias"] @ guess.axes).clip(-1.0, 1.0)
        guess = recognise(replace(signals, gyro=signals.gyro - bias), mounted, given)
        if guess.vehicle is not Vehicle.GENERIC:
            problem, solution = _fitted(signals, settings.changed({"gyro_bias": bias}), guess)
    if guess.vehicle is Vehicle.GROUND:
        problem, solution = _checked_on_wheels(problem, solution)
    if problem.guess.vehicle is Vehicle.GENERIC and problem.velocities:
        aircraft = recognise_aircraft(solution.trajectory.at_knots(), problem.guess.axes)
        if aircraft.vehicle is Vehicle.FIXED_WING and aircraft.axes[0] @ problem.guess.axes[0] > 0.97:
            problem.guess = aircraft._replace(axes=problem.guess.axes)  # A wing adds no model, so the fit stands.
        elif aircraft.vehicle is not Vehicle.GENERIC:
            return _fitted(signals, settings, aircraft)
    return problem, solution


def _fitted(signals: Signals, settings: Settings, guess: Guess) -> _Fitted:
    problem = Problem(signals, settings, guess)
    return problem, problem.solve()


def _checked_on_wheels(problem: Problem, solution: Solution) -> _Fitted:
    """Drop the model if the body slides, and turn the axes round if they face backward."""
    signals, settings, guess = problem.signals, problem.settings, problem.guess
    if not (problem.velocities or problem.speeds or _is_firm(solution)):
        raise UnsupportedFitError(f"The IMU alone does not show how it moved. {_DRIVE}")
    speed = models.origin_velocity(solution.trajectory.at_knots(), solution.values)[:, 0]
    top_speed = np.quantile(abs(speed), 0.9)
    if spread(solution.residuals["rolling"]).max() > _SKID + _SKID_SHARE * top_speed:
        return _fitted(signals, settings, Guess(Vehicle.GENERIC, guess.axes))
    if problem.speeds:
        return problem, solution
    if speed.sum() < -abs(speed).sum() / 2:  # Nothing tells forward from reverse, but robots mostly drive forward.
        problem, solution = _fitted(signals, settings, guess._replace(axes=guess.axes * [[-1], [-1], [1]]))
    is_backward = problem.guess.axes[0] @ problem.mounted[0] < -0.7
    if is_backward and top_speed < _FASTEST_REVERSE and not solution.has_turned_round:
        raise UnsupportedFitError(f"It reversed, or else its IMU faces backward. {_DRIVE}")
    return problem, solution


def _is_firm(solution: Solution) -> bool:
    """With no speed to go by, steady circles fit many motions. The right one has its axes near the first guess."""
    is_near = np.linalg.norm(solution.values["mounting"]) < _NEAR_THE_GUESS
    return bool(is_near and solution.stddev("mounting")[1:].max() < _FIRM)


def _liveliest_part(signals: Signals) -> Signals:
    """Cut a long log to the minutes with the most turning, of those in which any GNSS is heard."""
    if np.ptp(signals.t) <= _LONGEST + 1.0:
        return signals
    seconds = np.arange(signals.t[0], signals.t[-1], 1.0)
    turning = np.linalg.norm(means(signals.t, unbiased_gyro(signals), seconds), axis=1).clip(max=0.5)
    if velocities := readings.gnss_velocities(signals):
        turning *= np.where(np.isfinite(velocities.at(seconds[1:])[:, 0]), 1.0, 0.2)
    start = seconds[np.convolve(turning, np.ones(int(_LONGEST)), "valid").argmax()]

    def rows(t: Array) -> slice:
        return slice(*np.searchsorted(t, [start, start + _LONGEST]))

    streams = {
        source: Stream(each.t[rows(each.t)], each.values[rows(each.t)]) for source, each in signals.streams.items()
    }
    kept = rows(signals.t)
    streams = {source: each for source, each in streams.items() if len(each.t)}
    return replace(signals, t=signals.t[kept], gyro=signals.gyro[kept], accel=signals.accel[kept], streams=streams)
