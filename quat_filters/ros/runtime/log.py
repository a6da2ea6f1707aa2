"""Warnings that do not flood the log, and errors that do not end the node."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Hashable
from typing import Any

_FIRST_PAUSE, _LONGEST_PAUSE = 10.0, 600.0  # s
_BURST, _NEWS_PERIOD = 12, 5.0  # lines of news at once, and s for each further one


class Log:
    """Throttles by subject. rclpy throttles by line of code, so there one fault would hide another."""

    def __init__(self, node: Any) -> None:
        self._logger = node.get_logger()
        self._quiet: dict[Hashable, tuple[float, float]] = {}  # until when, and for how long the next time
        self._booked = -math.inf  # until when the news so far has used its allowance up

    def info(self, text: str) -> None:
        """News is rare, unless a fault makes the filter start again and again. Then that fault has its own warning."""
        now = time.monotonic()
        if self._booked < now + _BURST * _NEWS_PERIOD:
            self._booked = max(self._booked, now) + _NEWS_PERIOD
            self._logger.info(text)

    def warn(self, subject: Hashable, text: str) -> None:
        """Warn at once, and of a lasting fault ever more rarely."""
        now = time.monotonic()
        until, pause = self._quiet.get(subject, (-math.inf, _FIRST_PAUSE))
        if now >= until:
            pause = _FIRST_PAUSE if now > until + pause else pause
            self._quiet[subject] = now + pause, min(2 * pause, _LONGEST_PAUSE)
            self._logger.warning(text)

    def warn_once(self, subject: Hashable, text: str) -> None:
        self.warn(subject, text)
        self._quiet[subject] = math.inf, math.inf


def guarded(node: Any, callback: Callable[..., None]) -> Callable[..., None]:
    """Turn a callback's errors into warnings: a node never dies of a message, nor ends the executor that it shares."""
    log = Log(node)

    @functools.wraps(callback)  # rclpy reads the signature.
    def call(*arguments: Any) -> None:
        try:
            callback(*arguments)
        except Exception as error:
            if node.context.ok():
                log.warn("message", f"A message could not be handled and was skipped: {error!r}")

    return call
