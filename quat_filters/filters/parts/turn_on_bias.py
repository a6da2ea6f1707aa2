"""The gyro's turn-on bias, as its mean over a rest at the start (Narayanan 2010, section 4.1; see `reference`).

His filters are tuned for the small bias that this leaves, and would need minutes to find a large one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.base import Sample
from quat_filters.geometry.vector import ZERO, Vector, add, advance, blend, dot, squared, subtract, unit

_REST_WAIT = 5.0  # s. A sensor that is not steady by then was not switched on at rest.
_NOTICE = 0.5  # s by which `steady` may outlast the start of a motion
_LARGEST_BIAS = 0.15  # rad/s
_SLOWEST_TURN = math.radians(2.0)  # rad/s. A steady rate about the vertical is bias below this, and a turn above it.


@dataclass(slots=True)
class TurnOnBias:
    bias: Vector = ZERO
    over: bool = False
    waited: float = 0.0  # s before the rest
    rested: float = 0.0  # s in it
    mean: Vector = ZERO
    noted: Vector = ZERO  # an earlier value of the mean, which the rest must outlast before it counts
    noted_at: float = 0.0

    def improves(self, known: Vector, sample: Sample, longest: float) -> bool:
        """Take a sample, and return whether `bias` now holds a better value than the known one."""
        if not sample.steady:
            self.waited += sample.dt
            self.over = self.rested > 0.0 or self.waited > _REST_WAIT
            return False
        self.rested += sample.dt
        self.over = self.rested > longest
        self.mean = blend(self.mean, sample.gyro, sample.dt / self.rested)
        if self.over or self.rested < self.noted_at + _NOTICE:
            return False

        change, up, confirmed = subtract(self.noted, known), unit(sample.accel), self.noted_at > 0.0
        if abs(dot(change, up)) > _SLOWEST_TURN:
            change = advance(change, up, -dot(change, up))
        self.bias, self.noted, self.noted_at = add(known, change), self.mean, self.rested
        return confirmed and squared(change) < _LARGEST_BIAS**2
