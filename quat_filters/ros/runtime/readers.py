"""Read a serialised message of any type into plain objects with the same attributes.

rclpy builds and checks every field twice, which for an epoch's aids would hold an IMU sample up by a millisecond.
"""

from __future__ import annotations

import functools
import itertools
import struct
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from rclpy.serialization import deserialize_message
from rosidl_parser import definition

from quat_filters.ros.runtime.wire import LITTLE_ENDIAN

_Builder = Callable[[Iterator[Any]], Any]

_TEXT = "|"  # among struct's codes, the bytes of a string, which follow their count
_CODES = {
    **{"double": "d", "float": "f", "boolean": "?"},
    **{"int8": "b", "int16": "h", "int32": "i", "int64": "q"},
    **{"uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"},
}


def reader_for(kind: Any) -> Callable[[bytes], Any]:
    """Return the function that reads a class of message. Lists, and any encoding but the usual, are left to rclpy."""
    try:
        codes, build = _plan(kind)
    except LookupError:
        return functools.partial(deserialize_message, message_type=kind)
    *before_texts, last = codes.split(_TEXT)

    def read(data: bytes) -> Any:
        if data[:2] != LITTLE_ENDIAN[:2]:
            return deserialize_message(data, kind)
        values: list[Any] = []
        offset = len(LITTLE_ENDIAN)
        for run in before_texts:
            layout = _layout(run, offset % 8)
            *numbers, length = layout.unpack_from(data, offset)
            offset += layout.size + length
            values += *numbers, data[offset - length : offset - 1].decode(errors="replace")
        values += _layout(last, offset % 8).unpack_from(data, offset)
        return build(iter(values))

    return read


def _plan(kind: Any) -> tuple[str, _Builder]:
    """Return the codes of a message's values in their order, and the function that puts those values together."""
    codes, builders = "", {}
    for name, slot in zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True):
        if isinstance(slot, definition.NamespacedType):
            own, builders[name] = _plan(type(getattr(kind(), name)))
        elif isinstance(slot, definition.AbstractString):
            own, builders[name] = "I" + _TEXT, next
        elif isinstance(slot, definition.Array):
            own, builders[name] = _code(slot.value_type) * slot.size, functools.partial(_several, slot.size)
        else:
            own, builders[name] = _code(slot), next
        codes += own
    return codes, lambda values: SimpleNamespace(**{name: build(values) for name, build in builders.items()})


def _code(slot: Any) -> str:
    return _CODES[getattr(slot, "typename", "")]


def _several(count: int, values: Iterator[Any]) -> tuple[Any, ...]:
    return tuple(itertools.islice(values, count))


@functools.cache
def _layout(codes: str, offset: int) -> struct.Struct:
    """Each number is aligned to its own size, counted from the end of the encoding's four bytes."""
    text = "<"
    for code in codes:
        text += "x" * ((len(LITTLE_ENDIAN) - offset - struct.calcsize(text)) % struct.calcsize("<" + code)) + code
    return struct.Struct(text)
