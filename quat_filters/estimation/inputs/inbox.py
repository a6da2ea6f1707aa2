"""Messages of one input wait here until the IMU has reached their time."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.clock import Clock
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.numerics import Array, zeros

WIDTH = max(WIDTHS.values())
SLOTS = 64
MOST_AHEAD = 0.3  # s; a stamp further ahead of the IMU's, or further behind, comes from another clock
MOST_BEHIND = 2.0


@dataclass(slots=True)
class Inbox:
    source: Source
    received: int = 0
    taken: int = 0
    slot: int = 0  # of the message last taken
    age: float = 0.0  # s from its stamp to the current IMU sample's
    stamps: Array = zeros(SLOTS)
    values: Array = zeros(SLOTS, WIDTH)

    def put(self, stamp: float, tally: Tally) -> int:
        """Make room for a message, at the cost of the oldest if need be, and return the slot for its values."""
        slot = self.received % SLOTS
        self.stamps[slot] = stamp
        tally.waiting += self.received - self.taken < SLOTS
        self.received += 1
        self.taken = max(self.taken, self.received - SLOTS)
        return slot

    def take(self, clock: Clock, tally: Tally) -> bool:
        """Move on to the next message that is due, if there is one."""
        while self.taken < self.received:
            self.slot = self.taken % SLOTS
            stamp = float(self.stamps[self.slot])
            self.age = clock.stamp - stamp
            own_clock = self.age >= -MOST_AHEAD and clock.previous - stamp <= MOST_BEHIND
            if own_clock and self.age < -0.5 * clock.period and self.received - self.taken < SLOTS // 2:
                return False
            self.taken, tally.waiting = self.taken + 1, tally.waiting - 1
            if not abs(stamp) < 1e12:
                tally.note(self.source, Kind.NOT_FINITE, 0.0)
            elif not own_clock:
                tally.note(self.source, Kind.FOREIGN_CLOCK, -self.age)
                self.age = 0.0
                return True
            elif self.age > MOST_BEHIND + MOST_AHEAD:
                tally.note(self.source, Kind.TOO_LATE, self.age)
            else:
                return True
        return False

    def value(self, column: int) -> float:
        return float(self.values[self.slot, column])

    def vector(self, column: int) -> tuple[float, float, float]:
        return self.value(column), self.value(column + 1), self.value(column + 2)
