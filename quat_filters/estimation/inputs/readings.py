"""What every sensor has last said, checked and in the body frame."""

from __future__ import annotations

from dataclasses import dataclass, field

from quat_filters.estimation.inputs.attitude import Antennas
from quat_filters.estimation.inputs.gnss import Receiver
from quat_filters.estimation.inputs.inertial.monitor import Monitor
from quat_filters.estimation.inputs.magnetometer import Magnetometer
from quat_filters.estimation.inputs.pose import Poses
from quat_filters.estimation.inputs.speed import Speedometer
from quat_filters.geometry.vector import ZERO, Vector


@dataclass(slots=True)
class Readings:
    gyro: Vector = ZERO
    accel: Vector = ZERO
    # What the IMU may have missed in this sample, as variances.
    knock: float = 0.0  # rad^2 on every axis
    clipped_turn: Vector = ZERO  # the range times the time spent at it, squared
    clipped_push: Vector = ZERO
    monitor: Monitor = field(default_factory=Monitor)
    magnetometer: Magnetometer = field(default_factory=Magnetometer)
    speedometer: Speedometer = field(default_factory=Speedometer)
    receiver: Receiver = field(default_factory=Receiver)
    antennas: Antennas = field(default_factory=Antennas)
    poses: Poses = field(default_factory=Poses)
