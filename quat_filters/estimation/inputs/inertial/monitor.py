"""Watch the gyro and the accelerometer over quarter-second windows: are they steady, and do they make sense?"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import (
    ZERO,
    Vector,
    add,
    advance,
    blend,
    cross,
    dot,
    norm,
    scale,
    squared,
    subtract,
    unit,
)

_WINDOW = 0.25  # s
_STEADY_AFTER = 1.0  # s
_HUMMING_STEADY_AFTER = 4.0
_START = 5.0  # s
_HUM = 0.2  # m/s^2 RMS within a window
_STEADY_RATE = 0.015  # rad/s and m/s^2 by which a window's means may stray from those of the spell
_STEADY_FORCE = 0.2
_STEADY_SHAKE = 0.1  # rad/s RMS within a window; an idling motor stays below it
_WEAK, _STRONG = 0.3 * GRAVITY, 5.0 * GRAVITY  # Outside these, an accelerometer does not show which way is up.
_LONGEST_FALL = 10.0  # s
_VIBRATION = 5.0  # m/s^2 RMS within a window
_SWUNG = 1.0  # rad/s RMS; a body that turns this fast is being swung, and not shaken
_LIVELY = 1.5  # m/s^2 RMS; a body that is swung harder can turn its specific force against gravity
_SHAKEN = 4.0  # s


@dataclass(slots=True)
class Monitor:
    # Sums over the open window.
    time: float = 0.0
    turn: Vector = ZERO
    push: Vector = ZERO
    rate_square: float = 0.0
    force_square: float = 0.0
    # Means of the last closed window, and of the steady spell.
    gyro: Vector = ZERO
    accel: Vector = ZERO
    spell_gyro: Vector = ZERO
    spell_accel: Vector = ZERO
    spell: float = 0.0
    age: float = 0.0
    steady: bool = False
    # Gravity.
    gravity_seen: bool = False
    gravity_missing: bool = False
    weightless: float = 0.0
    refused: int = 0
    refused_mean: Vector = ZERO
    # Vibration.
    shaken: float = 0.0  # s
    shaken_force: float = GRAVITY
    # Fading sums of the turn that the accelerometer shows, against the one that the gyro gives.
    shown_square: float = 0.0
    given_square: float = 0.0
    agreement: float = 0.0
    evidence: float = 0.0
    liveliness: float = 0.0  # (m/s^2)^2 by which the specific force is not gravity's

    def add(self, dt: float, gyro: Vector, accel: Vector) -> bool:
        """Take a sample, and return whether the window is full."""
        self.time += dt
        self.turn = advance(self.turn, gyro, dt)
        self.push = advance(self.push, accel, dt)
        self.rate_square += squared(gyro) * dt
        self.force_square += squared(accel) * dt
        return self.time >= _WINDOW

    def close_window(self, tally: Tally) -> None:
        gyro, accel = scale(self.turn, 1 / self.time), scale(self.push, 1 / self.time)
        self._judge_steadiness(gyro, accel)
        self._judge_gravity(norm(accel), math.sqrt(self.force_square / self.time), tally)
        self._judge_gyro(gyro, accel, tally)
        self._judge_vibration(accel, tally)
        self.gyro, self.accel = gyro, accel
        self.time, self.turn, self.push, self.rate_square, self.force_square = 0.0, ZERO, ZERO, 0.0, 0.0

    def shows_gravity(self, gyro: Vector, accel: Vector, tally: Tally) -> bool:
        """Return whether a sample is fit to align from, and say why not if that goes on."""
        if not self.gravity_missing and _WEAK < norm(accel) < _STRONG:
            self.refused = 0
            return True
        self.refused += 1
        self.refused_mean = blend(self.refused_mean, accel, max(1 / self.refused, 0.02))
        if self.refused >= 10:
            level = norm(self.refused_mean)
            kind = Kind.ACCEL_IN_G if 0.7 < level < 1.3 else Kind.NO_GRAVITY if level < _STRONG else Kind.ACCEL_SCALE
            tally.note(Source.IMU, Kind.FROZEN if level + squared(gyro) == 0.0 else kind, level)
        return False

    def _judge_steadiness(self, gyro: Vector, accel: Vector) -> None:
        # A smooth drive is steady too, but it hums. So does a motor at rest, which is how many robots are switched on:
        # in the first seconds a hum gets the benefit of the doubt, and later it must last.
        self.age += self.time
        hums = self.force_square / self.time - squared(accel) > _HUM**2
        is_start = self.age - self.spell < _START
        slack = 1.7 if hums and is_start else 1.0
        quiet = self.rate_square / self.time - squared(gyro) < _STEADY_SHAKE**2
        same_rate = norm(subtract(gyro, self.spell_gyro)) < slack * _STEADY_RATE
        same_force = norm(subtract(accel, self.spell_accel)) < slack * _STEADY_FORCE
        self.spell = self.spell + self.time if quiet and same_rate and same_force else 0.0
        share = max(self.time / (self.spell + self.time), 0.1)
        self.spell_gyro, self.spell_accel = blend(self.spell_gyro, gyro, share), blend(self.spell_accel, accel, share)
        self.steady = self.spell >= (_HUMMING_STEADY_AFTER if hums and not is_start else _STEADY_AFTER)

    def _judge_gravity(self, mean: float, root_mean_square: float, tally: Tally) -> None:
        self.weightless = self.weightless + self.time if root_mean_square < 1.5 * _WEAK else 0.0
        if 0.6 * GRAVITY < mean < _STRONG:
            self.gravity_missing = False
            self.gravity_seen = self.gravity_seen or self.steady
        elif not self.gravity_seen:
            self.gravity_missing = self.gravity_missing or self.weightless > 2.0
        elif self.weightless > _LONGEST_FALL:  # Its unit was right, so the body is falling or the driver has changed.
            tally.note(Source.IMU, Kind.WEIGHTLESS, self.weightless)
        if self.steady and mean > 1.5 * _WEAK and abs(mean / GRAVITY - 1) > 0.3 and norm(self.gyro) < 0.05:
            tally.note(Source.IMU, Kind.ACCEL_SCALE, mean)

    def _judge_vibration(self, accel: Vector, tally: Tally) -> None:
        """A sensor that filters after it clips shows no plateau, but its mean falls short of gravity."""
        shake = math.sqrt(max(self.force_square / self.time - squared(accel), 0.0))
        if shake < _VIBRATION or self.rate_square > _SWUNG**2 * self.time:
            self.shaken = max(self.shaken - 4 * self.time, 0.0)
            return
        self.shaken = min(self.shaken + self.time, 2 * _SHAKEN)
        self.shaken_force += min(self.time / 2, 1.0) * (norm(accel) - self.shaken_force)
        if self.shaken > _SHAKEN:
            tally.note(Source.IMU, Kind.ACCEL_CLIPPED if self.shaken_force < 0.9 * GRAVITY else Kind.VIBRATION, shake)

    def _judge_gyro(self, gyro: Vector, accel: Vector, tally: Tally) -> None:
        up, earlier_up = unit(accel), unit(self.accel)
        shown = subtract(up, earlier_up)
        if not 1e-5 < squared(shown) < 0.5 or squared(self.accel) < _WEAK**2:
            return
        given = scale(cross(add(up, earlier_up), add(gyro, self.gyro)), self.time / 4)
        self.shown_square = 0.95 * self.shown_square + squared(shown)
        self.given_square = 0.95 * self.given_square + squared(given)
        self.agreement = 0.95 * self.agreement + dot(shown, given)
        self.evidence += 1
        self.liveliness += max(0.05, 1 / self.evidence) * (
            self.force_square / self.time - 2 * GRAVITY * norm(accel) + GRAVITY**2 - self.liveliness
        )
        if self.evidence < 6 or self.shown_square < 0.002:
            return
        ratio = self.agreement / self.shown_square
        explained = self.agreement * ratio / max(self.given_square, 1e-12)
        if explained > 0.3 and 15 < ratio < 150:
            tally.note(Source.IMU, Kind.GYRO_IN_DEGREES, ratio / math.sqrt(explained))
        elif explained > 0.8 and ratio < -0.7 and self.shown_square > 0.1 and self.liveliness < _LIVELY**2:
            tally.note(Source.IMU, Kind.GYRO_REVERSED, ratio)
