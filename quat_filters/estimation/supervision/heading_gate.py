"""The life cycle of a measured heading: align, accept, reject, and in the end give way."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.track import Track
from quat_filters.geometry.quaternion import wrap

_SIGMAS = 4.0
_WITNESSES = 3  # headings in a row that must agree before they set the yaw
_PATIENCE = 10.0  # s for which they must agree to overturn a yaw that as good a source has set
_LONGEST_PAUSE = 6.0  # s between two headings of one run
_DRIFT = 0.05  # rad/s that an unlearnt bias may put between them


@dataclass(slots=True)
class HeadingGate:
    source: HeadingSource
    patience: float = _PATIENCE
    residual: float = 0.0
    variance: float = 0.0
    time: float = -math.inf
    run: int = 0
    run_since: float = 0.0

    def admits(self, residual: float, variance: float, track: Track, sender: Source, tally: Tally) -> bool:
        """Return whether the filter should be corrected by this heading. One that sets the yaw has had its effect."""
        pause = tally.now - self.time
        allowance = 3 * math.sqrt(variance + self.variance) + _DRIFT * min(pause, 2.0)
        seconded = pause < _LONGEST_PAUSE and abs(wrap(residual - self.residual)) < allowance
        self.residual, self.variance, self.time = residual, variance, tally.now

        own_variance = track.covariance()[2][2]
        fits = track.record.origin != HeadingSource.NONE and residual**2 <= _SIGMAS**2 * (variance + own_variance)
        # After an outage the gate is wide and one heading would outweigh the estimate, so it needs a second.
        if fits and (seconded or own_variance < variance or residual**2 < 9 * variance):
            self.run = 0
            self.residual *= variance / (variance + own_variance)
            track.record.hear(self.source, tally)
            return True

        if not seconded or self.run == 0:
            self.run, self.run_since = 0, tally.now
        self.run += 1
        if self.run >= _WITNESSES and (
            track.record.origin < self.source or tally.now - self.run_since >= self.patience
        ):
            self.set_heading(residual, variance, track, sender, tally)
        elif track.record.origin >= self.source and not fits:
            tally.note(sender, Kind.OUTLIER, residual)
        return False

    def set_heading(self, residual: float, variance: float, track: Track, sender: Source, tally: Tally) -> None:
        track.turn(residual, variance)
        tally.note(sender, Kind.HEADING_SET, residual)
        track.record.hear(self.source, tally)
        self.run, self.residual = 0, 0.0
