"""Teach Numba to treat a packed state as an object with fields and methods.

Numba's own `jitclass` cannot be cached, and its `structref` counts references on every access. A packed state
is a bare pointer, so a field costs one load and the compiled code can be kept on disk.
"""

from __future__ import annotations

import contextlib
import ctypes
import enum
import functools
import gc
import hashlib
import inspect
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, get_args, get_origin

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils, event
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.np.arrayobj import populate_array

from quat_filters.numerics.cache import CacheEntry, cache_folder
from quat_filters.numerics.linking import EntryPipeline, KernelPipeline
from quat_filters.numerics.packing import Layout, Several, assign, structure

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_compiled: dict[object, Any] = {}


class Struct(types.Type):
    """A pointer to a packed state."""

    def __init__(self, layout: Layout) -> None:
        self.source, self.size = layout.source, ctypes.sizeof(structure(layout))
        self.fields = {
            name: (_numba_type(kind), getattr(structure(layout), name).offset) for name, kind in layout.fields
        }
        digest = hashlib.sha256(repr(layout).encode()).hexdigest()[:12]
        super().__init__(f"{self.source.__name__}_{digest}")


extending.register_model(Struct)(extending.models.OpaqueModel)


def compile_for(
    function: Callable[..., Any], kernels: Mapping[Any, Any], packed: Any, *others: Any, only_load: bool = False
) -> Any:
    """Load a function for these arguments' types from the cache. Else compile it, or with `only_load` raise."""
    key = function, type(packed), _kind(others)
    if key not in _compiled:
        for marked, body in kernels.items():
            _register(marked, body)
        signature = (_struct_type(packed._layout), *map(numba.typeof, others))
        if entry := CacheEntry.of(function, packed):
            entry.drop_if_damaged()
        with event.install_listener("numba:compile", _Notice(signature[0], only_load)), _collector_paused():
            _compiled[key] = _dispatcher(function, entry).compile(signature)
        if entry:
            entry.note_compiled()
    return _compiled[key]


def _kind(argument: Any) -> object:
    """Return all that Numba's type of an argument depends on. Asking Numba takes as long as a thousand samples."""
    if isinstance(argument, tuple):
        return type(argument), *map(_kind, argument)
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return argument.dtype, argument.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable, flags.aligned
    return type(argument)


class _Notice(event.Listener):
    """Explains the wait, once for each kind of state. Loading from the cache raises no such event."""

    given: ClassVar[set[Struct]] = set()

    def __init__(self, struct: Struct, only_load: bool) -> None:
        self._struct, self._only_load = struct, only_load

    def on_start(self, _: Any) -> None:
        if self._only_load:
            raise LookupError("The cache has no code for this processor.")
        if self._struct not in self.given:
            self.given.add(self._struct)
            kept = "Later runs load the result." if cache_folder() else "Set NUMBA_CACHE_DIR to keep the result."
            logging.getLogger("quat_filters").warning("Compiling a filter, which can take a minute. %s", kept)

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba makes millions of objects that live on, and a tenth of its time would go to searching them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _dispatcher(function: Callable[..., Any], entry: CacheEntry | None) -> Any:
    folder = entry and entry.folder
    configuration: Any = numba.config
    users_folder, configuration.CACHE_DIR = configuration.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, pipeline_class=EntryPipeline, **_OPTIONS)(function)
    finally:
        configuration.CACHE_DIR = users_folder


@functools.cache
def _struct_type(layout: Layout) -> Struct:
    for name, method in inspect.getmembers(layout.source, inspect.isfunction):
        if not name.startswith("__"):
            _register(method, method)
            _register_method_call(name)
    return Struct(layout)


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, Layout):
        return _struct_type(kind)
    if isinstance(kind, Several):
        return types.UniTuple(_struct_type(kind.layout), kind.length)
    if isinstance(kind, tuple):
        return types.NestedArray(types.float64, kind)
    if get_origin(kind) is tuple:
        return types.UniTuple(_numba_type(get_args(kind)[0]), len(get_args(kind)))
    if issubclass(kind, enum.IntEnum):
        return types.IntEnumMember(kind, types.int64)
    return {float: types.float64, int: types.int64, bool: types.boolean}[kind]


