"""Copy a dataclass into a C structure with the same field names, and back."""

from __future__ import annotations

import ctypes
import dataclasses
import enum
import functools
from typing import Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

State = TypeVar("State")

_LINE = 64  # bytes. Vector instructions are up to twice as fast on arrays that start on a cache line.
_BLANK = 0, (0, 0, 0), ((0, 0, 0),) * 3  # Most fields are one of these, as new memory is.


class Layout(NamedTuple):
    """A dataclass as compiled code sees it. A field's kind is a type hint, an array's shape, a Layout or Several."""

    source: type
    fields: tuple[tuple[str, Any], ...]


class Several(NamedTuple):
    """A tuple of dataclasses that share one layout."""

    layout: Layout
    length: int


def pack(state: State) -> State:
    """Return a copy for `@entry` functions. Python can read and set its fields, but not call its methods."""
    layout = _layout(state)
    kind = structure(layout)
    memory = np.zeros(ctypes.sizeof(kind) + _LINE, np.uint8)
    packed = kind.from_buffer(memory, -memory.ctypes.data % _LINE)
    _fill(packed, state, layout)
    return cast(State, packed)


def unpack(packed: State) -> State:
    """Return a packed state as a plain copy, without its text fields, and a plain state as it is."""
    if not isinstance(packed, ctypes.Structure):
        return packed
    return cast(State, _read(packed, packed._layout))


def assign(target: State, source: State) -> None:
    """Copy every field of a state into another of its kind, in place. Compiled code may call this too."""
    kind: Any = type(source)
    plain, others = _plan(kind)
    for name, _ in plain:
        setattr(target, name, getattr(source, name))
    for name in others:
        own, value = getattr(target, name), getattr(source, name)
        if isinstance(value, np.ndarray):
            own[...] = value
        else:
            for pair in zip(own, value, strict=True) if isinstance(value, tuple) else [(own, value)]:
                assign(*pair)


@functools.cache
def structure(layout: Layout) -> Any:
    """Return the ctypes class that holds this layout."""
    fields: list[tuple[str, Any]] = []
    for name, kind in layout.fields:
        if isinstance(kind, tuple):  # an array, or dataclasses that may hold some
            _pad(fields)
        fields.append((name, _c_type(kind)))
    _pad(fields)
    return type(layout.source.__name__, (ctypes.Structure,), {"_fields_": fields, "_layout": layout})


def _pad(fields: list[tuple[str, Any]]) -> None:
    end = 0
    for _, kind in fields:
        end += -end % ctypes.alignment(kind) + ctypes.sizeof(kind)
    if end % _LINE:
        fields.append((f"_padding_{end}", ctypes.c_char * (-end % _LINE)))


@functools.cache
def _plan(source: type) -> tuple[tuple[tuple[str, Any], ...], tuple[str, ...]]:
    """Return the fields whose hints tell their kind, and the names of those for which a value must."""
    hints = get_type_hints(source)
    names = [field.name for field in dataclasses.fields(source) if hints[field.name] is not str]
    plain = tuple((name, hints[name]) for name in names if _is_plain(hints[name]))
    return plain, tuple(name for name in names if not _is_plain(hints[name]))


def _is_plain(hint: Any) -> bool:
    if get_origin(hint) is tuple:
        return _is_plain(get_args(hint)[0])
    return hint in (float, int, bool) or isinstance(hint, enum.EnumMeta)


def _layout(state: Any) -> Layout:
    source: Any = type(state)
    plain, others = _plan(source)
    return Layout(source, plain + tuple((name, _kind(getattr(state, name))) for name in others))


def _kind(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape
    return Several(_layout(value[0]), len(value)) if isinstance(value, tuple) else _layout(value)


def _c_type(kind: Any) -> Any:
    if isinstance(kind, Layout):
        return structure(kind)
    if isinstance(kind, Several):
        return structure(kind.layout) * kind.length
    if isinstance(kind, tuple):
        return _c_type(kind[1:]) * kind[0] if kind else ctypes.c_double
    if get_origin(kind) is tuple:
        return _c_type(get_args(kind)[0]) * len(get_args(kind))
    if issubclass(kind, enum.IntEnum):
        return ctypes.c_int64
    return {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}[kind]


def _fill(packed: Any, state: Any, layout: Layout) -> None:
    plain = _plan(layout.source)[0]
    for name, _ in plain:
        if (value := getattr(state, name)) not in _BLANK:
            setattr(packed, name, value)
    for name, kind in layout.fields[len(plain) :]:
        target, value = getattr(packed, name), getattr(state, name)
        if isinstance(kind, Layout):
            _fill(target, value, kind)
        elif isinstance(kind, Several):
            for member, each in zip(target, value, strict=True):
                _fill(member, each, kind.layout)
        else:
            np.frombuffer(target)[:] = value.ravel()


def _read(value: Any, kind: Any) -> Any:
    if isinstance(kind, Layout):
        state: Any = object.__new__(kind.source)
        for name, inner in kind.fields:
            object.__setattr__(state, name, _read(getattr(value, name), inner))
        return state
    if isinstance(kind, Several):
        return tuple(_read(each, kind.layout) for each in value)
    if isinstance(kind, tuple):
        return np.frombuffer(value).reshape(kind).copy()
    if get_origin(kind) is tuple:
        return tuple(_read(item, get_args(kind)[0]) for item in value)
    return kind(value)
