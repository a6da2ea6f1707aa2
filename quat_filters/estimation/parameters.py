"""The parameters that hold for every filter."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from quat_filters.filters.base import Vehicle
from quat_filters.geometry.frames import WorldFrame
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Matrix, Vector
from quat_filters.parameters import UNSET, UNSET_VECTOR, parameter


class HeadingConvention(IntEnum):
    ENU = 0
    COMPASS = 1
    UBLOX_2_3 = 2  # That driver, up to that version, negates the yaw and scales its variance.


_ANGLE: dict[str, Any] = {"unit": "rad", "low": -6.3, "high": 6.3}
_MOUNTING: dict[str, Any] = {"fallback": ZERO, **_ANGLE}
_POSITION: dict[str, Any] = {"unit": "m", "low": -500, "high": 500, "tunable": True}


@dataclass(frozen=True)
class Estimation:
    """What is estimated, from what."""

    vehicle: Vehicle = parameter(
        Vehicle.GENERIC,
        "How the body moves: ground and fixed_wing travel along x, a multirotor thrusts along z, and generic finds out",
    )
    use_mag: bool = parameter(True, "Use the magnetometer, if one is publishing", tunable=True)
    stateless: bool = parameter(False, "Take each attitude from the latest gravity and field alone, for debugging")
    constant_dt: float = parameter(0.0, "Time between samples; 0 or less takes it from the stamps", unit="s", high=10)
    gyro_range: float = parameter(0.0, "Rate at which the gyro clips; 0 looks for a plateau", unit="rad/s", low=0)
    initial_yaw: float = parameter(0.0, "ENU yaw to start from where there is no heading source", **_ANGLE)
    require_heading: bool = parameter(False, "Claim no attitude until a heading source has set the yaw")
    require_true_north: bool = parameter(
        False, "As require_heading, and a magnetic heading also waits for the declination from the first fix"
    )
    declination: float = parameter(
        UNSET, "Magnetic declination, east-positive; unset takes it from the fix, or else 0", **_ANGLE
    )
    gnss_delay: float = parameter(0.0, "How long before its stamp a GNSS measurement held", unit="s", low=0, high=2)
    pose_delay: float = parameter(0.0, "How long before its stamp a pose held", unit="s", low=0, high=2)
    wheel_scale: float = parameter(
        1.0, "Multiplies the wheel speed, and on a ground vehicle the speed on airspeed too", low=0.01, high=100
    )
    heading_convention: HeadingConvention = parameter(
        HeadingConvention.ENU,
        "Yaw on gnss/attitude: counter-clockwise from east, clockwise from north, or as ublox 2.3 sends it",
    )
    heading_offset: float = parameter(0.0, "Yaw of the antennas' baseline from the body's x axis", **_ANGLE)
    heading_stddev: float = parameter(
        0.02, "Error of a GNSS attitude that gives no covariance", unit="rad", low=1e-5, high=1, tunable=True
    )
    pose_stddev: float = parameter(
        0.02, "Error of the yaw of a pose that gives no covariance", unit="rad", low=1e-5, high=1, tunable=True
    )
    velocity_stddev: float = parameter(
        0.2, "Error of a GNSS velocity that gives no covariance", unit="m/s", low=1e-3, high=10, tunable=True
    )
    world_frame: WorldFrame = parameter(WorldFrame.ENU, "World frame of the output")
    yaw_offset: float = parameter(0.0, "Added to the output's yaw", **_ANGLE)
    orientation_stddev: float = parameter(
        0.0, "Publish this fixed error; 0 publishes the filter's covariance", unit="rad", low=0, high=1, tunable=True
    )


@dataclass(frozen=True)
class Calibration:
    """How the sensors are mounted and what is known of their errors. Corrections are in each sensor's own frame."""

    mounting: Vector = parameter(
        UNSET_VECTOR,
        "Roll, pitch and yaw of the IMU in the robot's frame, as in URDF; unset takes them from TF",
        **_MOUNTING,
    )
    mag_mounting: Vector = parameter(
        UNSET_VECTOR,
        "Roll, pitch and yaw of the magnetometer in the IMU's frame; unset takes them from TF",
        **_MOUNTING,
    )
    imu_position: Vector = parameter(
        UNSET_VECTOR, "Place of the IMU in the robot's frame; unset takes it from TF", **_POSITION
    )
    antenna_position: Vector = parameter(
        UNSET_VECTOR, "Place of the GNSS antenna in the robot's frame; unset takes it from TF", **_POSITION
    )
    gyro_bias: Vector = parameter(ZERO, "Start value of the gyro's bias", unit="rad/s", low=-1, high=1)
    gyro_temperature_slope: Vector = parameter(
        ZERO, "Change of the gyro's bias with imu/temperature", unit="rad/s/K", low=-0.1, high=0.1
    )
    gyro_temperature: float = parameter(25.0, "Temperature at which gyro_bias holds", unit="deg C", low=-100, high=200)
    gyro_g_sensitivity: Matrix = parameter(
        (ZERO, ZERO, ZERO), "Gyro bias for each unit of specific force, by rows", unit="rad s/m", low=-0.1, high=0.1
    )
    accel_bias: Vector = parameter(ZERO, "Subtracted from the accelerometer", unit="m/s^2", low=-10, high=10)
    accel_matrix: Matrix = parameter(UNIT_MATRIX, "Multiplies the accelerometer after that, by rows", low=-20, high=20)
    mag_bias_x: float = parameter(0.0, "Hard iron on x, subtracted", unit="message units", tunable=True)
    mag_bias_y: float = parameter(0.0, "Hard iron on y, subtracted", unit="message units", tunable=True)
    mag_bias_z: float = parameter(0.0, "Hard iron on z, subtracted", unit="message units", tunable=True)
    mag_matrix: Matrix = parameter(UNIT_MATRIX, "Soft iron: multiplies the field after that, by rows", low=-20, high=20)


@dataclass(frozen=True)
class Publishing:
    """What the node, or a bag that replay writes, makes of the estimate."""

    base_frame: str = parameter("", "Give this frame's attitude, through the IMU's mounting; empty gives the IMU's")
    publish_tf: bool = parameter(True, "Send the attitude on /tf")
    fixed_frame: str = parameter("odom", "Parent frame on /tf")
    child_frame: str = parameter("", "Child frame on /tf; empty chooses one that has no parent yet")
    reverse_tf: bool = parameter(False, "Send the inverse transform, with fixed_frame as the child")
    tf_rate: float = parameter(0.0, "Highest rate on /tf; 0 sends every sample", unit="Hz", low=0)
    output_rate: float = parameter(0.0, "Highest rate of imu/data; 0 answers every sample", unit="Hz", low=0)
    remove_gyro_bias: bool = parameter(False, "Subtract the known and learnt errors from the output's rate")
    remove_gravity_vector: bool = parameter(False, "Subtract gravity from the output's acceleration")
    publish_debug_topics: bool = parameter(False, "Publish imu/rpy/filtered and imu/rpy/raw")
    state_file: str = parameter("", "File that keeps what has been learnt of the sensors from one run to the next")