@functools.cache
def _register(function: Callable[..., Any], body: Callable[..., Any]) -> None:
    # Loops that stand in for NumPy may add in any order, as it does. That lets their sums be vectorised.
    liberties = {"contract"} if body is function else {"contract", "reassoc"}
    options = {**_OPTIONS, "no_cpython_wrapper": True, "fastmath": liberties, "pipeline_class": KernelPipeline}
    extending.overload(function, jit_options=options, strict=False, prefer_literal=False)(lambda *_, **__: body)


@functools.cache
def _register_method_call(name: str) -> None:
    @extending.lower_builtin((Struct, name), Struct, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typing = context.typing_context
        method = typing.resolve_value_type(getattr(signature.args[0].source, name))
        return context.get_function(method, method.get_call_type(typing, signature.args, {}))(builder, arguments)


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    """Types `state.name`: a field, a method, or a constant of the class."""

    key = Struct

    def generic_resolve(self, struct: Struct, name: str) -> Any:
        if name in struct.fields:
            kind = struct.fields[name][0]
            return types.Array(types.float64, kind.ndim, "C") if isinstance(kind, types.NestedArray) else kind
        if not hasattr(struct.source, name):
            return None
        member = self.context.resolve_value_type(getattr(struct.source, name))
        if not isinstance(member, types.Function):
            return member

        class Method(AbstractTemplate):
            key = (Struct, name)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                plain = tuple(types.unliteral(argument) for argument in arguments)
                return member.get_call_type(self.context, (struct, *plain), keywords).as_method()

        return types.BoundFunction(Method, struct)


def _address(context: Any, builder: Any, pointer: Any, offset: int, kind: Any) -> Any:
    return cgutils.pointer_add(builder, pointer, offset, context.get_data_type(kind).as_pointer())


@extending.lower_getattr_generic(Struct)
def _get(context: Any, builder: Any, struct: Struct, pointer: Any, name: str) -> Any:
    if name not in struct.fields:
        constant = getattr(struct.source, name)
        return context.get_constant_generic(builder, numba.typeof(constant), constant)
    kind, offset = struct.fields[name]
    if isinstance(kind, Struct):
        return builder.gep(pointer, [cgutils.intp_t(offset)])
    if isinstance(kind, types.UniTuple) and isinstance(kind.dtype, Struct):
        offsets = (cgutils.intp_t(offset + index * kind.dtype.size) for index in range(kind.count))
        return context.make_tuple(builder, kind, [builder.gep(pointer, [each]) for each in offsets])
    if isinstance(kind, types.NestedArray):
        view = context.make_array(types.Array(types.float64, kind.ndim, "C"))(context, builder)
        populate_array(
            view,
            data=_address(context, builder, pointer, offset, types.float64),
            shape=[cgutils.intp_t(size) for size in kind.shape],
            strides=[cgutils.intp_t(8 * math.prod(kind.shape[axis + 1 :])) for axis in range(kind.ndim)],
            itemsize=8,
            meminfo=None,
        )
        return view._getvalue()
    return context.unpack_value(builder, kind, _address(context, builder, pointer, offset, kind))


@extending.lower_setattr_generic(Struct)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    kind, offset = struct.fields[name]
    if isinstance(kind, (Struct, types.NestedArray)):
        raise TypeError(f"{struct.source.__name__}.{name} must be changed in place")
    value = context.cast(builder, arguments[1], given, kind)
    context.pack_value(builder, kind, value, _address(context, builder, arguments[0], offset, kind))


@extending.type_callable(assign)
def _type_assign(_: Any) -> Any:
    return lambda target, source: types.none if isinstance(target, Struct) and target == source else None


@extending.lower_builtin(assign, Struct, Struct)
def _assign(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cgutils.raw_memcpy(builder, *arguments, cgutils.intp_t(signature.args[0].size), 1)
    return context.get_dummy_value()


@extending.unbox(Struct)
def _unbox(struct: Struct, packed: Any, unboxing: Any) -> Any:
    builder, python = unboxing.builder, unboxing.pyapi
    buffer = python.alloca_buffer()
    failed = cgutils.is_not_null(builder, python.get_buffer(packed, buffer))
    pointer = builder.load(builder.bitcast(buffer, cgutils.voidptr_t.as_pointer()))  # Py_buffer's first member
    return extending.NativeValue(pointer, is_error=failed, cleanup=lambda: python.release_buffer(buffer))
