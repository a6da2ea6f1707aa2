"""Notice hard iron that is far beyond the filter's prior: an uncalibrated sensor, or a magnet newly beside it."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    apply,
    blend,
    compose,
    dot,
    solve,
    squared,
    subtract,
    transpose,
)


@dataclass(slots=True)
class IronWatch:
    """Fits `seen = constant + rotation iron` to the last few seconds. A disturbance in the world does not fit that."""

    time: float = 0.0
    # Fading means.
    rotation: Matrix = ZERO_MATRIX
    seen: Vector = ZERO
    seen_in_body: Vector = ZERO
    square: float = 0.0

    def add(self, seen: Vector, rotation: Matrix, dt: float) -> Vector:
        """Take a world-frame field, and return the hard iron that is still in it, or zero unless that is clear.

        `dt` counts turning only: between two rests, any change of the field would pass for hard iron.
        """
        if dt == 0.0:
            return ZERO
        self.time += dt
        share = min(dt / min(self.time, tuning.RECENT_TIME), 1.0)
        self.rotation = accumulate(self.rotation, accumulate(rotation, self.rotation, -1.0), share)
        self.seen = blend(self.seen, seen, share)
        self.seen_in_body = blend(self.seen_in_body, apply(transpose(rotation), seen), share)
        self.square += share * (squared(seen) - self.square)
        variation = self.square - squared(self.seen)
        if self.time < 2.0 or variation < tuning.DISTURBED**2:
            return ZERO
        back = transpose(self.rotation)
        evidence = subtract(self.seen_in_body, apply(back, self.seen))
        coverage = accumulate(
            accumulate(UNIT_MATRIX, UNIT_MATRIX, tuning.IRON_RIDGE), compose(back, self.rotation), -1.0
        )
        iron = solve(coverage, evidence)
        if variation - dot(iron, evidence) > tuning.IRON_ERROR * variation:
            return ZERO
        self.time = 0.0
        return iron
