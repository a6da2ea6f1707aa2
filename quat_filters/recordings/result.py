"""What replay gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from quat_filters.estimation.events.kinds import Event
from quat_filters.estimation.learning.aid_records import AidRecord
from quat_filters.estimation.learning.installation import Estimate
from quat_filters.numerics import Array


@dataclass(frozen=True)
class Result:
    """One row for each IMU sample, in input order. A row is NaN only where no attitude is claimed."""

    t: Array  # (N,) s
    quat: Array  # (N, 4) x, y, z, w
    covariance: Array  # (N, 3, 3) rad^2, about the world's axes
    gyro_bias: Array  # (N, 3) rad/s
    events: list[Event]
    corrected_rate: Array | None = None  # (N, 2, 3) with `remove_gyro_bias`: the rate, and its variances
    aids: Mapping[str, AidRecord] = field(default_factory=dict)  # by name; only the default filter has them
    installation: Mapping[str, Estimate] = field(default_factory=dict)  # by parameter: what was learnt by the end

    def withheld(self) -> Result:
        """Return the events, and no attitude."""
        return replace(self, **{name: getattr(self, name) * np.nan for name in ("quat", "covariance", "gyro_bias")})

    def summary(self) -> list[Event]:
        """Return the first event of each kind from each input, with the count of all."""
        firsts: dict[tuple[str, str], Event] = {}
        for event in self.events:
            kind = event.source, event.message if event.kind in ("heading_source", "installation") else event.kind
            firsts.setdefault(kind, replace(event, count=0)).count += event.count
        return list(firsts.values())

    def dated(self, event: Event) -> str:
        """Say an event, with its time from the first sample."""
        return f"at {event.t - self.t[np.isfinite(self.t).argmax()]:.1f} s, {event}"
