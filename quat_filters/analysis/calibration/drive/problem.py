"""Set up the fit of one drive: its aids, its unknowns, and what is expected of each before the drive."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from quat_filters.analysis.calibration.drive import models, readings
from quat_filters.analysis.calibration.drive.first_guess import first_states
from quat_filters.analysis.calibration.drive.readings import Readings
from quat_filters.analysis.calibration.drive.solver import Aid, Model, Prior, Solution, solve
from quat_filters.analysis.calibration.drive.trajectory import KNOT, Imu, States
from quat_filters.analysis.calibration.drive.vehicle import Guess
from quat_filters.analysis.rest import quiet_rests, samples_of
from quat_filters.analysis.signals import Signals
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.estimation.settings import Settings
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_FIXED = 1e-6  # the standard deviation of what is not fitted
_ARM = 1.5  # m
_TILT_AND_YAW = {Vehicle.GROUND: (0.3, 0.3, 0.5), Vehicle.MULTIROTOR: (0.3, 0.3, _FIXED)}  # rad
_GYRO_MATRIX = 0.003 + 0.017 * np.eye(3).ravel()  # the errors of its axes against the accelerometer's, and of scale
_CREEPING = 0.5  # m/s: a receiver at rest reports less
_PROMPT = 0.05  # s: wheels that are no later than this have not been smoothed enough to matter
_DELAYS_IN_A_SPAN, _LONGEST_SPAN = 6.0, 2.0  # and s


class Problem:
    def __init__(self, signals: Signals, settings: Settings, guess: Guess) -> None:
        """The signals are calibrated as far as the settings go, and in the IMU's axes."""
        self.signals, self.settings, self.guess = signals, settings, guess
        known, is_ground = settings.calibration, guess.vehicle is Vehicle.GROUND
        self.imu = Imu.of(signals, guess.axes)
        self.mounted = batch.to_matrix(batch.from_euler(known.mounting))
        to_body = guess.axes @ self.mounted.T
        self.imu_position = to_body @ np.nan_to_num(known.imu_position)
        self.antenna_arm = to_body @ np.nan_to_num(known.antenna_position - np.nan_to_num(known.imu_position))
        self.convention = settings.estimation.heading_convention
        self.velocities = readings.gnss_velocities(signals)
        self._speedometer = Source.WHEELS if readings.speeds(signals, Source.WHEELS) else Source.AIRSPEED
        self.speeds = readings.speeds(signals, self._speedometer) if is_ground else None
        self.aids: dict[str, Aid] = {}
        self.priors: dict[str, Prior] = {}
        self._add_imu_and_rest()
        self._add_vehicle()
        self._add_gnss()
        self._add_pose()
        if not (self.velocities or is_ground):
            self._add_model("stays near", models.stays_near, {}, least_noise=10.0)
        start = {name: np.asarray(prior.value) for name, prior in self.priors.items()}
        self.start: States = first_states(self.imu, start, self.velocities, self.speeds, is_ground)

    def solve(self) -> Solution:
        solution = solve(self.imu, self.start, self.aids, self.priors, self._heading_start())
        if self.speeds and (delay := float(solution.values["wheel_delay"][0])) > _PROMPT:
            return self._solve_with_smoothed_wheels(solution, delay)
        return solution

    def _solve_with_smoothed_wheels(self, first: Solution, delay: float) -> Solution:
        """Compare late wheels with the motion only as means over a span that is far longer than their delay.

        Most are late because their driver gives a rolling mean, as diff_drive_controller does. That flattens every
        quick change of speed, which would pass for wheels that read low and a gyro that reads high.
        """
        span = min(_DELAYS_IN_A_SPAN * delay, _LONGEST_SPAN)
        if not (speeds := readings.speeds(self.signals, self._speedometer, span)):
            return first
        model = partial(models.wheel_speed, span=speeds.span)
        self.aids["wheels"] = replace(
            self.aids["wheels"], t=speeds.t, span=speeds.span, readings=speeds.values, model=model
        )
        return solve(self.imu, first.trajectory.states, self.aids, self.priors, first.values)

    def _add_imu_and_rest(self) -> None:
        signals, t = self.signals, self.imu.knots
        at_rest = np.zeros(len(t), dtype=bool)
        for span in (rests := quiet_rests(signals)):
            at_rest |= (t - KNOT / 2 > signals.t[span.start]) & (t + KNOT / 2 < signals.t[span.stop - 1])
        if self.velocities:
            at_rest &= ~(np.linalg.norm(self.velocities.at(t), axis=1) > _CREEPING)
        bias = signals.gyro[samples_of(rests)].mean(axis=0) if rests else self.settings.calibration.gyro_bias
        self.at_rest = at_rest
        self.priors |= {
            "gyro_bias": Prior(self.guess.axes @ bias, 0.05),
            "accel_bias": Prior(np.zeros(3), 0.3),
            "gyro_matrix": Prior(np.zeros(9), _GYRO_MATRIX),
            "mounting": Prior(np.zeros(3), _TILT_AND_YAW.get(self.guess.vehicle, _FIXED)),
        }
        if at_rest.any():
            self.aids["rest"] = Aid(t[at_rest], KNOT, t[at_rest], models.rest, (), np.repeat([0.005, 3e-4], 3))

    def _add_vehicle(self) -> None:
        if self.guess.vehicle is Vehicle.MULTIROTOR:
            priors = {"drag": Prior([0.3], 0.3), "wind": Prior(np.zeros(2), 5.0 if self.velocities else _FIXED)}
            self._add_model("drag", models.rotor_drag, priors, least_noise=0.02)
        if self.guess.vehicle is not Vehicle.GROUND:
            return
        place = Prior(self.imu_position, _ARM)
        priors = {"imu_position": place, "compliance": Prior(np.zeros(2), 0.005)}  # rad for each m/s^2
        self._add_model("rolling", models.rolling, priors, least_noise=0.005)
        priors = {"slope": Prior(np.zeros(2), 0.02), "body_roll": Prior([0.0], 0.005)}
        self._add_model("ground", models.on_the_ground, priors, least_noise=0.002)
        if self.speeds:
            gain = Prior([1 / self.settings.estimation.wheel_scale], 1.0)
            self._add(
                "wheels",
                self.speeds,
                models.wheel_speed,
                {"wheel_gain": gain, "imu_position": place},
                0.005,
                "wheel_delay",
            )

    def _add_gnss(self) -> None:
        signals, up = self.signals, self.guess.axes[2]
        if self.velocities:
            arm = Prior(self.antenna_arm, _ARM)
            self._add("velocity", self.velocities, models.gnss_velocity, {"antenna_arm": arm}, 0.02, "gnss_delay")
        headings = readings.headings(signals, self.convention)
        if headings and readings.turns_against_gyro(signals, up, headings.t, headings.values[:, 0]):
            is_enu = self.convention is HeadingConvention.ENU
            self.convention = HeadingConvention.COMPASS if is_enu else HeadingConvention.ENU
            headings = readings.headings(signals, self.convention)
        if headings:
            offset = Prior([self.settings.estimation.heading_offset], math.tau)
            self._add("heading", headings, models.gnss_heading, {"heading_offset": offset}, 0.002, "gnss_delay")

    def _add_pose(self) -> None:
        if turn_rates := readings.pose_turn_rates(self.signals):
            self._add("pose", turn_rates, models.pose_turn, {}, 0.002, "pose_delay")

    def _add(
        self, name: str, measured: Readings, model: Model, priors: dict[str, Prior], least_noise: float, delay: str
    ) -> None:
        self.priors |= priors | {delay: Prior([getattr(self.settings.estimation, delay, 0.0)], 0.5)}
        self.aids[name] = Aid(
            measured.t, measured.span, measured.values, model, ("mounting", *priors), least_noise, delay
        )

    def _add_model(self, name: str, model: Model, priors: dict[str, Prior], least_noise: float) -> None:
        """Add a model that needs no sensor, at each knot at which the robot may be moving."""
        if len(t := self.imu.knots[~self.at_rest]):
            self.priors |= priors
            self.aids[name] = Aid(t, KNOT, t, model, ("mounting", *priors), least_noise)

    def _heading_start(self) -> dict[str, Array]:
        """The antennas may stand at any angle, and Gauss-Newton steps find only the nearest minimum."""
        if not (aid := self.aids.get("heading")):
            return {}
        knots = np.minimum(np.searchsorted(self.imu.knots, aid.t), len(self.imu.knots) - 1)
        offsets = aid.readings[:, 0] - batch.to_euler(self.start.quat[knots])[:, 2]
        return {"heading_offset": np.angle(np.exp(1j * offsets).sum(keepdims=True))}
