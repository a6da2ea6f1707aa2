"""How each aid has fared in one sub-filter. Every array is indexed by the aid."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from quat_filters.filters.eskf import aids, tuning
from quat_filters.numerics import Array, zeros


@dataclass(slots=True)
class Records:
    test_ratio: Array = field(default_factory=lambda: np.full(aids.COUNT, np.nan))  # smoothed innovation^2 / variance
    innovation: Array = zeros(aids.COUNT, 3)  # the latest
    drift: Array = zeros(aids.COUNT, 3)  # the recent mean of the innovation, in sigmas
    last_ratio: Array = zeros(aids.COUNT)
    outliers: Array = zeros(aids.COUNT)  # how many in a row have been beyond the gate
    spike: Array = zeros(aids.COUNT)  # the innovation of the last such
    # What has been learnt of the noise, in units of the variance that the model gives.
    noise_scale: Array = field(default_factory=lambda: np.ones(aids.COUNT))
    inflation: Array = zeros(aids.COUNT)  # by recent outliers
    last_inflation: Array = zeros(aids.COUNT)
    # The evidence against an aid and for it.
    alarm: Array = zeros(aids.COUNT)  # a cumulative sum of misfit
    fitted_for: Array = zeros(aids.COUNT)  # s for which it has fitted
    spiked: int = 0  # the set of aids that have a spike
    # This epoch's.
    fused: int = 0  # a set of aids
    cost: float = 0.0  # minus the log-likelihood of the innovations
    field_cost: float = 0.0  # likewise of the field's, which is kept apart as it may not decide on the tilt
    misfit: float = 0.0  # the part of that which chance does not explain

    def begin_epoch(self) -> None:
        self.fused, self.cost, self.field_cost, self.misfit = 0, 0.0, 0.0, 0.0

    def is_doubted(self, aid: int) -> bool:
        return bool(self.last_ratio[aid] > tuning.KNEE**2 or self.alarm[aid] > 0.0)

    def restart(self, aid: int) -> None:
        """An aid has taken its states anew."""
        self.inflation[aid], self.last_inflation[aid], self.outliers[aid] = 0.0, 0.0, 0.0

    def clear(self, first: int, count: int) -> None:
        """Forget the recent faults of some aids, as they are given another try."""
        for aid in range(first, first + count):
            self.drift[aid, :] = 0.0
            self.last_ratio[aid], self.alarm[aid], self.spiked = 0.0, 0.0, self.spiked & ~(1 << aid)
            self.restart(aid)
