"""Put the numerical code's tally into words."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from quat_filters.estimation.events.kinds import Event, Kind, describe
from quat_filters.estimation.events.tally import EPISODE, Tally
from quat_filters.estimation.inputs.sources import Source


@dataclass(frozen=True)
class InputReport:
    """How one input has fared since the start."""

    received: int
    rejected: int
    faults: dict[str, str]  # the message of each kind of fault in the last few seconds

    @property
    def accepted(self) -> int:
        return self.received - self.rejected


class Journal:
    """The events of a run. A live run keeps only the newest, so that its memory stays bounded."""

    def __init__(self, limit: int | None, state_file: str) -> None:
        self._state_file = state_file
        self.events: deque[Event] = deque(maxlen=limit)
        self._latest: dict[tuple[int, int], tuple[Event, float]] = {}  # with the kind's total before each began

    def read(self, tally: Tally) -> None:
        """Empty the tally, and bring the counts of ongoing events up to date."""
        for stamp, source, kind, value, before in np.asarray(tally.entries)[: tally.size].tolist():
            where = int(source), int(kind)
            self._count(where, before)
            event = Event(
                stamp,
                Source(where[0]).name.lower(),
                Kind(where[1]).name.lower(),
                describe(Source(where[0]), Kind(kind), value, self._state_file),
            )
            self._latest[where] = event, before
            self.events.append(event)
        tally.size = 0
        for source, kind in self._latest:
            self._count((source, kind), tally.totals[source][kind])

    def close(self, tally: Tally) -> None:
        """Read a tally that is about to be replaced."""
        self.read(tally)
        self._latest.clear()

    def _count(self, where: tuple[int, int], total: float) -> None:
        if where in self._latest:
            event, before = self._latest[where]
            event.count = int(total - before)


def report(tally: Tally, source: Source, received: int, state_file: str) -> InputReport:
    totals, times, values = tally.totals[source], tally.last_time[source], tally.last_value[source]
    seen = map(Kind, np.flatnonzero(totals).tolist())
    recent = [kind for kind in seen if kind > Kind.DECLINATION and tally.now - times[kind] < EPISODE]
    rejected = int(sum(totals[Kind.NOT_FINITE :]))
    return InputReport(
        received, rejected, {kind.name.lower(): describe(source, kind, values[kind], state_file) for kind in recent}
    )
