"""From the fit's constants to parameters. Only what the drive has shown is written."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.analysis.calibration.arrangements import angles_of, nearest, quaternion_of
from quat_filters.analysis.calibration.drive import models, readings
from quat_filters.analysis.calibration.drive.problem import Problem
from quat_filters.analysis.calibration.drive.solver import Solution
from quat_filters.analysis.calibration.drive.trajectory import smoothed
from quat_filters.analysis.calibration.fit import Fit, listed, rounded
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import all_declarations
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

# A value is shown if its standard deviation is within these, or if it is clearly not the configured one.
_ANGLE = math.radians(1)
_DELAY = 0.04  # s
_PLACE = 0.15  # m
_SCALE = 0.015
_ACCEL_BIAS = 0.05  # m/s^2
_GYRO_BIAS = 1e-3  # rad/s
_CLEARLY = 4.0  # standard deviations
_LIKELY = 2.5  # This is enough for an angle of the mounting, as a value is written for it either way.

_ACCEL_SCALE = 0.02  # Without GNSS, the accelerometer is the wheels' only measure.
_AIRCRAFT = Vehicle.MULTIROTOR, Vehicle.FIXED_WING
_LATE_WHEELS = 0.2  # s
_GYRO_SCALE = 0.04
_ROUGHLY = math.radians(25)  # within which a mounting is meant to be the configured one

_TURNS = "Drive a figure of eight, with stops."
_SHOWN_BY = {
    "vehicle": "Its motion fits no model clearly. If it has one, travel for a minute with turns and changes of speed.",
    "mounting": "It takes a vehicle that turns both ways and changes its speed.",
    "imu_position": "Turn both ways, on the spot if it can.",
    "antenna_position": "Turn tightly both ways, under an open sky.",
    "gnss_delay": "Start, stop and turn briskly, under an open sky.",
    "pose_delay": "Start and stop turning briskly, several times.",
    "heading_offset": "Travel at speed with turns, while the receiver gives both its heading and its velocity or fix.",
    "wheel_scale": "Drive some hundred metres with GNSS.",
    "accel_bias": _TURNS,
    "gyro_bias": "Stand still for ten seconds.",
}
DRIVERS_FAULTS = {  # No parameter mends these.
    "GNSS velocity": "Make the GNSS driver give its velocity as east, north and up.",
    "wheel stamps": (
        "Make the wheels' driver smooth the speed less (diff_drive_controller has `velocity_rolling_window_size`), "
        "or stamp each speed with the time at which it was measured."
    ),
    "gyro scale": "Check that the IMU's driver assumes the range to which it has set the gyro.",
}
_NEEDS = {
    "antenna_position": {Source.FIX, Source.VELOCITY},
    "gnss_delay": {Source.FIX, Source.VELOCITY, Source.ATTITUDE},
    "pose_delay": {Source.POSE},
    "heading_offset": {Source.ATTITUDE},
    "wheel_scale": {Source.WHEELS},
}


class Installation:
    """`fit` has the parameters, with the facts for people and what was left out."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.fit = Fit("least squares over the drive", {}, {})
        self._problem, self._solution = problem, solution
        self._fitted_axes = models.to_robot(solution.values) @ problem.guess.axes
        vehicle = problem.guess.vehicle
        if vehicle is not Vehicle.GENERIC:
            self.fit.parameters["vehicle"] = self.fit.facts["vehicle"] = vehicle.name.lower()
        # From the fit's idea of the robot's axes to those that the config will have.
        self._turn = self._add_mounting() @ self._fitted_axes.T
        self._add_positions()
        self._add_heading()
        self._add_delays()
        self._add_wheels()
        self._add_biases()
        if readings.has_north_first(problem.signals):
            self.fit.facts["GNSS velocity"] = "it has north first, and not east"
        for name, manoeuvre in _SHOWN_BY.items():
            applies = not _NEEDS.get(name, {Source.IMU}).isdisjoint({Source.IMU, *problem.signals.streams})
            if applies and name not in self.fit.parameters and (name != "imu_position" or vehicle is Vehicle.GROUND):
                self.fit.left_out.setdefault(name, manoeuvre)

    def _add_mounting(self) -> Array:
        """An angle that was not shown stays as configured, or square to the robot. Return the mounting's matrix."""
        problem, fitted, vehicle = self._problem, self._fitted_axes, self._problem.guess.vehicle
        if vehicle is Vehicle.GENERIC:
            return problem.mounted
        is_near = np.linalg.norm(_rotation_vector(fitted @ problem.mounted.T)) < _ROUGHLY
        plain = problem.mounted if is_near else nearest(fitted)
        turn, stddev = _rotation_vector(fitted @ plain.T), self._mounting_stddev()
        is_shown = (stddev < _ANGLE) | (abs(turn) > _LIKELY * stddev)
        if is_near and not is_shown.any():
            return problem.mounted
        mounting = batch.to_matrix(batch.from_rotation_vector(turn * is_shown)) @ plain
        self._add("mounting", angles_of(mounting), stddev, "deg", "+.2f", math.degrees(1))
        if unshown := [axis for axis, shown in zip(("roll", "pitch", "yaw"), is_shown, strict=True) if not shown]:
            how = "Measure it." if vehicle is not Vehicle.GROUND else "Drive there and back, with turns and stops."
            self.fit.left_out[f"mounting's {' and '.join(unshown)}"] = f"It is taken as square or as configured. {how}"
        if vehicle is Vehicle.GROUND and not problem.speeds:
            self.fit.facts["mounting"] += ", if the robot mostly drove forward"
        return np.asarray(mounting)

    def _mounting_stddev(self) -> Array:
        """Add what the fit cannot know to its own doubt, about the robot's x, y and z."""
        stddev, vehicle = self._solution.stddev("mounting"), self._problem.guess.vehicle
        if vehicle is Vehicle.GROUND:  # Ground that leans now one way and now another has a mean lean too.
            camber = smoothed(self._solution.residuals["ground"], 5.0).std()
            return np.asarray(np.hypot(stddev, [camber, 0.0, 0.0]))
        # A wing's angle of attack and a multirotor's lean into the wind both look like a mounting.
        is_clear = vehicle is Vehicle.MULTIROTOR and self._solution.has_turned_round
        return np.where([is_clear, is_clear, False], stddev, _ROUGHLY / 2)

    def _add_positions(self) -> None:
        """The IMU's is from the point that never slips sideways. The antenna's is seen only from the IMU."""
        place, stddev, is_shown = self._place("imu_position", self._problem.imu_position)
        arm, arm_stddev, arm_is_shown = self._place("antenna_arm", self._problem.antenna_arm)
        if is_shown:
            self._add("imu_position", place, stddev, "m", "+.2f")
        elif arm_is_shown and np.isfinite(self._problem.settings.calibration.imu_position).all():
            self.fit.parameters["imu_position"], self.fit.facts["imu_position"] = rounded(place), "as configured"
        if arm_is_shown:  # Without an `imu_position`, the filter takes this as a start, and goes on learning both.
            origin = self.fit.parameters.get("imu_position", 0.0)
            self._add("antenna_position", origin + arm, arm_stddev, "m", "+.2f")

    def _place(self, name: str, known: Array) -> tuple[Array, Array, bool]:
        """Return a place, as configured on the axes that were not shown; its doubt; and whether x was shown.

        The filter trusts a place that it is given, and x is what swings a sensor sideways in a turn.
        """
        if name not in self._solution.values:
            return self._turn @ known, np.zeros(3), False
        value, stddev = self._solution.values[name], self._solution.stddev(name)
        is_shown = _is_shown(value - known, stddev, _PLACE)
        place = self._turn @ np.where(is_shown, value, known)
        return place.round(3), np.sqrt(self._turn**2 @ stddev**2), bool(is_shown[0])

    def _add_heading(self) -> None:
        if "heading_offset" not in self._solution.values:
            return
        self.fit.parameters["heading_convention"] = self._problem.convention.name.lower()
        self.fit.facts["heading_convention"] = self._problem.convention.name.lower()
        forward = self._turn[0]
        offset = batch.wrap(self._solution.values["heading_offset"][0] - math.atan2(forward[1], forward[0]))
        stddev, known = self._solution.stddev("heading_offset")[0], self._problem.settings.estimation.heading_offset
        if self._problem.velocities and abs(forward[2]) < 0.7 and _is_shown(batch.wrap(offset - known), stddev, _ANGLE):
            self._add("heading_offset", offset, stddev, "deg", "+.2f", math.degrees(1))

    def _add_delays(self) -> None:
        for name in self._solution.values.keys() & {"gnss_delay", "pose_delay"}:
            (delay,), (stddev,) = self._solution.values[name], self._solution.stddev(name)
            known, longest = getattr(self._problem.settings.estimation, name), all_declarations()[name].high
            if _is_shown(delay - known, stddev, _DELAY) and delay < longest:
                self._add(name, max(delay, 0.0), stddev, "s", ".3f")
                if delay < -max(_CLEARLY * stddev, _DELAY):
                    self.fit.facts[name] += f"; the IMU's own stamps are the later ones, by {-delay:.3f} s"

    def _add_wheels(self) -> None:
        if "wheel_gain" not in self._solution.values:
            return
        (gain,), (stddev,) = self._solution.values["wheel_gain"], self._solution.stddev("wheel_gain")
        share = math.hypot(stddev / gain, 0.0 if self._problem.velocities else _ACCEL_SCALE)
        if 0.01 < gain < 100 and _is_shown(gain * self._problem.settings.estimation.wheel_scale - 1, share, _SCALE):
            self._add("wheel_scale", 1 / gain, share / gain, "", ".4f")
        (delay,), (stddev,) = self._solution.values["wheel_delay"], self._solution.stddev("wheel_delay")
        if delay > max(_CLEARLY * stddev, _LATE_WHEELS):
            self.fit.facts["wheel stamps"] = f"they are {delay:.2f} s late"

    def _add_biases(self) -> None:
        axes, known = self._problem.guess.axes, self._problem.settings.calibration
        accel, gyro = (self._solution.values[name] @ axes for name in ("accel_bias", "gyro_bias"))
        accel_stddev, gyro_stddev = (
            np.sqrt((axes.T @ self._solution.covariances[name] @ axes).diagonal())
            for name in ("accel_bias", "gyro_bias")
        )
        # In flight, a scale error and rectified vibration both read as a bias along the thrust, which ends on landing.
        if self._problem.guess.vehicle in _AIRCRAFT and abs(accel @ axes[2]) < 2 * _ACCEL_SCALE * GRAVITY:
            accel = accel - (accel @ axes[2]) * axes[2]
        if accel_stddev.max() < _ACCEL_BIAS and self._solution.has_turned_round:
            change = np.linalg.solve(known.accel_matrix, accel * (abs(accel) > 2 * accel_stddev))
            self._add("accel_bias", known.accel_bias + change, accel_stddev, "m/s^2", "+.3f")
        if gyro_stddev.max() < _GYRO_BIAS:
            if not self._problem.at_rest.any():  # In motion alone, a small bias may be some other error.
                gyro = np.where(abs(gyro - known.gyro_bias) > 2 * gyro_stddev, gyro, known.gyro_bias)
            self._add("gyro_bias", gyro, gyro_stddev, "deg/s", "+.3f", math.degrees(1))
        change, stddev = self._solution.values["gyro_matrix"][-1], self._solution.stddev("gyro_matrix")[-1]
        if abs(change) > max(_CLEARLY * stddev, _GYRO_SCALE):
            self.fit.facts["gyro scale"] = f"it reads {1 / (1 + change):.2f} times the true rate of turn"

    def _add(self, name: str, value: ArrayLike, stddev: ArrayLike, unit: str, form: str, factor: float = 1.0) -> None:
        self.fit.parameters[name], self.fit.stddevs[name] = rounded(value), stddev
        doubt = listed(np.multiply(stddev, factor), form.lstrip("+"))
        self.fit.facts[name] = f"{listed(np.multiply(value, factor), form)} {unit}".strip() + f" (sigma {doubt})"


def _is_shown(change: ArrayLike, stddev: ArrayLike, limit: float) -> Array:
    return np.asarray(np.less(stddev, limit) | (np.abs(change) > np.multiply(_CLEARLY, stddev)))


def _rotation_vector(rotation: Array) -> Array:
    return batch.to_rotation_vector(quaternion_of(rotation))
