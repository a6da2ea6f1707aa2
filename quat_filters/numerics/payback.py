"""Whether compiling repays itself. Plain Python needs some 40 us for a sample, and Numba 15 to 35 s to compile."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from typing import Any

from quat_filters.numerics.cache import is_cached
from quat_filters.numerics.kernel import can_compile
from quat_filters.numerics.packing import pack

_REPAYS_COMPILING = 250_000  # samples; with the next run, which finds the code cached
_REPAYS_LOADING = 20_000  # samples; Numba takes most of a second to start

_done: Counter[tuple[str, Callable[..., Any]]] = Counter()
_chosen: set[tuple[str, Callable[..., Any]]] = set()


class Workload:
    """The samples that this process gives to one entry point of one filter. Many short runs count as a long one."""

    def __init__(self, filter: str, function: Callable[..., Any]) -> None:
        self._key = filter, getattr(function, "__wrapped__", function)

    def add(self, samples: int) -> None:
        _done[self._key] += samples

    def repays_compiling(self, state: Any, to_come: int | None) -> bool:
        """`to_come` is None for a stream, which takes cached code at its start so as not to stall later."""
        if os.environ.get("QUAT_FILTERS_NUMBA") == "1":
            return can_compile()
        total = _done[self._key] + (to_come or 0)
        if self._key not in _chosen and total < _REPAYS_COMPILING:
            repays_loading = to_come is None or total >= _REPAYS_LOADING
            if not (repays_loading and is_cached(self._key[1], pack(state))):
                return False
        _chosen.add(self._key)
        return can_compile()
