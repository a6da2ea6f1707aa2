"""From a raw IMU sample to a believable one in the body frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Log
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import from_euler, to_matrix
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Matrix, Vector, advance, apply, squared, subtract
from quat_filters.numerics import kernel

_FASTEST = 100.0  # rad/s, and m/s^2: beyond any IMU's range
_HARDEST = 4000.0
_KNOCK = 10 * GRAVITY  # m/s^2 from one sample to the next
_KNOCK_ERROR = 0.015  # rad for each knock, and in a second of free fall
_PEAK_MEMORY = 300.0  # s; one wild reading must not hide a plateau for good
_SMALLEST_RANGE = 2.0  # rad/s; the narrowest common range is 125 deg/s


@dataclass(slots=True)
class Imu:
    """Checks, calibration and mounting."""

    calibration: Calibration
    rotation: Matrix = UNIT_MATRIX
    is_ideal: bool = True
    warming: float = 0.0  # K above the temperature of the calibration
    received: int = 0

    def __post_init__(self) -> None:
        self.rotation = to_matrix(from_euler(self.calibration.mounting))
        names = "mounting", "accel_bias", "accel_matrix", "gyro_temperature_slope", "gyro_g_sensitivity"
        self.is_ideal = all(getattr(self.calibration, name) == getattr(Calibration, name) for name in names)

    def accepts(self, stamp: float, gyro: Vector, accel: Vector, log: Log) -> bool:
        self.received += 1
        if squared(gyro) < _FASTEST**2 and squared(accel) < _HARDEST**2 and abs(stamp) < 1e12:
            return True
        rate, force = math.hypot(math.hypot(gyro[0], gyro[1]), gyro[2]), abs(accel[0]) + abs(accel[1]) + abs(accel[2])
        if not math.isfinite(rate + force + stamp):
            log.note(Source.IMU, Kind.NOT_FINITE, 0.0)
        elif _FASTEST <= rate < math.degrees(_FASTEST):
            log.note(Source.IMU, Kind.GYRO_TOO_FAST, rate)
        else:
            log.note(Source.IMU, Kind.OUT_OF_RANGE, max(rate, force) if abs(stamp) < 1e12 else stamp)
        return False

    def correct(self, gyro: Vector, accel: Vector) -> tuple[Vector, Vector]:
        if self.is_ideal:
            return gyro, accel
        known = self.calibration
        accel = apply(known.accel_matrix, subtract(accel, known.accel_bias))
        gyro = subtract(gyro, apply(known.gyro_g_sensitivity, accel))
        gyro = advance(gyro, known.gyro_temperature_slope, -self.warming)
        return apply(self.rotation, gyro), apply(self.rotation, accel)


@dataclass(slots=True)
class Clipping:
    """Notices a gyro at the end of its range: a given one, or a plateau at the highest rate so far."""

    limit: float = 0.0
    highest: float = _SMALLEST_RANGE
    last: Vector = ZERO
    repeats: int = 0
    missed: float = 0.0  # rad; a guess at the rotation lost in this spell

    def doubt(self, gyro: Vector, dt: float, log: Log) -> float:
        """Return the variance that this raw sample adds to the attitude."""
        peak = max(abs(gyro[0]), abs(gyro[1]), abs(gyro[2]))
        if self.limit > 0.0:
            clips = peak >= 0.98 * self.limit
        else:
            # The two ends of a range differ by the bias and one count, so a plateau need not be the very highest.
            self.highest = max(self.highest * (1 - dt / _PEAK_MEMORY), peak)
            stays = peak > 0.9 * self.highest and peak == max(abs(self.last[0]), abs(self.last[1]), abs(self.last[2]))
            self.repeats = self.repeats + 1 if stays and peak >= _SMALLEST_RANGE else 0
            self.last = gyro
            clips = self.repeats >= 3
        if not clips:
            self.missed = 0.0
            return 0.0
        log.note(Source.IMU, Kind.GYRO_CLIPPED, peak)
        before = self.missed
        self.missed += 0.5 * peak * dt
        return min(self.missed**2 - before**2, 1.0)


@kernel
def doubt_of_knocks(before: Vector, accel: Vector, dt: float) -> float:
    """Return the variance that a sample adds to the attitude: a knock upsets the gyro, and a fall hides gravity."""
    if squared(subtract(accel, before)) > _KNOCK**2:
        return _KNOCK_ERROR**2
    return _KNOCK_ERROR**2 * dt if squared(accel) < (0.1 * GRAVITY) ** 2 else 0.0
