"""The marks that numerical code carries. None of them imports Numba."""

from __future__ import annotations

import ctypes
import dataclasses
import functools
import importlib.util
import os
import textwrap
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from quat_filters.numerics.cache import CacheEntry
from quat_filters.numerics.packing import pack, unpack

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Each function that compiled code may call, with the body to compile for it.
_KERNELS: dict[Callable[..., Any], Callable[..., Any]] = {}
_failures: list[str] = []  # of Numba, which is not tried again
_loaded: set[tuple[Callable[..., Any], type]] = set()


def kernel(function: Function) -> Function:
    """Let compiled code call this function."""
    _KERNELS[function] = function
    return function


def loops_for(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a NumPy one-liner the loops that replace it in compiled code, where it would allocate."""

    def register(loops: Function) -> Function:
        _KERNELS[function] = loops
        return loops

    return register


def entry(function: Function) -> Function:
    """Run this function compiled whenever its first argument is a packed state."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return specialise(function, *arguments)(*arguments)

    return cast(Function, call)


def specialise(function: Function, *example: Any) -> Function:
    """Return the form of a function that suits these arguments. It is quick to call, as it checks no types."""
    if not isinstance(example[0], ctypes.Structure):
        return function
    if not _failures:
        try:
            from quat_filters.numerics.compiler import compile_for

            return cast(Function, compile_for(function, _KERNELS, *example))
        except Exception as error:  # The compiler leans on Numba's internals, which may change in any way.
            _give_up(error)
    return cast(Function, functools.partial(_run_plain, function))


def load_cached(function: Callable[..., Any], *example: Any) -> bool:
    """Load a function's compiled form if the cache has it, and return whether it did. This never compiles."""
    key = function, type(example[0])
    if key not in _loaded:
        entry = CacheEntry.of(function, example[0])
        if not (entry and entry.is_whole() and can_compile()):
            return False
        try:
            from quat_filters.numerics.compiler import compile_for

            compile_for(function, _KERNELS, *example, only_load=True)
        except Exception:  # `quat-filters compile` shows the cause, or mends it.
            return False
        _loaded.add(key)
    return can_compile()


def zeros(*shape: int) -> Any:
    """Declare a dataclass field that holds a float array of this shape."""
    return dataclasses.field(default_factory=lambda: np.zeros(shape), repr=False)


def may_compile() -> bool:
    """Whether Numba is installed, has not failed, and is not switched off by `QUAT_FILTERS_NUMBA=0`."""
    if os.environ.get("QUAT_FILTERS_NUMBA") == "0" or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return False
    return not _failures and importlib.util.find_spec("numba") is not None


def can_compile() -> bool:
    """As `may_compile`, but it imports Numba to be sure."""
    if not may_compile():
        return False
    try:
        importlib.import_module("numba")
    except Exception as error:  # built for another NumPy, say
        _give_up(error)
    return not _failures


def _give_up(error: Exception) -> None:
    cause = f"{type(error).__name__}: {error}"
    if os.environ.get("QUAT_FILTERS_NUMBA") != "1":
        cause = textwrap.shorten(cause, 160) + " QUAT_FILTERS_NUMBA=1 shows all of this, and 0 does not try."
    warnings.warn(f"Numba cannot compile, so the filters run as plain Python. {cause}", RuntimeWarning, stacklevel=2)
    _failures.append(cause)


def _run_plain(function: Callable[..., Any], packed: Any, *others: Any) -> Any:
    state = unpack(packed)
    try:
        return function(state, *others)
    finally:
        ctypes.pointer(packed)[0] = pack(state)
