"""Whether the body is at rest, and what its gyro reads there."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.detectors.gyro_noise import GyroNoise
from quat_filters.filters.eskf.detectors.stillness import Stillness
from quat_filters.filters.eskf.detectors.witness import Witness
from quat_filters.filters.eskf.inputs.increments import Increments
from quat_filters.filters.eskf.state import ATTITUDE, GYRO_BIAS, State
from quat_filters.geometry.frames import GRAVITY, LOST_TILT, lean
from quat_filters.geometry.vector import (
    ZERO,
    Vector,
    advance,
    apply,
    blend,
    dot,
    norm,
    scale,
    squared,
    subtract,
    transpose,
)


@dataclass(slots=True)
class Standstill:
    """A window's mean is taken for the bias only once the next has shown that no motion began in it."""

    stillness: Stillness = field(default_factory=Stillness)
    gyro_noise: GyroNoise = field(default_factory=GyroNoise)
    gravity: Witness = field(default_factory=Witness)
    compass: Witness = field(default_factory=Witness)
    heading: Witness = field(default_factory=Witness)
    # Sums over the open window.
    time: float = 0.0
    turn: Vector = ZERO
    square: float = 0.0
    count: int = 0
    # The gyro's mean and its variance: over the last window, and over the one before that.
    mean: Vector = ZERO
    variance: float = 1.0
    first_mean: Vector = ZERO
    bias: Vector = ZERO
    bias_variance: float = 1.0
    usual: Vector = ZERO  # the mean of those over the last few steady windows
    windows: float = 1.0  # how many
    lull: float = 0.0  # (rad/s)^2 of a true rate that may have been steady for as long
    has_bias: bool = False  # whether that is a new measurement of the bias
    is_resting: bool = False  # the gyro reads its bias
    is_still: bool = False  # and the body does not even rock
    is_sure: bool = False  # and nothing suggests a smooth drive
    was_still: bool = False
    is_new: bool = False  # whether this is the first still epoch of a steady spell
    has_been_still: bool = False
    has_rested: bool = False
    age: float = 0.0
    unrested: float = 0.0  # s since the last rest
    weight: float = GRAVITY  # what the accelerometer read then
    travel: int = 0  # 1 where another sensor shows travel, -1 where the wheels deny it, and else 0

    def watch(self, sums: Increments, gyro: Vector, state: State, gyro_noise: float, may_travel: bool) -> None:
        stillness, bias = self.stillness, state.vector(GYRO_BIAS)
        doubt = max(state.variance(GYRO_BIAS), state.variance(GYRO_BIAS + 1), state.variance(GYRO_BIAS + 2))
        stillness.add(sums, gyro, max(gyro_noise, self.gyro_noise.density), min(doubt, tuning.WORST_BIAS**2 / 4))
        self.age, self.unrested = self.age + sums.time, self.unrested + sums.time
        is_quiet = self.travel < 0 or not stillness.hums()
        settled = tuning.REST_TIME if is_quiet or self._began_at_start(stillness.steady) else tuning.LONG_REST_TIME
        # A body that rocks may be in a lull of its travels, and a weightless one is never held still.
        spell = stillness.still if may_travel else stillness.steady
        is_steady = spell > settled and self.travel <= 0 and squared(stillness.accel) > (GRAVITY / 2) ** 2

        self._add(sums, gyro)
        self.has_bias = False
        if self.time > tuning.REST_WINDOW:
            self._close_window(bias)
            is_turning = self.gravity.sees_turn() or self.compass.sees_turn() or self.heading.sees_turn()
            is_sure = is_quiet and stillness.still > settled
            lasted = self.age if not is_quiet and self._began_at_start(spell) else spell
            self.lull = tuning.LULL_RATE**2 * math.exp(-2 * lasted / (tuning.LULL_TIME * (1 if is_quiet else 2)))
            fits = is_steady and not is_turning and self._could_be_bias(state, self.bias, 1.0, is_sure)
            self.has_bias = self.is_resting = fits and self._could_be_bias(state, self.usual, self.windows, is_sure)
        self.is_resting = self.is_resting and is_steady
        self.was_still, self.is_still = self.is_still, self.is_resting and stillness.still > settled
        self.is_sure = self.is_still and is_quiet
        self.is_new = self.is_still and not self.has_been_still
        self.has_been_still = self.is_still or (self.has_been_still and stillness.steady > 0.0)
        self.unrested *= not self.is_resting
        self.has_rested = self.has_rested or self.is_resting
        if self.is_sure and self.has_bias and lean(state.quat, stillness.accel) < tuning.LEAN:
            self.weight = norm(stillness.accel)

    def missed_tilt(self, state: State, has_gnss: bool) -> float:
        """Return the size of a tilt that the gyro has plainly missed, or zero.

        A steady lean is either such an error or a steady acceleration, which lengthens the specific force.
        """
        stillness = self.stillness
        is_steady = stillness.steady >= (tuning.LONG_REST_TIME if has_gnss else tuning.REST_TIME)
        if self.travel > 0 or not is_steady or norm(stillness.gyro) > 3 * tuning.WORST_BIAS:
            return 0.0
        tilt = lean(state.quat, stillness.accel)
        is_longer = not -0.03 < norm(stillness.accel) / self.weight - 1 < min(tilt**2 / 4, 0.03)
        is_allowed_for = tilt**2 < 4 * state.level_variance(ATTITUDE) and tilt < LOST_TILT
        return 0.0 if is_longer or is_allowed_for or tilt < (tuning.LEAN if self.is_sure else LOST_TILT) else tilt

    def feels_motion(self) -> bool:
        """Return whether the IMU itself shows the body to move, whatever the other sensors say."""
        return not self.is_resting and (self.stillness.still < tuning.REST_TIME or self.stillness.hums())

    def see_heading(self, yaw: float) -> None:
        self.heading.see((math.cos(yaw), -math.sin(yaw), 0.0))

    def _began_at_start(self, spell: float) -> bool:
        """Many robots are switched on standing, with their motors running. The gyro has then always read the same."""
        is_same = squared(subtract(self.stillness.gyro, self.first_mean)) < tuning.LULL_RATE**2
        is_early = self.age - spell < tuning.LONG_REST_TIME + tuning.REST_TIME
        return is_early and is_same

    def _add(self, sums: Increments, gyro: Vector) -> None:
        self.time += sums.time
        self.turn = advance(self.turn, gyro, sums.time)
        self.square += squared(gyro) * sums.time
        self.count += 1
        self.gravity.see(sums.force)
        self.compass.see(apply(transpose(sums.field_rotation), sums.field))

    def _close_window(self, bias: Vector) -> None:
        mean = scale(self.turn, 1 / self.time)
        self.first_mean = mean if self.age < 2 * self.time else self.first_mean
        spread = max(self.square / self.time - squared(mean), 0.0) / 3  # measured, so that vibration counts
        self.gyro_noise.add(mean, self.gravity.total, self.time, not self.stillness.hums())
        self.bias, self.bias_variance = self.mean, max(self.variance, self.gyro_noise.density**2 / self.time)
        self.mean, self.variance = mean, spread / max(self.count - 1, 1) + tuning.BIAS_FLOOR**2
        self.windows = min(self.windows + 1, tuning.REST_WINDOWS) if self.stillness.steady > 3 * self.time else 1.0
        self.usual = blend(self.usual, self.bias, 1 / self.windows)
        if self.stillness.still < 2 * self.time:  # A body that rocks does so from one window to the next, too.
            self.bias_variance += spread + squared(subtract(mean, self.bias))
        turn, follows = scale(subtract(mean, bias), self.time), self.stillness.steady > self.time
        self.gravity.watch(turn, follows)
        self.compass.watch(turn, follows)
        self.heading.watch(turn, follows)
        self.time, self.turn, self.square, self.count = 0.0, ZERO, 0.0, 0

    def _could_be_bias(self, state: State, reading: Vector, windows: float, is_sure: bool) -> bool:
        """Return whether a steady reading could be the bias, and so need not be a turn."""
        residual, still = subtract(reading, state.vector(GYRO_BIAS)), self.stillness.still
        if is_sure and norm(residual) < 3 * tuning.WORST_BIAS:
            is_denied = self.compass.denies_turn() or self.heading.denies_turn()
            # A bias that makes a quiet gyro turn is likelier wrong than cancelled by a turn.
            if is_denied or squared(residual) > 9 * squared(reading):
                return True
        is_long = still > tuning.LONG_REST_TIME
        moved = 2.5 * tuning.BIAS_FLOOR + (is_sure and is_long) * min(
            tuning.WARMING * self.unrested, tuning.WORST_BIAS / 3
        )
        if is_sure and self.gravity.denies_turn():
            residual = scale(self.gravity.direction, dot(residual, self.gravity.direction))
        is_telling, distance = is_long or (still > tuning.REST_TIME and self._began_at_start(still)), 0.0
        noise = min(self.bias_variance, tuning.UNLEARNT_BIAS**2) + self.gyro_noise.density**2 / tuning.REST_WINDOW
        for axis in range(3):
            # A gyro may be far worse than the prior says, so the gate is wide about each axis that is still unlearnt.
            own = state.variance(GYRO_BIAS + axis)
            gate = max(own, tuning.WORST_BIAS**2) if own > tuning.UNLEARNT_BIAS**2 else own
            gate = gate if is_telling else min(own, tuning.LULL_RATE**2)  # The peak of a slow swing is steady too.
            distance += residual[axis] ** 2 / (gate + noise / windows + moved**2)
        return distance < tuning.KNEE**2 + 1
