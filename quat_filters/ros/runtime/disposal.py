"""Ending a subscription or a publisher under any executor.

A MultiThreadedExecutor builds its wait set while callbacks run, and raises InvalidHandle if one of them destroys an
entity that it has just listed. So an entity is first closed to the executor, and destroyed once that has waited again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup

_CHORES = 2  # A chore runs again only after the executor has built a new wait set.


class Gate(CallbackGroup):
    """It stands in for another group until it is closed.

    To give a live entity another group would not do: a callback that is just beginning would never release its old one.
    """

    def __init__(self, group: Any) -> None:
        super().__init__()
        self._group, self._is_open = group, True

    def close(self) -> None:
        self._is_open = False

    def add_entity(self, entity: Any) -> None:
        super().add_entity(entity)
        self._group.add_entity(entity)

    def can_execute(self, entity: Any) -> bool:
        return self._is_open and bool(self._group.can_execute(entity))

    def beginning_execution(self, entity: Any) -> bool:
        return self._is_open and bool(self._group.beginning_execution(entity))

    def ending_execution(self, entity: Any) -> None:
        self._group.ending_execution(entity)


class Disposal:
    def __init__(self, destroy: Callable[[Any], object]) -> None:
        self._destroy = destroy
        self._closed: list[tuple[Any, int]] = []  # each with the chores that it has seen

    @property
    def is_done(self) -> bool:
        return not self._closed

    def add(self, entity: Any) -> None:
        """Take an entity whose callback group is a `Gate`."""
        for part in (entity, *entity.event_handlers):
            if hasattr(part, "callback_group"):  # A publisher has none, but its event handlers do.
                part.callback_group.close()
        self._closed.append((entity, 0))

    def tend(self) -> None:
        """Call it once in each chore."""
        self._closed = [(entity, chores + 1) for entity, chores in self._closed]
        while self._closed and self._closed[0][1] >= _CHORES:
            self._destroy(self._closed.pop(0)[0])
