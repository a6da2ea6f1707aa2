"""How each aid fares: its test ratio, and whether it is in use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from quat_filters.estimation.learning import summary
from quat_filters.filters.eskf import aids
from quat_filters.numerics import Array


class AidRecord(NamedTuple):
    """Numbers in a `State`, and arrays with one for each row in a `Result`."""

    test_ratio: Any  # the smoothed squared innovation over its variance: 1 or less in health, and NaN before any test
    used: Any


def aids_of(row: Array) -> dict[str, AidRecord]:
    """Return the records in one summary, by the aid's name."""
    heard, used = int(row[summary.HEARD]), int(row[summary.USED])
    return {
        name: AidRecord(float(row[summary.TEST_RATIOS + aid]), aids.has(used, aid))
        for aid, name in enumerate(aids.NAMES)
        if aids.has(heard, aid)
    }


class AidHistory(Mapping[str, AidRecord]):
    """The records of a run. They change ten times a second, so they are spread over its rows only when asked for."""

    def __init__(self, epochs: Array, count: int) -> None:
        """Each row of `epochs` is the index of a sample, and then the start of the summary that holds from it on."""
        self._starts, self._epochs, self._count = epochs[:, 0], epochs[:, 1:], count
        heard = int(np.bitwise_or.reduce(self._epochs[:, summary.HEARD].astype(int)))
        self._aids = {name: aid for aid, name in enumerate(aids.NAMES) if aids.has(heard, aid)}

    def __getitem__(self, name: str) -> AidRecord:
        aid, latest = self._aids[name], np.searchsorted(self._starts, np.arange(self._count), "right")
        ratios, used = self._epochs[:, summary.TEST_RATIOS + aid], self._epochs[:, summary.USED].astype(int) >> aid & 1
        return AidRecord(np.append(np.nan, ratios)[latest], np.append(0, used).astype(bool)[latest])

    def __iter__(self) -> Iterator[str]:
        return iter(self._aids)

    def __len__(self) -> int:
        return len(self._aids)
