"""Notice a gyro or an accelerometer at the end of its range."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.vector import ZERO, Vector, squared, subtract

SMALLEST_GYRO_RANGE = 2.0  # rad/s; the narrowest common ranges are 125 deg/s and 2 g
SMALLEST_ACCEL_RANGE = 19.0  # m/s^2
_NEAR = 0.975  # of the range: its two ends differ by the bias, and a calibration makes them wander
_BEYOND = 1.04
_PLATEAU = 3  # steps
_KINK = 0.15  # of the step that leads up to a plateau, for each of its own
_LEAST_KINK, _SHARP = 0.003, 0.02  # of the reading, for that step
_ROUGH, _FLAT = 0.25, 0.025  # of the other axes' steps, by which its own may add up
_BRIEF = 0.4  # s
_SIGHTINGS = 3
_PEAK_MEMORY = 300.0  # s; one wild reading must not hide a plateau for good


@dataclass(slots=True)
class Clipping:
    """A range is given, or found: the highest reading so far, which one axis reaches at a kink and then holds, while
    the others go on moving. A smooth peak has no kink, and a simulator's constant rate is as quiet on every axis.
    """

    smallest: float
    given: float = 0.0
    found: float = 0.0
    highest: float = 0.0
    last: Vector = ZERO
    level: float = 0.0
    flat_steps: int = 0
    flat_motion: float = 0.0
    other_motion: float = 0.0
    approach: tuple[float, float] = (0.0, 0.0)  # the last two steps before the plateau
    sighted: float = 0.0  # the level of the last plateau, and how many in a row have had it
    sightings: int = 0
    duration: float = 0.0  # s for which it has clipped in this spell

    def missed(self, reading: Vector, dt: float) -> Vector:
        """Return, on each axis, the growth in this sample of the square of the range times the time spent at it."""
        x, y, z = abs(reading[0]), abs(reading[1]), abs(reading[2])
        peak, last, self.last = max(x, y, z), self.last, reading
        limit, before = self.given if self.given > 0.0 else self.found, self.duration
        if self.given == 0.0 and peak > 0.5 * self.smallest:
            limit = self._look(peak, subtract(reading, last), 0 if peak == x else 1 if peak == y else 2, dt)
        if limit == 0.0 or peak < _NEAR * limit:
            self.duration = 0.0
            return ZERO
        self.duration = max(before + dt, min(self.flat_steps, _PLATEAU) * dt)
        growth, near = peak**2 * (self.duration**2 - before**2), _NEAR * limit
        return growth * (x >= near), growth * (y >= near), growth * (z >= near)

    def _look(self, peak: float, step: Vector, axis: int, dt: float) -> float:
        self.highest = max(self.highest * (1 - dt / _PEAK_MEMORY), peak)
        if peak > _BEYOND * self.found:
            self.found = 0.0
        if peak > _BEYOND * self.sighted:
            self.sightings = 0
        own, kink = abs(step[axis]), max(self.approach)
        if own < _KINK * kink and peak >= max(0.95 * self.highest, self.smallest):
            self.flat_steps += 1
            self.flat_motion += own
            self.other_motion += max(squared(step) - own**2, 0.0) ** 0.5
            self.level = peak
            is_flat = self.flat_motion < _FLAT * min(self.other_motion, kink)
            if self.flat_steps == _PLATEAU and is_flat and kink > _SHARP * peak:
                self.found = peak
        else:
            if self.flat_steps >= _PLATEAU and kink > _LEAST_KINK * self.level:
                self._count_plateau(self.flat_steps * dt)
            self.approach = own, 0.0 if self.flat_steps > 0 else self.approach[0]
            self.flat_steps, self.flat_motion, self.other_motion = 0, 0.0, 0.0
        return self.found

    def _count_plateau(self, duration: float) -> None:
        """A rough plateau, which chance or a steady spin can make too, must come again and again."""
        is_quiet = self.flat_motion < _ROUGH * self.other_motion
        if is_quiet or (duration < _BRIEF and self.flat_motion > 1e-6):
            self.sightings = self.sightings + 1 if abs(self.level - self.sighted) < (1 - _NEAR) * self.level else 1
            self.sighted = self.level
            self.found = self.level if self.sightings >= _SIGHTINGS else self.found
