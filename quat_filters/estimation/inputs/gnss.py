"""The checks on a GNSS receiver's fixes and velocities."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.vector import ZERO, Vector
from quat_filters.numerics import kernel

RECENT = 4.0  # s for which a fix's status, or a receiver's own velocity, still speaks


@dataclass(slots=True)
class Receiver:
    """It holds the latest valid message of each kind."""

    position: Vector = ZERO  # latitude, longitude and height
    position_variance: float = 0.0  # zero where it is unknown
    velocity: Vector = ZERO
    velocity_variance: Vector = ZERO  # infinite on an axis that was not measured
    lost_fix_at: float = -math.inf

    def takes_fix(self, inbox: Inbox, tally: Tally) -> bool:
        latitude, longitude, height = inbox.vector(0)
        if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0) or (latitude == 0.0 and longitude == 0.0):
            tally.note(Source.FIX, Kind.INVALID, 0.0)
            self.lost_fix_at = tally.now
            return False
        self.lost_fix_at, self.position_variance = -math.inf, inbox.value(3)
        self.position = latitude, longitude, height if abs(height) < 1e6 else self.position[2]
        return True

    def takes_velocity(self, inbox: Inbox, default_variance: float, tally: Tally) -> bool:
        (east, north, up), given = inbox.vector(0), inbox.vector(3)
        variance = (
            _variance(east, given[0], default_variance),
            _variance(north, given[1], default_variance),
            _variance(up, given[2], 2 * default_variance) if up != 0.0 else math.inf,  # 2-D drivers write a zero.
        )
        if math.isinf(variance[0] + variance[1]) or tally.now - self.lost_fix_at < RECENT:
            tally.note(Source.VELOCITY, Kind.INVALID, 0.0)
            return False
        self.velocity, self.velocity_variance = (east, north, up if variance[2] < math.inf else 0.0), variance
        return True


@kernel
def _variance(value: float, given: float, default: float) -> float:
    """Return one axis's variance, infinite where the driver says that it has no value."""
    if not (abs(value) < 1e4 and 0.0 <= given < 100.0):
        return math.inf
    return max(given, 0.02**2) if given > 0.0 else default
