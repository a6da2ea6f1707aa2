"""Ending a subscription or a publisher under any executor.

A MultiThreadedExecutor builds its wait set while callbacks run, and raises InvalidHandle if one of them destroys an
entity that it has just listed. So an entity is first closed to the executor, and destroyed once that has waited again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_filters.ros.runtime.spin import Ration

_CHORES = 2  # A chore runs again only after the executor has built a new wait set.


class Disposal:
    def __init__(self, destroy: Callable[[Any], object]) -> None:
        self._destroy = destroy
        self._closed: list[tuple[Any, int]] = []  # each with the chores that it has seen

    @property
    def is_done(self) -> bool:
        return not self._closed

    def add(self, entity: Any) -> None:
        for part in (entity, *entity.event_handlers):
            part.callback_group = Ration()
        self._closed.append((entity, 0))

    def tend(self) -> None:
        """Call it once in each chore."""
        self._closed = [(entity, chores + 1) for entity, chores in self._closed]
        while self._closed and self._closed[0][1] >= _CHORES:
            self._destroy(self._closed.pop(0)[0])
