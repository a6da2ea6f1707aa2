"""/diagnostics: once a second, and at once when something changes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from quat_filters.ros.runtime.topics import Input, advertise

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_PERIOD = 1.0  # s


class Status(NamedTuple):
    name: str
    level: bytes
    message: str
    values: Mapping[str, Any]


class Diagnostics:
    def __init__(self, node: Any, statuses: Callable[[], Iterable[Status]]) -> None:
        self._node, self._statuses = node, statuses
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics", depth=10)
        self._prefix = node.get_fully_qualified_name().lstrip("/")
        self._sent = -math.inf

    def update(self, *, changed: bool = False) -> None:
        if changed or time.monotonic() - self._sent >= _PERIOD:
            self._sent = time.monotonic()
            array = DiagnosticArray(status=[self._message(status) for status in self._statuses()])
            array.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(array)

    def _message(self, status: Status) -> Any:
        values = [KeyValue(key=key, value=_text(value)) for key, value in status.values.items()]
        name = f"{self._prefix}: {status.name}"
        return DiagnosticStatus(
            level=status.level, name=name, message=status.message, hardware_id=self._prefix, values=values
        )


def traffic(source: Input) -> dict[str, Any]:
    """Return the values that every input's status has."""
    age = source.age if source.received else "never"
    return {
        "topic": source.topic,
        "publishers": source.publishers,
        "received": source.received,
        "rate (Hz)": source.rate,
        "age (s)": age,
    }


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)
