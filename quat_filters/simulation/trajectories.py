"""Motions in closed form, defined at any time. The body's axes are forward, left and up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import X_AXIS, ZERO, Vector
from quat_filters.numerics import Array
from quat_filters.simulation.signals import derivative, ramp, ramp_area, waves

_REST = 5.0  # s for which a motion that can start from rest does so


def _motionless(t: Array) -> Array:
    return np.zeros((len(t), 3))


@dataclass(frozen=True)
class Trajectory:
    """A motion, as two functions of (N,) times. Rates, accelerations and positions are derived from them."""

    attitude: Callable[[Array], Array]  # (N, 4) quaternions
    velocity: Callable[[Array], Array] = _motionless  # (N, 3) ENU m/s
    vehicle: str = "generic"  # the value of the `vehicle` parameter that suits it
    gravity: float = GRAVITY  # m/s^2; zero in orbit
    wind: Callable[[Array], Array] = _motionless  # (N, 3) ENU m/s

    def after(self, seconds: float) -> Trajectory:
        """Return the motion from this time on, for sensors that are switched on when it is under way."""
        return replace(
            self,
            attitude=lambda t: self.attitude(t + seconds),
            velocity=lambda t: self.velocity(t + seconds),
            wind=lambda t: self.wind(t + seconds),
        )

    def at(self, position: Vector) -> Trajectory:
        """Return the motion of a point that is fixed in the body, this many metres from its origin."""
        if not any(position):
            return self
        swing = derivative(lambda t: batch.rotate(self.attitude(t), position))
        return replace(self, velocity=lambda t: self.velocity(t) + swing(t))


def static(angles: Vector = ZERO) -> Trajectory:
    """Rest at this roll, pitch and yaw."""
    return Trajectory(lambda t: np.tile(batch.from_euler(angles), (len(t), 1)))


def sinusoid(amplitude: float = math.radians(15), frequency: float = 0.1) -> Trajectory:
    """Roll, pitch and yaw swing on the spot, pitch a quarter of a period ahead."""
    phases = np.array([0.0, math.pi / 2, 0.0])
    return Trajectory(lambda t: batch.from_euler(amplitude * np.sin(math.tau * frequency * t[:, None] + phases)))


def coordinated_turn(bank: float = math.radians(23), speed: float = 79.5, leg: float = 60.0) -> Trajectory:
    """An aeroplane flies straight, left, straight and right for `leg` seconds each, over and over, without slip."""
    turn_rate = GRAVITY * math.tan(bank) / speed

    def turning(shape: Callable[[Array, float, float], Array], t: Array) -> Array:
        t = np.maximum(t - leg / 2, 0.0) % (4 * leg) + leg / 2  # Each lap starts and ends in straight flight.
        left, level, right, again = (shape(t, count * leg, min(2.0, leg / 2)) for count in range(1, 5))
        return np.asarray(turn_rate * (left - level - right + again))

    def attitude(t: Array) -> Array:
        return from_angles(-np.arctan(speed * turning(ramp, t) / GRAVITY), 0.0, turning(ramp_area, t))

    return _travelling(attitude, lambda t: np.full(len(t), speed), "fixed_wing")


def take_off(acceleration: float = 0.15 * GRAVITY, climb: float = math.radians(8), start: float = 20.0) -> Trajectory:
    """An aeroplane waits until `start`, gains speed for 40 s, and lifts its nose into a climb after 25 s of them."""
    return _travelling(
        lambda t: from_angles(0.0, -climb * ramp(t, start + 25.0, 4.0), 0.0),
        lambda t: acceleration * (ramp_area(t, start, 1.0) - ramp_area(t, start + 40.0, 1.0)),
        "fixed_wing",
    )


def hover(deceleration: float = 0.1 * GRAVITY, start: float = 20.0) -> Trajectory:
    """A rotorcraft flies level until `start`, brakes nose up for 40 s, and hovers. It feels no force but thrust."""

    def attitude(t: Array) -> Array:
        braking = deceleration * (ramp(t, start, 2.0) - ramp(t, start + 40.0, 2.0))
        return from_angles(0.0, -np.arctan(braking / GRAVITY), 0.0)

    def velocity(t: Array) -> Array:
        return np.outer(deceleration * (40.0 - ramp_area(t, start, 2.0) + ramp_area(t, start + 40.0, 2.0)), X_AXIS)

    return Trajectory(attitude, velocity)


def spacecraft(peak_rate: float = math.radians(1), period: float = 150.0) -> Trajectory:
    """A weightless body turns to and fro, at a rate that is the same sine on each axis."""
    reach = np.full(3, peak_rate * period / math.tau)
    return Trajectory(
        lambda t: batch.from_rotation_vector(np.outer(1.0 - np.cos(math.tau * t / period), reach)), gravity=0.0
    )


def ground_vehicle(speed: float = 8.0, yaw: float = 0.6, seed: int = 0) -> Trajectory:
    """A car pulls away at this yaw and follows a winding road over gentle hills, at about this speed."""
    bends, slopes, traffic = waves(seed, 0.004, 0.03), waves(seed + 1, 0.02, 0.15), waves(seed + 2, 0.02, 0.08)

    def attitude(t: Array) -> Array:
        angles = (slopes(t) * [0.02, 0.03, 0.0] + bends(t) * [0.0, 0.0, 1.0]) * ramp(t, _REST, 25.0)[:, None]
        return batch.from_euler(angles + np.array([0.0, 0.0, yaw]))

    return _travelling(attitude, lambda t: speed * ramp(t, _REST, 8.0) * (1.0 + 0.2 * traffic(t)[:, 0]), "ground")


def hand_held(rate: float = 1.0, acceleration: float = 1.0, seed: int = 0) -> Trajectory:
    """A sensor is picked up and waved about, with roughly this RMS rate and acceleration on each axis."""
    turns, moves = waves(seed, 0.03, 1.5, integrated=True), waves(seed + 1, 0.5, 3.0, integrated=True)
    return Trajectory(
        lambda t: batch.from_euler(rate * turns(t) * ramp(t, _REST, 3.0)[:, None]),
        lambda t: acceleration * moves(t) * ramp(t, _REST, 3.0)[:, None],
    )


def poses(hold: float = 4.0, move: float = 2.0) -> Trajectory:
    """A sensor is held still on each face, corner and edge of a cube in turn, as for calibration."""
    ups = np.array(sorted(np.ndindex(3, 3, 3), key=lambda up: (0, 1, 3, 2)[np.count_nonzero(np.subtract(up, 1))]))
    x, y, z = (1.0 - ups[1:]).T
    golden_angle = math.pi * (3.0 - math.sqrt(5.0))  # It spreads the headings, and so the field, evenly.
    held = from_angles(np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)), golden_angle * np.arange(len(x)))

    def attitude(t: Array) -> Array:
        count, within = np.divmod(np.maximum(t, 0.0), hold + move)
        index = count.astype(int)
        return batch.slerp(held[index % len(held)], held[(index + 1) % len(held)], ramp(within, hold, move))

    return Trajectory(attitude)


def _travelling(attitude: Callable[[Array], Array], speed: Callable[[Array], Array], vehicle: str) -> Trajectory:
    """Return the motion of a body that goes where its x axis points."""
    return Trajectory(attitude, lambda t: batch.rotate(attitude(t), np.outer(speed(t), X_AXIS)), vehicle)


def from_angles(roll: Array | float, pitch: Array | float, yaw: Array | float) -> Array:
    return batch.from_euler(np.stack(np.broadcast_arrays(roll, pitch, yaw), axis=-1))
