"""The last few seconds of motion, by which a late measurement is compared at its own time."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    slerp,
)
from quat_filters.geometry.vector import ZERO, Vector, advance, blend, read, scale, subtract, write
from quat_filters.numerics import Array, zeros

_SPACING = 0.02  # s
_SLOTS = 300


@dataclass(slots=True)
class History:
    """Dead reckoning in a frame of its own, which no correction touches. So the past never needs patching."""

    time: float = 0.0
    quat: Quaternion = IDENTITY
    push: Vector = ZERO  # the integral of the specific force
    stored: int = 0
    last_stored: float = -1.0
    times: Array = zeros(_SLOTS)
    quats: Array = zeros(_SLOTS, 4)
    pushes: Array = zeros(_SLOTS, 3)

    def add(self, dt: float, rate: Vector, accel: Vector) -> None:
        self.add_turn(dt, from_rotation_vector(scale(rate, dt)), accel)

    def add_turn(self, dt: float, turn: Quaternion, accel: Vector) -> None:
        if self.time - self.last_stored >= _SPACING:
            slot = self.stored % _SLOTS
            self.quat = normalise(self.quat)
            self.times[slot] = self.last_stored = self.time
            self.quats[slot, 0], self.quats[slot, 1], self.quats[slot, 2], self.quats[slot, 3] = self.quat
            write(self.pushes[slot], 0, self.push)
            self.stored += 1
        self.time += dt
        self.quat = multiply(self.quat, turn)
        self.push = advance(self.push, rotate(self.quat, accel), dt)

    def reaches(self, age: float) -> bool:
        oldest = float(self.times[max(self.stored - _SLOTS, 0) % _SLOTS]) if self.stored > 0 else self.time
        return self.time - age >= oldest - _SPACING

    def at(self, age: float) -> tuple[Quaternion, Vector]:
        """Return `quat` and `push` as they were `age` seconds ago."""
        wanted = self.time - age
        oldest, later_time = max(self.stored - _SLOTS, 0), self.time
        for index in range(self.stored - 1, oldest - 1, -1):
            time = float(self.times[index % _SLOTS])
            if time <= wanted and time < later_time:
                (quat, push), (later_quat, later_push) = self._entry(index), self._entry(index + 1)
                share = (wanted - time) / (later_time - time)
                return slerp(quat, later_quat, share), blend(push, later_push, share)
            later_time = time
        return self._entry(oldest)

    def to_world(self, attitude: Quaternion) -> Quaternion:
        """Return the rotation from this frame to the world, given the present attitude."""
        return multiply(attitude, conjugate(self.quat))

    def look_back(self, attitude: Quaternion, age: float) -> tuple[Quaternion, Vector]:
        """Return the attitude `age` seconds ago, and the world-frame specific force integrated since."""
        quat, push = self.at(age)
        frame = self.to_world(attitude)
        return multiply(frame, quat), rotate(frame, subtract(self.push, push))

    def _entry(self, index: int) -> tuple[Quaternion, Vector]:
        """The one after the last that was stored is the present."""
        if index == self.stored:
            return self.quat, self.push
        row = self.quats[index % _SLOTS]
        return (float(row[0]), float(row[1]), float(row[2]), float(row[3])), read(self.pushes[index % _SLOTS], 0)
