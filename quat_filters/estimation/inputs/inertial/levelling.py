"""The first sample may be far from gravity. The mean of the first seconds, carried along by the gyro, is not."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.frames import GRAVITY, LOST_TILT, lean
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, integrate, rotate_back
from quat_filters.geometry.vector import ZERO, Vector, advance, norm

FIRST_TILT = 0.3**2  # rad^2: one accelerometer sample may hold any acceleration
_LEVELLING = 2.2  # s


@dataclass(slots=True)
class Levelling:
    time: float = 0.0
    push: Vector = ZERO

    def is_open(self) -> bool:
        return self.time < _LEVELLING

    def add(self, dt: float, rate: Vector, accel: Vector) -> None:
        self.time += dt
        self.push = advance(rotate_back(integrate(IDENTITY, rate, dt), self.push), accel, dt)

    def contradicts(self, quat: Quaternion, has_gnss: bool) -> bool:
        """With GNSS, a filter may know better than this mean, which a manoeuvre leans."""
        shows_gravity = self.is_open() and norm(self.push) > 0.5 * GRAVITY * self.time
        return shows_gravity and lean(quat, self.push) > LOST_TILT * (3 if has_gnss else 1)
