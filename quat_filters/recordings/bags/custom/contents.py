"""What a bag's messages hold. A standard message inside a custom one counts as a topic, named TOPIC.FIELD."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from quat_filters.recordings.bags.custom.definitions import Decoder, decoder
from quat_filters.recordings.bags.decode import typestore
from quat_filters.recordings.bags.storage import Bag
from quat_filters.recordings.recording import Progress
from quat_filters.robot import messages

Steps = tuple[str | int, ...]  # the names and indices that lead to a field

_NESTED = (messages.IMU, messages.MAGNETIC_FIELD, messages.NAV_SAT_FIX)
_MAY_NEST = re.compile(r"\b(Imu|MagneticField|NavSatFix)\b|\A\Z")
_LONGEST_ARRAY, _DEEPEST, _TRIED = 36, 8, 10


class Contents:
    def __init__(self, bag: Bag) -> None:
        self.bag = bag
        self.types: dict[str, str] = dict(bag.topics)
        self._decoders: dict[str, Decoder | None] = {}
        self._firsts: dict[str, Any] = {}
        self._nested: dict[str, tuple[str, Steps]] = {}

    def is_custom(self, topic: str) -> bool:
        return self.types[topic] not in typestore(self.bag.is_ros1).types

    def is_defined(self, topic: str) -> bool:
        return self._decoder(self.recorded(topic)) is not None

    def recorded(self, topic: str) -> str:
        """Return the bag's own topic that holds this one."""
        return self._nested.get(topic, (topic,))[0]

    def add_nested(self) -> None:
        for topic, kind in self.bag.topics.items():
            if self.is_custom(topic) and _MAY_NEST.search(self.bag.definitions.get(kind, "")):
                for steps, part in _parts(self.first(topic), ()):
                    inner = part[0] if isinstance(part, list) and part else part
                    if getattr(inner, "__msgtype__", "") in _NESTED and not any(isinstance(x, int) for x in steps):
                        name = f"{topic}.{field_name(steps)}"
                        self.types[name], self._nested[name] = inner.__msgtype__, (topic, steps)

    def unpacker(self, topic: str) -> Callable[[bytes], list[Any]]:
        """Return what gives this topic's messages in one of the bag's: none if it is damaged, several from a batch."""
        recorded, steps = self._nested.get(topic, (topic, ()))
        decode = self._decoder(recorded) or (lambda _: None)

        def unpack(data: bytes) -> list[Any]:
            if (outer := decode(data)) is None or not steps:
                return [] if outer is None else [outer]
            found = inner if isinstance(inner := field_value(outer, steps), list) else [inner]
            found = [each for each in found if each.header.frame_id == found[0].header.frame_id]  # one sensor's
            if len(found) == 1 and not messages.is_stamped(found[0]) and hasattr(getattr(outer, "header", 0), "stamp"):
                found[0].header.stamp = outer.header.stamp
                found[0].header.frame_id = found[0].header.frame_id or outer.header.frame_id
            return found

        return unpack

    def messages(self, topic: str, progress: Progress = lambda _: None) -> Iterator[tuple[int, list[Any]]]:
        """Yield each time of arrival, and what arrived."""
        unpack = self.unpacker(topic)
        return ((arrival, unpack(data)) for _, arrival, data in self.bag.messages({self.recorded(topic)}, progress))

    def first(self, topic: str) -> Any:
        """Return a topic's first sound message, or None."""
        if topic not in self._firsts:
            tried = islice(self.messages(topic), _TRIED * self.is_defined(topic))
            self._firsts[topic] = next((found[0] for _, found in tried if found), None)
        return self._firsts[topic]

    def fields(self, topic: str) -> list[Steps]:
        """Return the numbers in a topic's first message, but for those in long arrays such as an image."""
        return [steps for steps, part in _parts(self.first(topic), ()) if isinstance(part, int | float | np.number)]

    def _decoder(self, topic: str) -> Decoder | None:
        if (kind := self.types[topic]) not in self._decoders:
            self._decoders[kind] = decoder(kind, self.bag.definitions.get(kind, ""), self.bag.is_ros1)
        return self._decoders[kind]


def field_name(steps: Steps) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")


def field_value(message: Any, steps: Steps) -> Any:
    try:
        for step in steps:
            message = message[step] if isinstance(step, int) else getattr(message, step)
    except IndexError:  # An array's length may differ between messages.
        return np.nan
    return message


def _parts(value: Any, steps: Steps) -> Iterator[tuple[Steps, Any]]:
    yield steps, value
    if len(steps) < _DEEPEST and dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if field.default is dataclasses.MISSING:  # The others are constants.
                yield from _parts(getattr(value, field.name), (*steps, field.name))
    elif isinstance(value, list | np.ndarray) and len(value) <= _LONGEST_ARRAY:
        for index, element in enumerate(value):
            yield from _parts(element, (*steps, index))
