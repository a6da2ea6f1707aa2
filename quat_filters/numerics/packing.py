"""Copy a dataclass into a C structure with the same field names, and back."""

from __future__ import annotations

import ctypes
import dataclasses
import enum
import functools
from typing import Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

State = TypeVar("State")


class Layout(NamedTuple):
    """A dataclass as compiled code sees it. A field's kind is a type hint, an array's shape, or a Layout."""

    source: type
    fields: tuple[tuple[str, Any], ...]


def pack(state: State) -> State:
    """Return a copy for `@entry` functions. Python can read and set its fields, but not call its methods."""
    layout = _layout(state)
    packed = structure(layout)()
    _fill(packed, state, layout)
    return cast(State, packed)


def unpack(packed: State) -> State:
    """Return a packed state as a plain copy, without its text fields, and a plain state as it is."""
    if not isinstance(packed, ctypes.Structure):
        return packed
    return cast(State, _read(packed, packed._layout))


@functools.cache
def structure(layout: Layout) -> Any:
    """Return the ctypes class that holds this layout."""
    fields = [(name, _c_type(kind)) for name, kind in layout.fields]
    return type(layout.source.__name__, (ctypes.Structure,), {"_fields_": fields, "_layout": layout})


_hints = functools.cache(get_type_hints)


def _layout(state: Any) -> Layout:
    source: Any = type(state)
    fields: list[tuple[str, Any]] = []
    for field in dataclasses.fields(state):
        value = getattr(state, field.name)
        if dataclasses.is_dataclass(value):
            fields.append((field.name, _layout(value)))
        elif isinstance(value, np.ndarray):
            fields.append((field.name, value.shape))
        elif not isinstance(value, str):
            fields.append((field.name, _hints(source)[field.name]))
    return Layout(source, tuple(fields))


def _c_type(kind: Any) -> Any:
    if isinstance(kind, Layout):
        return structure(kind)
    if isinstance(kind, tuple):
        return _c_type(kind[1:]) * kind[0] if kind else ctypes.c_double
    if get_origin(kind) is tuple:
        return _c_type(get_args(kind)[0]) * len(get_args(kind))
    if issubclass(kind, enum.IntEnum):
        return ctypes.c_int64
    return {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}[kind]


def _fill(packed: Any, state: Any, layout: Layout) -> None:
    for name, kind in layout.fields:
        value = getattr(state, name)
        if isinstance(kind, Layout):
            _fill(getattr(packed, name), value, kind)
        elif isinstance(kind, tuple):
            np.frombuffer(getattr(packed, name))[:] = value.ravel()
        else:
            setattr(packed, name, value)


def _read(value: Any, kind: Any) -> Any:
    if isinstance(kind, Layout):
        state: Any = object.__new__(kind.source)
        for name, inner in kind.fields:
            object.__setattr__(state, name, _read(getattr(value, name), inner))
        return state
    if isinstance(kind, tuple):
        return np.frombuffer(value).reshape(kind).copy()
    if get_origin(kind) is tuple:
        return tuple(_read(item, get_args(kind)[0]) for item in value)
    return kind(value)
