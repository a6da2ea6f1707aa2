"""What goes out on imu/data and /tf for each IMU sample. The node and the bag writer share this."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from quat_filters.estimation.inputs.clock import REWIND
from quat_filters.estimation.settings import Settings
from quat_filters.geometry.frames import FROM_ENU, GRAVITY
from quat_filters.geometry.quaternion import Quaternion, conjugate, from_euler, rotate, rotate_back, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Matrix,
    Vector,
    add,
    apply,
    compose,
    rotate_covariance,
    scale,
    subtract,
)
from quat_filters.robot.reading import ABSENT

Numbers = Sequence[float]

_UNKNOWN = (0.0,) * 9
_NO_COVARIANCE = (ABSENT, *_UNKNOWN[1:])
_NO_ORIENTATION = (0.0, 0.0, 0.0, 1.0, *_NO_COVARIANCE)
_NO_VECTOR = (*ZERO, *_NO_COVARIANCE)
_IMPOSSIBLE = 1e6  # rad/s or m/s^2
_ROUNDING = 1000  # ns, of a stamp that was once a float
_COMPASS_PATIENCE, _USUAL_PERIOD = 10**9 - _ROUNDING, 10**7  # ns; the second counts where the stamps do not advance


class Publication:
    """Give `add` every sample. Where it returns true, `imu` and `transform` say what to send."""

    def __init__(self, settings: Settings) -> None:
        self._publishing, estimation = settings.publishing, settings.estimation
        self._needs_attitude = estimation.require_heading or estimation.require_true_north
        self._gravity = rotate(FROM_ENU[estimation.world_frame], (0.0, 0.0, GRAVITY))
        self._output_pace = _Pace(self._publishing.output_rate) if self._publishing.output_rate else None
        self._tf_pace = _Pace(self._publishing.tf_rate)
        self._step, self._count = round(max(estimation.constant_dt, 0.0) * 1e9), 0
        self._gyro, self._accel = _Reading(), _Reading()
        self._rate_error, self._rate_covariance = ZERO, _UNKNOWN
        self.mount(settings)

    def mount(self, settings: Settings) -> None:
        calibration = settings.calibration
        self._gyro.matrix = to_matrix(from_euler(calibration.mounting))
        self._accel.matrix = compose(self._gyro.matrix, calibration.accel_matrix)
        self._accel.bias = calibration.accel_bias

    def add(self, stamp: int, gyro: Numbers, accel: Numbers) -> bool:
        """Take a stamp in ns, and each vector followed by its covariance. Return whether an output is due."""
        self._gyro.add(gyro)
        self._accel.add(accel)
        self._count += 1
        return self._output_pace is None or self._output_pace.is_due(self._count * self._step or stamp)

    def imu(
        self,
        quat: Quaternion | None,
        covariance: Numbers,
        corrected_rate: Callable[[], Sequence[Vector]],
        *,
        is_withheld: bool = False,
    ) -> Numbers | None:
        """Return an Imu's 37 numbers, or None to send nothing. `quat` is None where no attitude is claimed."""
        gyro, accel = self._gyro.take(), self._accel.take()
        if quat is None and self._needs_attitude:  # navsat_transform_node takes even a disowned one as a heading.
            return None
        if self._publishing.remove_gyro_bias and gyro is not _NO_VECTOR:
            if quat is not None and self._gyro.is_sound and self._accel.is_sound:  # else the estimator has dropped it
                rate, (x, y, z) = corrected_rate()
                self._rate_error = subtract(apply(self._gyro.matrix, _vector(self._gyro.latest, 0)), rate)
                self._rate_covariance = x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z
            spread = gyro[3:] if any(gyro[3:]) else self._rate_covariance
            gyro = (*subtract(_vector(gyro, 0), self._rate_error), *spread)
        if self._publishing.remove_gravity_vector and accel is not _NO_VECTOR:
            accel = (*subtract(_vector(accel, 0), rotate_back(quat, self._gravity)), *accel[3:]) if quat else _NO_VECTOR
        return (*_NO_ORIENTATION, *gyro, *accel) if quat is None or is_withheld else (*quat, *covariance, *gyro, *accel)

    def transform(self, stamp: int, quat: Quaternion) -> Quaternion | None:
        """Return the rotation to send on /tf, if one is due."""
        if not (self._publishing.publish_tf and self._tf_pace.is_due(stamp)):
            return None
        return conjugate(quat) if self._publishing.reverse_tf else quat


class CompassWait:
    """Withholds the orientation while a compass is about to set the yaw, as a reader may make the first its zero."""

    def __init__(self) -> None:
        self._waited, self._stamp = 0, 0  # ns

    def withholds(self, stamp: int, *, has_heading: bool, has_field: bool = False) -> bool:
        """Give it each sample with an attitude. `has_field` says that one has come, and awaits its frame's place."""
        if has_heading:
            self._waited = self._stamp = 0
            return False
        if self._stamp and not has_field:
            self._waited += stamp - self._stamp if stamp > self._stamp else _USUAL_PERIOD
        self._stamp = stamp
        return self._waited < _COMPASS_PATIENCE


class _Pace:
    """Lets rising stamps through on a grid, so that their jitter does not lower the rate."""

    def __init__(self, rate: float) -> None:
        self._period = round(1e9 / max(rate, 1e-9)) if rate else 0
        self._last = self._next = -(2**63)

    def is_due(self, stamp: int) -> bool:
        if stamp < self._last - REWIND * 1e9:
            self._next = stamp
        elif stamp <= self._last or stamp < self._next - _ROUNDING:
            return False
        self._last, self._next = stamp, self._period + (self._next if stamp < self._next + self._period else stamp)
        return True


class _Reading:
    """One sensor's mean since the last output. To send only the latest sample would alias its vibration."""

    def __init__(self) -> None:
        self.matrix: Matrix = UNIT_MATRIX
        self.bias = ZERO
        self.is_sound = False  # the sample last added
        self.latest: Numbers = _NO_VECTOR  # of the sound ones
        self._sum, self._count = ZERO, 0

    def add(self, part: Numbers) -> None:
        vector = part[0], part[1], part[2]
        self.is_sound = part[3] != ABSENT and math.hypot(*vector) < _IMPOSSIBLE  # A NaN would poison the reader.
        if self.is_sound:
            self._sum = add(self._sum, vector) if self._count else vector
            self._count += 1
            self.latest = part

    def take(self) -> Numbers:
        """Return the vector and its covariance, calibrated and turned."""
        count, self._count = self._count, 0
        if not count:
            return _NO_VECTOR
        is_plain = self.matrix == UNIT_MATRIX and self.bias == ZERO
        if count == 1 and is_plain and math.hypot(*self.latest) < 1e100:
            return self.latest
        vector, covariance = self._sum if count == 1 else scale(self._sum, 1 / count), self.latest[3:]
        if not math.hypot(*covariance) < 1e100:
            covariance = _UNKNOWN
        if is_plain:
            return (*vector, *covariance)
        x, y, z = rotate_covariance(
            self.matrix, (_vector(covariance, 0), _vector(covariance, 3), _vector(covariance, 6))
        )
        return (*apply(self.matrix, subtract(vector, self.bias)), *x, *y, *z)


def _vector(numbers: Numbers, start: int) -> Vector:
    return numbers[start], numbers[start + 1], numbers[start + 2]
