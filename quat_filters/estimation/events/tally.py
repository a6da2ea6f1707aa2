"""The numerical code's notebook: counts of messages, and events not yet put into words."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.inputs.sources import Source
from quat_filters.numerics import Array, zeros

EPISODE = 5.0  # s of quiet after which the same fault is a new event
_CAPACITY = 64


class Request(IntEnum):
    """Work that the numerical code leaves to Python. It stops after the sample that asks."""

    NONE = 0
    DECLINATION = 1  # look the declination up at the latest fix
    RESTART = 2  # replace the filter with a new one
    REWIND = 3  # replace everything, and give the sample again
    RESUME = 4  # undo that, as it was only a few wrong stamps, and give the sample again


@dataclass(slots=True)
class Tally:
    stamp: float = 0.0  # of the current IMU sample
    now: float = 0.0  # s of data so far; it neither jumps nor runs backward
    request: Request = Request.NONE
    waiting: int = 0  # messages in all inboxes; most samples have none to look for
    size: int = 0
    entries: Array = zeros(_CAPACITY, 5)  # stamp, source, kind, value, and the kind's total before it
    totals: Array = zeros(len(Source), len(Kind))
    last_time: Array = zeros(len(Source), len(Kind))
    last_value: Array = zeros(len(Source), len(Kind))

    def note(self, source: Source, kind: Kind, value: float) -> None:
        where = source.value, kind.value
        goes_on = self.totals[where] > 0 and self.now - self.last_time[where] < EPISODE
        if (kind <= Kind.DECLINATION or not goes_on) and self.size < _CAPACITY:
            entry = self.entries[self.size]
            entry[0], entry[1], entry[2], entry[3] = self.stamp, source.value, kind.value, value
            entry[4] = self.totals[where]
            self.size += 1
        self.totals[where] += 1
        self.last_time[where] = self.now
        self.last_value[where] = value

    def needs_python(self) -> bool:
        return self.request != Request.NONE or self.size > _CAPACITY // 2
