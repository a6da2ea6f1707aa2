"""Whether compiling repays itself: it does once plain Python has cost as much, over this run and earlier ones.

Times are in seconds of a desktop processor of today. A slower one needs longer for both, so its times are scaled.
"""

from __future__ import annotations

import contextlib
import functools
import math
import os
import time
import timeit
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from quat_filters.numerics.cache import CacheEntry
from quat_filters.numerics.kernel import can_compile, may_compile
from quat_filters.numerics.packing import pack

_REPAYS_COMPILING = 30.0  # s
_REPAYS_LOADING = 1.0  # s, which Numba takes to start
_SAMPLE = 50e-6  # s that a sample is expected to take as plain Python
_YARDSTICK = 0.6e-3  # s that the loop in `_slowness` takes

_Key = tuple[str, Callable[..., Any]]
_spent: dict[_Key, float] = defaultdict(float)  # by this process
_chosen: set[_Key] = set()


class Workload:
    """The work that one entry point of one filter does as plain Python. Many short runs count as a long one."""

    def __init__(self, filter: str, function: Callable[..., Any], state: Any) -> None:
        self._key, self._state = (filter, getattr(function, "__wrapped__", function)), state

    def repays_compiling(self, samples_to_come: int = 0) -> bool:
        if self._is_decided():
            return can_compile()
        to_come = samples_to_come * _SAMPLE
        expected = _spent[self._key] + to_come
        if expected < _REPAYS_COMPILING:
            if expected < _REPAYS_LOADING or not (entry := self._entry):
                return False
            if not entry.was_compiled() and entry.plain_seconds() + to_come < _REPAYS_COMPILING:
                return False
        if self._entry:  # If this attempt fails or is interrupted, the next run does not wait for another.
            self._entry.forget_plain_seconds()
        _chosen.add(self._key)
        return can_compile()

    def add(self, samples: int) -> None:
        """Count samples whose time cannot be told from the caller's own."""
        self._spend(samples * _SAMPLE)

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        start = time.thread_time()
        yield
        self._spend((time.thread_time() - start) / _slowness())

    def _is_decided(self) -> bool:
        return self._key in _chosen or os.environ.get("QUAT_FILTERS_NUMBA") == "1"

    def _spend(self, seconds: float) -> None:
        """Keep the time for later runs, unless this one is so short that compiled code would not have helped."""
        if not self._is_decided():
            _spent[self._key] += seconds
            if _spent[self._key] > _REPAYS_LOADING and self._entry:
                self._entry.add_plain_seconds(seconds)

    @functools.cached_property
    def _entry(self) -> CacheEntry | None:
        return CacheEntry.of(self._key[1], pack(self._state)) if may_compile() else None


@functools.cache
def _slowness() -> float:
    def loop() -> float:
        return sum(math.hypot(count, 0.5 * count) for count in range(5000))

    return max(min(timeit.repeat(loop, timer=time.thread_time, number=1, repeat=5)) / _YARDSTICK, 0.2)
