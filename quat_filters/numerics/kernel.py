"""The marks that numerical code carries. None of them imports Numba."""

from __future__ import annotations

import ctypes
import dataclasses
import functools
import importlib
import os
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Each function that compiled code may call, with the body to compile for it.
_KERNELS: dict[Callable[..., Any], Callable[..., Any]] = {}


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
    from quat_filters.numerics.compiler import compile_for

    return cast(Function, compile_for(function, _KERNELS, *example))


def zeros(*shape: int) -> Any:
    """Declare a dataclass field that holds a float array of this shape."""
    return dataclasses.field(default_factory=lambda: np.zeros(shape), repr=False)


def can_compile() -> bool:
    """Whether Numba is installed, imports, and is not switched off by `QUAT_FILTERS_NUMBA=0`."""
    if os.environ.get("QUAT_FILTERS_NUMBA") == "0" or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return False
    try:
        importlib.import_module("numba")
    except ImportError:  # absent, or built for another NumPy
        return False
    return True
