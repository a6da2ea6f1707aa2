"""What goes wrong between two samples: a gyro reading that no body could have made, and samples that were lost."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.vector import ZERO, Vector, add, norm, squared, squared_distance, subtract

_LEAST_SPIKE = 4.0  # rad/s from one sample to the next
_HARDEST_SPIN_UP = 400.0  # rad/s^2
_UNUSUAL = 8.0  # times the usual step
_MEMORY = 1.0  # s
_LOST_PERIODS = 5.0
_EVEN = 3  # steps
_LEAST_LOSS = 0.08  # s


@dataclass(slots=True)
class Glitches:
    rate: Vector = ZERO  # the last one that was believed
    withheld: Vector = ZERO  # rad/s by which the last sample differed from that, if it was not
    step_square: float = 0.0  # recent means
    rate_square: float = 0.0
    period: float = 0.0
    even: int = 0  # steps in a row that were about that long; a pause between bursts follows none

    def believable(self, gyro: Vector, dt: float, tally: Tally) -> Vector:
        """Hold a sudden step back for one sample. If the next bears it out, it makes up for that."""
        square, withheld, self.withheld = squared_distance(gyro, self.rate), self.withheld, ZERO
        if withheld != ZERO and square < squared(withheld) / 16:
            tally.note(Source.IMU, Kind.GYRO_SPIKE, norm(withheld))
            withheld = ZERO
        limit = max(_LEAST_SPIKE, _HARDEST_SPIN_UP * dt) ** 2 + _UNUSUAL**2 * self.step_square
        if square > limit and withheld == ZERO and self.period > 0.0:
            self.withheld = subtract(gyro, self.rate)
            return self.rate
        share = min(dt / _MEMORY, 1.0)
        self.step_square += share * (square - self.step_square)
        self.rate_square += share * (squared(gyro) - self.rate_square)
        self.rate = gyro
        return gyro if withheld == ZERO else add(gyro, withheld)

    def missed_turn(self, dt: float, tally: Tally) -> float:
        """Return the variance of the rotation in samples that were lost before this one, which stands in for them."""
        period = self.period if self.period > 0.0 else dt
        is_loss = dt >= _LEAST_LOSS and dt >= _LOST_PERIODS * period and self.even >= _EVEN
        self.even = self.even + 1 if 0.3 * period < dt < _LOST_PERIODS * period else 0
        self.period = period + 0.1 * (dt - period) * (not is_loss)
        if not is_loss:
            return 0.0
        tally.note(Source.IMU, Kind.GAP, dt)
        return self.rate_square * (dt - period) ** 2 / 2
