"""The forward speed, from an airspeed sensor or the wheels."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Estimation
from quat_filters.filters.base import Vehicle

_HOLD = 1.0  # s


@dataclass(slots=True)
class Speedometer:
    speed: float = math.nan  # where there is a recent one
    variance: float = math.nan  # where it is known
    source: Source = Source.AIRSPEED
    time: float = 0.0

    def takes(self, inbox: Inbox, settings: Estimation, tally: Tally) -> bool:
        is_from_wheels = inbox.source == Source.WHEELS or settings.vehicle == Vehicle.GROUND
        factor = settings.wheel_scale if is_from_wheels else 1.0
        speed, variance = factor * inbox.value(0), factor**2 * inbox.value(1)
        if abs(speed) < 1000.0 and 0.0 <= variance < 1000.0:
            self.speed, self.variance = speed, variance if variance > 0.0 else math.nan
            self.source, self.time = inbox.source, tally.now
            return True
        tally.note(inbox.source, Kind.INVALID, 0.0)
        return False

    def expire(self, now: float) -> None:
        if now - self.time > _HOLD:
            self.speed = math.nan
