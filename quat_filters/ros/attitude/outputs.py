"""imu/data, imu/gyro_bias and the debug topics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from sensor_msgs.msg import Imu

from quat_filters.estimation.settings import Settings
from quat_filters.estimation.state import State
from quat_filters.geometry.frames import FROM_ENU, GRAVITY
from quat_filters.geometry.quaternion import from_euler, rotate, rotate_back, to_euler, to_matrix
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Matrix,
    Vector,
    apply,
    compose,
    rotate_covariance,
    subtract,
)
from quat_filters.ros.runtime import wire
from quat_filters.ros.runtime.topics import advertise

_ABSENT_COVARIANCE = (-1.0, *[0.0] * 8)
_NO_ORIENTATION = (0.0, 0.0, 0.0, 1.0, *_ABSENT_COVARIANCE)
_NO_VECTOR = (*ZERO, *_ABSENT_COVARIANCE)
_IMPOSSIBLE = 1e6  # rad/s or m/s^2


class Outputs:
    def __init__(self, node: Any, settings: Settings) -> None:
        self._imu = advertise(node, Imu, "imu/data")
        self._bias = advertise(node, Vector3Stamped, "imu/gyro_bias", depth=10)
        if settings.publishing.publish_debug_topics:
            self._angles = [advertise(node, Vector3Stamped, f"imu/rpy/{name}") for name in ("filtered", "raw")]
        self._removes_gravity = settings.publishing.remove_gravity_vector
        self._gravity = rotate(FROM_ENU[settings.estimation.world_frame], (0.0, 0.0, GRAVITY))
        self._latest: tuple[bytes, State] | None = None
        self.topic: str = self._imu.topic_name
        self.mount(settings)

    def mount(self, settings: Settings) -> None:
        calibration = settings.calibration
        self._gyro_matrix = to_matrix(from_euler(calibration.mounting))
        self._accel_matrix = compose(self._gyro_matrix, calibration.accel_matrix)
        self._accel_bias = calibration.accel_bias

    def send(self, header: bytes, numbers: Sequence[float], state: State | None) -> None:
        """Publish an input's numbers in the output's frame. `state` is None where no attitude is claimed."""
        gyro = _corrected(numbers[wire.GYRO], self._gyro_matrix, ZERO)
        accel = _corrected(numbers[wire.ACCEL], self._accel_matrix, self._accel_bias)
        if state is None:
            orientation = _NO_ORIENTATION
            accel = _NO_VECTOR if self._removes_gravity else accel
        else:
            quat = state.quat.tolist()
            orientation = quat + state.covariance.ravel().tolist()
            if self._removes_gravity and accel is not _NO_VECTOR:
                accel = (*subtract(_vector(accel, 0), rotate_back(quat, self._gravity)), *accel[3:])
            self._latest = header, state
        self._imu.publish(wire.write_imu(header, (*orientation, *gyro, *accel)))

    def send_angles(self, header: bytes, filtered: State, raw: State) -> None:
        for publisher, state in zip(self._angles, (filtered, raw), strict=True):
            if state.has_attitude:
                publisher.publish(wire.write_vector(header, to_euler(state.quat.tolist())))

    def send_bias(self) -> None:
        """Publish the bias at the latest sample, if there is a new one. It changes too slowly to send with each."""
        if self._latest:
            (header, state), self._latest = self._latest, None
            self._bias.publish(wire.write_vector(header, state.gyro_bias.tolist()))


def _corrected(part: Sequence[float], matrix: Matrix, bias: Vector) -> Sequence[float]:
    """Return a vector and its covariance, calibrated and turned. A NaN would poison whatever reads the output."""
    if not math.hypot(*part[:3]) < _IMPOSSIBLE:
        return _NO_VECTOR
    if not math.hypot(*part[3:]) < 1e100:
        part = (*part[:3], *[0.0] * 9)  # unknown
    if matrix == UNIT_MATRIX and bias == ZERO:
        return part
    vector = apply(matrix, subtract(_vector(part, 0), bias))
    if part[3] < 0.0:  # a flag, not a variance
        return (*vector, *part[3:])
    x, y, z = rotate_covariance(matrix, (_vector(part, 3), _vector(part, 6), _vector(part, 9)))
    return (*vector, *x, *y, *z)


def _vector(numbers: Sequence[float], start: int) -> Vector:
    return numbers[start], numbers[start + 1], numbers[start + 2]
