"""The filter's cycle: integrate every sample, and once in each epoch propagate, correct and inject."""

from __future__ import annotations

from dataclasses import dataclass, field

from quat_filters.filters.base import Filter, Sample
from quat_filters.filters.eskf.aids.rest import Rest
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, GYRO_SCALE, HARD_IRON, MAP, YAW
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.increments import Increments
from quat_filters.filters.eskf.motion import Model, Motion
from quat_filters.filters.eskf.north import North
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.priors import Priors
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, from_yaw, multiply, rotate_back
from quat_filters.geometry.vector import Z_AXIS, ZERO, Vector, accumulate, add, apply, diagonal, squared, subtract, unit

_EPOCH = 0.1  # s between corrections; their time constants are seconds, so more often gains nothing
_UPRIGHT = 2.5  # times the accelerometer's bias, along gravity, where its scale error adds to it


@dataclass(slots=True)
class Eskf(Filter):
    takes_attitude = True
    takes_airspeed = True

    parameters: Parameters = field(default_factory=Parameters)
    bank: Bank = field(default_factory=Bank)
    increments: Increments = field(default_factory=Increments)
    priors: Priors = field(default_factory=Priors)
    rest: Rest = field(default_factory=Rest)
    motion: Motion = field(default_factory=Motion)
    north: North = field(default_factory=North)
    findings: Findings = field(default_factory=Findings)
    start: Quaternion = IDENTITY  # the published attitude at the epoch's start
    accel_bias: Vector = ZERO
    prior_stddevs: Vector = ZERO  # of the gyro's bias and scale and the accelerometer's bias, from an earlier run
    has_started: bool = False

    def step(self, sample: Sample) -> None:
        sums, rate = self.increments, subtract(sample.gyro, self.gyro_bias)
        rate, force = subtract(rate, apply(self.gyro_scale, rate)), subtract(sample.accel, self.accel_bias)
        sums.add(sample.dt, rate, force)
        self.quat = multiply(self.start, sums.turn)
        if self.north.is_aided:
            self.north.history.add(sample.dt, rate, force)
        if sample.new_field:
            sums.add_field(sample.field)
        if sums.time + 0.37 * sample.dt >= _EPOCH:  # An odd share, so that no common rate leaves it to rounding.
            self._end_epoch(sample)

    def _end_epoch(self, sample: Sample) -> None:
        bank, sums, rest, north, found = self.bank, self.increments, self.rest, self.north, self.findings
        gnss = north.gnss
        self.motion.choose(bank, self.vehicle, sample, gnss.is_locked)
        travel = self.motion.travel(sample, gnss.shows_travel(bank.leader()))
        rest.watch(sums, bank.leader(), self.parameters.gyro_noise, travel)
        self._propagate()
        rest.observe(bank, travel, found)
        self.motion.observe(bank, sample, gnss.has_climb(north.history.time), sums.time, found)
        north.observe_gnss(bank, rest, sums.time, found)
        north.observe_field(bank, sums, rest, self.parameters.field_noise, found)
        self.priors.adapt(bank, sums.time)
        bank.review(sums.time)
        north.account_for_step(bank, self._expected(), self.covariance[2][2], found)
        sums.clear()
        self._publish()

    def align(self, quat: Quaternion, tilt_variance: float, yaw_variance: float) -> None:
        bank = self.bank
        bank.keep(0)
        leader = bank.leader()
        if not self.has_started:
            self._start(rotate_back(quat, Z_AXIS))
        leader.quat = multiply(from_yaw(-leader.value(MAP)), quat)
        leader.errors.forget(ATTITUDE, 2, tilt_variance)
        leader.errors.forget(YAW, 1, yaw_variance)
        self.motion.model, self.north.history.stored = Model.NONE, 0
        self.north.gnss.release(bank.was_searched and not bank.has_north)
        self.increments.clear()
        self._publish()

    def doubt(self, variance: float) -> None:
        self.miss((variance, variance, variance), ZERO)

    def miss(self, turn: Vector, push: Vector) -> None:
        """Allow for a turn and a change of velocity that the sensors missed. Both are variances on the body's axes."""
        sums, widest = self.increments, max(turn[0], turn[1], turn[2])
        sums.missed_turn, sums.missed_push = add(sums.missed_turn, turn), add(sums.missed_push, push)
        self.covariance = accumulate(self.covariance, diagonal(widest, widest, widest), 1.0)

    def tie_field(self, field: Vector) -> None:
        """The first magnetic field sets the yaw, at once."""
        if self.north.tie_field(self.bank, self.increments.turn, field):
            self.findings.report(Finding.FIELD_USED, 0.0)
            self._announce()

    def set_pose(self, pose: Quaternion, variance: float) -> None:
        self.north.set_pose(self.bank, self.increments.turn, pose, variance)
        self._announce()

    def change_declination(self, change: float) -> None:
        if self.north.turn_field(self.bank, change):
            self._announce()

    def rate_variance(self, rate: Vector, dt: float) -> Vector:
        noise, bias = self.parameters, self.bank.leader().errors.block(GYRO_BIAS)
        shared = noise.gyro_noise**2 / dt + noise.gyro_scale_stddev**2 * squared(rate)
        return shared + bias[0][0], shared + bias[1][1], shared + bias[2][2]

    def _start(self, up: Vector) -> None:
        leader, given = self.bank.leader(), self.parameters
        bias, scale, accel_bias = self.prior_stddevs
        leader.assume_vector(GYRO_BIAS, self.gyro_bias, (bias if bias > 0.0 else given.gyro_bias_stddev) ** 2)
        for row in range(3):
            variance = (scale if scale > 0.0 else given.gyro_scale_stddev) ** 2
            leader.assume_vector(GYRO_SCALE + 3 * row, self.gyro_scale[row], variance)
        variance = (accel_bias if accel_bias > 0.0 else given.accel_bias_stddev) ** 2
        leader.assume_vector(ACCEL_BIAS, self.accel_bias, variance)
        if accel_bias == 0.0:
            leader.errors.depend(ACCEL_BIAS, up)
            leader.errors.widen_along_row((_UPRIGHT**2 - 1) * variance)
        leader.assume_vector(HARD_IRON, ZERO, given.hard_iron_stddev**2)
        self.priors.start(leader)
        self.bank.remember_calibration()
        self.has_started = True

    def _propagate(self) -> None:
        bank, sums, has_gnss = self.bank, self.increments, self.north.gnss.is_locked
        self.motion.follow(bank.leader(), sums.time)
        blind_axis = unit(self.motion.usual_up) if self.north.is_blind() else ZERO
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            hypothesis.has_gnss, hypothesis.errors.blind_axis = has_gnss, blind_axis
            # Wheels tie the velocity to the body, and then it is the velocity itself that shows the yaw.
            hypothesis.course_step *= has_gnss and self.motion.model != Model.WHEELS
            scale_error = apply(accumulate(hypothesis.gyro_scale(), self.gyro_scale, -1.0), sums.mean_rate())
            rate_error = add(subtract(hypothesis.vector(GYRO_BIAS), self.gyro_bias), scale_error)
            force_error = subtract(hypothesis.vector(ACCEL_BIAS), self.accel_bias)
            hypothesis.propagate(sums, rate_error, force_error, self.rest.is_sure, self.parameters)

    def _expected(self) -> Quaternion:
        """Return the attitude that the epoch ends with if nothing corrects it. At rest, the yaw is held."""
        return self.start if self.rest.is_sure else self.quat

    def _announce(self) -> None:
        before = self.quat
        self._publish_attitude()
        self.findings.report(Finding.YAW_STEPPED, yaw_of(multiply(self.quat, conjugate(before))))

    def _publish(self) -> None:
        leader = self.bank.leader()
        self.gyro_bias, self.gyro_scale = leader.vector(GYRO_BIAS), leader.gyro_scale()
        self.accel_bias = leader.vector(ACCEL_BIAS)
        self._publish_attitude()

    def _publish_attitude(self) -> None:
        self.start = self.bank.leader().published()
        self.quat = multiply(self.start, self.increments.turn)
        self.covariance = accumulate(self.bank.covariance(), diagonal(0.0, 0.0, self.north.doubt(self.bank)), 1.0)
