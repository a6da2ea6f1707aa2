"""From a raw IMU sample to a believable one in the body frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import from_euler, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Matrix,
    Vector,
    advance,
    apply,
    squared,
    squared_distance,
    subtract,
)
from quat_filters.numerics import kernel

_FASTEST = 100.0  # rad/s, and m/s^2: beyond any IMU's range
_HARDEST = 4000.0
_KNOCK = 10 * GRAVITY  # m/s^2 from one sample to the next
_KNOCK_ERROR = 0.015  # rad for each knock, and in a second of free fall
_STEADY, _FROZEN = 0.25, 0.5  # s
_NOISY = 0.25  # share of the samples at which a noisy accelerometer turns back


@dataclass(slots=True)
class Imu:
    """Checks, calibration and mounting."""

    calibration: Calibration
    rotation: Matrix = UNIT_MATRIX
    is_ideal: bool = True
    warming: float = 0.0  # K above the temperature of the calibration
    received: int = 0
    raw: tuple[Vector, Vector] = (ZERO, ZERO)
    raw_since: float = 0.0
    step: float = 0.0
    noisiness: float = 0.0

    def __post_init__(self) -> None:
        self.rotation = to_matrix(from_euler(self.calibration.mounting))
        names = "mounting", "accel_bias", "accel_matrix", "gyro_temperature_slope", "gyro_g_sensitivity"
        self.is_ideal = all(getattr(self.calibration, name) == getattr(Calibration, name) for name in names)

    def accepts(self, stamp: float, gyro: Vector, accel: Vector, tally: Tally) -> bool:
        self.received += 1
        if squared(gyro) < _FASTEST**2 and squared(accel) < _HARDEST**2 and abs(stamp) < 1e12:
            return True
        rate, force = math.hypot(math.hypot(gyro[0], gyro[1]), gyro[2]), abs(accel[0]) + abs(accel[1]) + abs(accel[2])
        if not math.isfinite(rate + force + stamp):
            tally.note(Source.IMU, Kind.NOT_FINITE, 0.0)
        elif _FASTEST <= rate < math.degrees(_FASTEST):
            tally.note(Source.IMU, Kind.GYRO_TOO_FAST, rate)
        else:
            tally.note(Source.IMU, Kind.OUT_OF_RANGE, max(rate, force) if abs(stamp) < 1e12 else stamp)
        return False

    def is_frozen(self, stamp: float, gyro: Vector, accel: Vector, tally: Tally) -> bool:
        """Return whether a sensor that had noise has repeated one sample for too long. A simulator's may have none."""
        if accel != self.raw[1] or gyro != self.raw[0]:
            step = accel[2] - self.raw[1][2]
            self.noisiness *= stamp - self.raw_since < _STEADY  # A sensor with noise does not pause.
            is_noise = step * self.step < -1e-7 and gyro != self.raw[0]  # A simulator's contacts leave its gyro alone.
            self.noisiness += 0.05 * (is_noise - self.noisiness)
            self.raw, self.raw_since, self.step = (gyro, accel), stamp, step
        elif self.noisiness > _NOISY and stamp - self.raw_since > _FROZEN:
            tally.note(Source.IMU, Kind.FROZEN, stamp - self.raw_since)
            return True
        return False

    def to_body(self, variances: Vector) -> Vector:
        x, y, z = self.rotation
        return _weighted(x, variances), _weighted(y, variances), _weighted(z, variances)

    def correct(self, gyro: Vector, accel: Vector) -> tuple[Vector, Vector]:
        if self.is_ideal:
            return gyro, accel
        known = self.calibration
        accel = apply(known.accel_matrix, subtract(accel, known.accel_bias))
        gyro = subtract(gyro, apply(known.gyro_g_sensitivity, accel))
        gyro = advance(gyro, known.gyro_temperature_slope, -self.warming)
        return apply(self.rotation, gyro), apply(self.rotation, accel)


@kernel
def doubt_of_knocks(before: Vector, accel: Vector, dt: float) -> float:
    """Return the variance that a sample adds to the attitude: a knock upsets the gyro, and a fall hides gravity."""
    if squared_distance(accel, before) > _KNOCK**2:
        return _KNOCK_ERROR**2
    return _KNOCK_ERROR**2 * dt if squared(accel) < (0.1 * GRAVITY) ** 2 else 0.0


@kernel
def _weighted(row: Vector, variances: Vector) -> float:
    return row[0] ** 2 * variances[0] + row[1] ** 2 * variances[1] + row[2] ** 2 * variances[2]
