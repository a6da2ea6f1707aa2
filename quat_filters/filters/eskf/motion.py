"""Which motion model holds, and how each starts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from quat_filters.filters.base import Sample, Vehicle
from quat_filters.filters.eskf.aids import airspeed, cruise, drag, wheels
from quat_filters.filters.eskf.aids.parts.travel import body_velocity, hold_forward
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ANTENNA, PIVOT, WIND
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.vector import ZERO, Vector, apply, blend, subtract, transpose

_ANTENNA_STDDEV = 0.5  # m
_PLACED_STDDEV = 0.02  # m, of a lever arm that was given
_ORIGIN_STDDEV = 0.1  # m between a robot's origin and the point that it turns about
_SLOPE = 0.2
_ROCKING_TIME = 3.0  # s
_USUAL_UP_TIME = 20.0  # s


class Model(IntEnum):
    NONE = 0
    CRUISE = 1
    WHEELS = 2
    AIRSPEED = 3
    DRAG = 4


@dataclass(slots=True)
class Motion:
    model: Model = Model.NONE
    has_speed: bool = False
    had_gnss: bool = False
    arrow_of_time: float = 1.0
    imu_position: Vector = (math.nan, math.nan, math.nan)
    antenna_arm: Vector = (math.nan, math.nan, math.nan)  # from the IMU
    # Recent means.
    bend: float = 0.0  # rad/s about the vertical
    rocking: float = 0.0  # (rad/s)^2 about the level axes
    age: float = 0.0
    usual_up: Vector = ZERO  # in the body frame

    def choose(self, bank: Bank, vehicle: Vehicle, sample: Sample, has_gnss: bool) -> None:
        """Start a model anew where the vehicle's sensors have come or gone."""
        has_speed, model = not math.isnan(sample.airspeed), Model.CRUISE
        if vehicle == Vehicle.MULTIROTOR:
            has_speed, model = False, Model.DRAG
        elif vehicle == Vehicle.GROUND or (vehicle == Vehicle.GENERIC and has_speed and sample.is_wheel_speed):
            model = Model.WHEELS
        elif vehicle == Vehicle.FIXED_WING or has_speed:
            model = Model.AIRSPEED
        is_new, has_new_speed = model != self.model, has_speed and not self.has_speed
        self.model, self.has_speed, bank.prefers_forward = model, has_speed, model == Model.WHEELS
        for rank in range(bank.count):
            if is_new:
                self._start(bank.at(rank))
            if has_gnss and (is_new or not self.had_gnss):
                self._allow_for_wind(bank.at(rank))
            elif self.had_gnss and not (has_gnss or has_speed) and model != Model.DRAG:
                wheels.keep_speed(bank.at(rank), body_velocity(bank.at(rank))[0])
        if not has_gnss and (is_new or has_new_speed or (model == Model.CRUISE and not bank.leader().is_relative)):
            self._guess_velocity(bank, sample.airspeed)
        self.had_gnss = has_gnss

    def set_lever_arms(self, bank: Bank, imu: Vector, antenna: Vector) -> None:
        """Take places in the robot's frame, which are NaN where they are unknown. An unknown IMU is near the origin."""
        arm = antenna if math.isnan(imu[0]) else subtract(antenna, imu)
        if repr((imu, arm)) != repr((self.imu_position, self.antenna_arm)):
            self.imu_position, self.antenna_arm = imu, arm
            for rank in range(bank.count):
                self._place(bank.at(rank))

    def _place(self, hypothesis: Hypothesis) -> None:
        """Start the lever arms from what was given. What was not is learnt."""
        if self.model == Model.CRUISE:
            hypothesis.assume_vector(PIVOT, ZERO, 0.0)
        elif math.isnan(self.imu_position[0]):
            stddev = drag.PIVOT_STDDEV if self.model == Model.DRAG else wheels.PIVOT_STDDEV
            hypothesis.assume_vector(PIVOT, ZERO, stddev**2)
        else:
            hypothesis.assume_vector(PIVOT, self.imu_position, _ORIGIN_STDDEV**2)
        if math.isnan(self.antenna_arm[0]):
            hypothesis.assume_vector(ANTENNA, ZERO, _ANTENNA_STDDEV**2)
        else:
            stddev = _ANTENNA_STDDEV if math.isnan(self.imu_position[0]) else _PLACED_STDDEV
            hypothesis.assume_vector(ANTENNA, self.antenna_arm, stddev**2)

    def follow(self, leader: Hypothesis, dt: float) -> None:
        self.usual_up = blend(self.usual_up, leader.start[2], min(dt / _USUAL_UP_TIME, 1.0))
        x, y, z = apply(transpose(leader.axes), leader.rate)
        self.bend += min(dt, 1.0) * (z - self.bend)
        self.age += dt
        self.rocking += min(dt / min(self.age, _ROCKING_TIME), 1.0) * (x**2 + y**2 - self.rocking)

    def travel(self, sample: Sample, gnss_shows_it: bool) -> int:
        """Return what the other sensors say of travel: 1 for yes, -1 for no, and 0 for nothing."""
        if self.model == Model.WHEELS and self.has_speed:
            return -1 if wheels.stand_still(sample.airspeed, sample.airspeed_variance) else 1
        return int(gnss_shows_it or abs(sample.airspeed) > airspeed.FLYING)

    def observe(self, bank: Bank, sample: Sample, has_climb: bool, dt: float, found: Findings) -> None:
        fits = False
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            has_landed = hypothesis.is_pinned and self.model >= Model.AIRSPEED
            fits = has_landed or self._observe(hypothesis, sample, has_climb, dt) or fits
        if not fits:
            found.report(Finding.SPEED_REJECTED, 0.0)

    def _observe(self, hypothesis: Hypothesis, sample: Sample, has_climb: bool, dt: float) -> bool:
        """Correct by the model, and return whether a measured speed fits."""
        has_gnss = hypothesis.has_gnss
        model, speed, variance = self.model, sample.airspeed, sample.airspeed_variance
        if model == Model.CRUISE and hypothesis.is_relative:
            cruise.hold(hypothesis, self.bend, self.rocking, dt)
        elif model in (Model.CRUISE, Model.DRAG):
            if model == Model.DRAG:
                drag.observe(hypothesis, self.arrow_of_time, dt)
            if not has_climb:
                cruise.hold_height(hypothesis, _SLOPE * has_gnss, dt)
        else:
            velocity = body_velocity(hypothesis)
            if model == Model.WHEELS:
                wheels.roll(hypothesis, velocity, dt)
            else:
                airspeed.fly(hypothesis, velocity, has_gnss, dt)
            if self.has_speed and model == Model.WHEELS:
                return wheels.measure(hypothesis, velocity, speed, variance, dt)
            if self.has_speed:
                return airspeed.measure(hypothesis, velocity, speed, variance, has_gnss, dt)
            if not has_gnss:
                hold_forward(hypothesis, velocity, dt)
        return True

    def _start(self, hypothesis: Hypothesis) -> None:
        self._place(hypothesis)
        for axis in range(2):
            hypothesis.assume(WIND + axis, 0.0, 0.0)
        if self.model == Model.WHEELS:
            wheels.start(hypothesis)
        elif self.model == Model.AIRSPEED:
            airspeed.start(hypothesis)
        elif self.model == Model.DRAG:
            drag.start(hypothesis)

    def _allow_for_wind(self, hypothesis: Hypothesis) -> None:
        """Without GNSS, the velocity is that through the air."""
        if hypothesis.errors.variance(WIND) < 1.0 and self.model >= Model.AIRSPEED:
            stddev = drag.WIND_STDDEV if self.model == Model.DRAG else airspeed.WIND_STDDEV
            hypothesis.errors.widen(WIND, 2, stddev**2)

    def _guess_velocity(self, bank: Bank, speed: float) -> None:
        """The body may be at any speed, so several guesses compete."""
        bank.keep(0 if bank.is_searching else bank.most_doubtful())
        leader = bank.leader()
        if self.model == Model.CRUISE:
            for choice in (2, 1):
                cruise.start(bank.branch(), choice)
            cruise.start(leader, 0)
            if self.age == 0.0:
                cruise.doubt_gyro(bank.branch())
        elif self.model == Model.DRAG:
            drag.guess_velocity(leader)
        elif self.has_speed:
            wheels.set_speed(leader, speed, 0.3**2 + (0.1 * speed) ** 2)
        elif self.model == Model.AIRSPEED:
            wheels.set_speed(leader, airspeed.USUAL_SPEED, (0.5 * airspeed.USUAL_SPEED) ** 2)
        else:
            for choice in (2, 1):
                wheels.guess_speed(bank.branch(), choice)
            wheels.guess_speed(leader, 0)
