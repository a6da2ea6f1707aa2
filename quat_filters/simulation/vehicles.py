"""Robots that follow commands. Each command is a constant or a function of (N,) times."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import X_AXIS, ZERO, Vector
from quat_filters.numerics import Array
from quat_filters.simulation.signals import Profile, derivative, integral, ramp, signal, waves
from quat_filters.simulation.trajectories import Trajectory, from_angles

# RMS, on a paved road
_ROCKING = (0.004, 0.004, 0.0)  # rad, at 0.3 to 2 Hz
_HUM = (0.003, 0.003, 0.006)  # m/s, at 4 to 15 Hz

_STRIDE = 0.2  # s between a trot's footfalls
_FOOTFALL = 0.008  # s for which each lasts


def rover(
    speed: Profile = 1.0,
    turn_rate: Profile = 0.0,
    *,
    yaw: float = 0.0,
    roughness: float = 1.0,
    slope: float = 0.0,
    pivot: float = 0.0,
    slip: float = 0.0,
    seed: int = 0,
) -> Trajectory:
    """A wheeled vehicle, which reverses where `speed` is negative and can turn on the spot.

    While it moves, the ground rocks and shakes it; a `roughness` of 1 is a paved road. It drives on a plane that
    rises eastward by the angle `slope`. With skid steering, it turns about a point `pivot` metres ahead of its origin.
    In a bend it slides outward, by an angle of `slip` radians for each m/s^2 of sideways acceleration.
    """
    forward, turning = signal(speed), signal(turn_rate)
    turned, rocking, hum = integral(turning), waves(seed, 0.3, 2.0, count=5), waves(seed + 1, 4.0, 15.0, count=5)
    ground = batch.from_euler((0.0, -slope, 0.0))

    def course(t: Array) -> Array:
        return batch.multiply(ground, batch.from_yaw(yaw + turned(t)))

    def shaking(t: Array) -> Array:
        return np.asarray(roughness * np.tanh(np.hypot(2.0 * forward(t), turning(t)))[:, None])

    def attitude(t: Array) -> Array:
        return batch.multiply(course(t), batch.from_rotation_vector(shaking(t) * rocking(t) * _ROCKING))

    def velocity(t: Array) -> Array:
        ahead = forward(t)
        left = -turning(t) * (pivot + slip * ahead * abs(ahead))
        return batch.rotate(course(t), np.column_stack([ahead, left, np.zeros(len(t))]) + shaking(t) * hum(t) * _HUM)

    return Trajectory(attitude, velocity, "ground")


def multirotor(
    velocity: Profile = ZERO, turn_rate: Profile = 0.0, *, yaw: float = 0.0, drag: float = 0.3, wind: Profile = ZERO
) -> Trajectory:
    """A multirotor leans so as to keep this ENU velocity in this wind.

    Its x and y accelerometers read `-drag` (1/s) times its velocity through the air; the thrust is along z.
    """
    over_ground, air, turned = signal(velocity), signal(wind), integral(signal(turn_rate))

    def attitude(t: Array) -> Array:
        heading = yaw + turned(t)
        thrust = derivative(over_ground)(t) + drag * (over_ground(t) - air(t)) + (0.0, 0.0, GRAVITY)
        ahead, left, up = batch.rotate_back(batch.from_yaw(heading), thrust).T
        return from_angles(-np.arctan2(left, np.hypot(ahead, up)), np.arctan2(ahead, up), heading)

    return Trajectory(attitude, over_ground, "multirotor", wind=air)


def fixed_wing(
    airspeed: Profile = 18.0,
    bank: Profile = 0.0,
    *,
    yaw: float = 0.0,
    climb: Profile = 0.0,
    angle_of_attack: float = 0.04,
    wind: Profile = ZERO,
) -> Trajectory:
    """An aeroplane in coordinated flight, carried along by an ENU wind. A positive bank turns it to the right."""
    speed, roll, rise, air = signal(airspeed), signal(bank), signal(climb), signal(wind)
    turned = integral(lambda t: -GRAVITY * np.tan(roll(t)) / speed(t))
    nose_up = batch.from_euler((0.0, -angle_of_attack, 0.0))

    def flight_path(t: Array) -> Array:
        return from_angles(roll(t), -rise(t), yaw + turned(t))

    def velocity(t: Array) -> Array:
        return np.asarray(batch.rotate(flight_path(t), np.outer(speed(t), X_AXIS)) + air(t))

    return Trajectory(lambda t: batch.multiply(flight_path(t), nose_up), velocity, "fixed_wing", wind=air)


def afloat(course: Trajectory, sea: float = 1.0, current: Vector = ZERO, seed: int = 0) -> Trajectory:
    """Put a motion on water. A `sea` of 1 rolls it by 6 deg RMS, and carries it round at 0.5 m/s on each axis."""
    swell, orbits = waves(seed + 2, 0.15, 0.35, count=6), waves(seed + 3, 0.1, 0.25, count=6)
    return Trajectory(
        lambda t: batch.multiply(course.attitude(t), batch.from_euler(sea * swell(t) * (0.1, 0.05, 0.0))),
        lambda t: course.velocity(t) + 0.5 * sea * orbits(t) + current,
    )


def trotting(course: Trajectory, start: float, impact: float = 0.6) -> Trajectory:
    """Put a motion on legs from `start` on. Each footfall stops a fall of `impact` m/s, and brakes a little."""

    def attitude(t: Array) -> Array:
        gait = math.tau * t / _STRIDE
        sway = from_angles(
            0.03 * np.sin(gait / 2 + 1.0) * ramp(t, start, 2.0), 0.02 * np.sin(gait) * ramp(t, start, 2.0), 0.0
        )
        return batch.multiply(course.attitude(t), sway)

    def velocity(t: Array) -> Array:
        since = t % _STRIDE
        bounce = impact * (ramp(since, 0.0, _FOOTFALL) - (since - _FOOTFALL / 2) / _STRIDE - 0.5)
        steps = np.column_stack([-0.3 * bounce, 0.05 * np.sin(math.pi * t / _STRIDE), bounce])
        return np.asarray(course.velocity(t) + batch.rotate(course.attitude(t), steps * ramp(t, start, 2.0)[:, None]))

    return replace(course, attitude=attitude, velocity=velocity, vehicle="generic")
