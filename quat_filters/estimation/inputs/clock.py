"""The clock guard: from stamps, as drivers really send them, to time steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Request, Tally
from quat_filters.estimation.inputs.sources import Source

REWIND = 1.0  # s; a step back by more than this is a new run, and by less a swap
_JUMP = 60.0  # s; a step forward by more than this is the clock being set, not data being lost
_GAP = 0.3  # s; a step longer than this, and than four periods, has lost data
_BURST_MEMORY = 100  # samples over which a bursty driver's period is found
_STALL = 50  # samples without progress
_SWAP = 4  # samples that may be out of order without the clock having been set
_GLITCH = 10  # samples within which the stamps may come back from a jump, which was then a few wrong stamps


@dataclass(slots=True)
class Bursts:
    """Evens out the stamps of a driver that reads several samples at once and stamps them on arrival.

    Stamps are trusted until they have shown, three times running, that each pause holds as many periods as the
    burst after it has samples. Uneven sampling with honest stamps does not do that.
    """

    size: int = 0
    length: float = 0.0  # s from the end of the last burst to the newest sample of this one
    period: float = 0.0
    regular: int = 0
    owed: float = 0.0  # s by which the steps given out are behind the stamps
    repayment: float = 0.0

    def even(self, interval: float, mean_interval: float) -> float:
        if self.size == 1 and self.regular == 0 and self.owed == 0.0 and interval > 0.5 * mean_interval:
            self.period, self.length = self.length, interval  # as below, for samples that come one by one
            return interval
        if interval > 0.5 * (self.period if self.regular > 0 else mean_interval):
            self._end_burst()
        self.size += 1
        self.length += interval
        self.owed += interval
        step = self.period + self.repayment if self.regular >= 3 else self.owed
        if step <= 0.0 or self.owed - step < -2 * _GAP:
            return 0.0
        self.owed -= step
        return step

    def _end_burst(self) -> None:
        period = self.length / max(self.size, 1)
        # A driver that reads at odd times finds one sample more or fewer, which is much in a short burst.
        fits = abs(period - self.period) < self.period * max(0.3, (self.regular > 1) * 1.1 / max(self.size, 1))
        if fits and self.size > 1:
            self.regular = min(self.regular + 1, 6)
        elif not fits or self.regular > 0:
            self.regular = max(self.regular - (1 if fits else 2), 0)
        share = min(self.size / _BURST_MEMORY, 0.2)
        self.period = self.period + share * (period - self.period) if self.regular > 0 else period
        self.repayment = max(self.owed / max(self.size, 16), -0.5 * self.period)
        self.size, self.length = 0, 0.0


@dataclass(slots=True)
class Clock:
    constant_dt: float = 0.0
    running: bool = False
    stamp: float = 0.0  # the latest so far
    previous: float = 0.0  # the latest before the current sample
    latest: float = 0.0  # that of the last sample, whether or not it was in order
    in_step: float = 0.0  # the one before the latest so far
    behind: int = 0  # samples in a row that have advanced from far behind it
    behind_since: float = 0.0
    before_jump: float = 0.0
    samples_since_jump: int = _GLITCH
    period_before_jump: float = 0.01
    was_rewound: bool = False  # whether that jump began this run
    period: float = 0.01
    stalled: int = 0
    gap: float = 0.0  # s lost just before this sample; infinite if unknown, and negative if the last gap was none
    bursts: Bursts = field(default_factory=Bursts)

    def advance(self, stamp: float, tally: Tally) -> float:
        """Return the time that this sample covers: zero for the first, and for one that is out of order."""
        interval = stamp - self.stamp
        self.previous, self.gap = self.stamp, 0.0
        self.samples_since_jump += 1
        if not self.running:
            self.running, self.stamp, self.previous = True, stamp, stamp
            return 0.0
        if self.constant_dt > 0.0:
            self.stamp, self.period = stamp, self.constant_dt
            return self.constant_dt
        if 0.0 < interval <= _GAP / 2:  # the usual step, which is neither a jump nor the way back from one
            self.latest, self.in_step, self.behind = stamp, self.stamp, 0
            return self._step(stamp, interval, tally)
        is_near = abs(stamp - self.before_jump) < min(REWIND, abs(interval)) and abs(interval) > _GAP / 2
        comes_back = self.samples_since_jump < _GLITCH and is_near and (self.was_rewound or interval < 0.0)
        if comes_back and self.was_rewound:
            tally.request = Request.RESUME
            return 0.0
        if interval < -REWIND and not comes_back:
            tally.request = Request.REWIND
            return 0.0
        if self._is_gap(interval) or interval > _JUMP:
            self.before_jump, self.samples_since_jump, self.was_rewound = self.stamp, 0, False
            self.period_before_jump = self.period
        if comes_back:
            self.period, self.samples_since_jump = self.period_before_jump, _GLITCH
        if comes_back or interval > _JUMP:
            tally.note(Source.IMU, Kind.CLOCK_JUMPED, interval)
            self.stamp, self.previous, self.gap = stamp, stamp, interval if comes_back else math.inf
            return min(self.period, _GAP)
        lost = self._set_back_by(stamp)
        if lost > 0.0:
            tally.note(Source.IMU, Kind.CLOCK_JUMPED, interval - lost)
            self.stamp, self.previous = stamp, stamp - lost
            return lost
        return self._step(stamp, interval, tally)

    def _is_gap(self, interval: float) -> bool:
        return interval > _GAP and interval > 4 * self.period

    def _set_back_by(self, stamp: float) -> float:
        """Return the time that has passed since the clock was set back a little, once that is plain, and else zero.

        The stamps then go on from a time that had been reached in step, and not from before a stamp that ran ahead.
        """
        latest, self.latest = self.latest, stamp
        if stamp >= self.stamp:
            self.in_step, self.behind = self.stamp, 0
            return 0.0
        self.behind = self.behind + 1 if latest < stamp < self.in_step - _SWAP * self.period else 1
        self.behind_since = stamp if self.behind == 1 else self.behind_since
        if self.behind < _SWAP:
            return 0.0
        self.behind, self.in_step = 0, stamp
        return (stamp - self.behind_since) * _SWAP / (_SWAP - 1)

    def _step(self, stamp: float, interval: float, tally: Tally) -> float:
        self.stamp = max(stamp, self.stamp)
        is_gap = self._is_gap(interval)
        self.period += 0.05 * (min(max(interval, 0.0), 2.0) - self.period)
        if is_gap:
            tally.note(Source.IMU, Kind.GAP, interval)
            self.gap = interval
            return min(self.period, 0.01)
        step = self.bursts.even(max(interval, 0.0), self.period)
        self.stalled = 0 if step > 0.0 else self.stalled + 1
        if self.stalled > 0:
            tally.note(Source.IMU, Kind.OUT_OF_ORDER if self.stalled < _STALL else Kind.CLOCK_STALLED, 0.0)
        return step
