"""Declare a parameter once. Validation, ROS descriptors, `--param` and the reference tables come from that."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from quat_filters.errors import InputError, suggestion

Group = TypeVar("Group")

UNSET = math.nan  # ROS has no None, so a number that may be left out defaults to NaN.
UNSET_VECTOR = (UNSET, UNSET, UNSET)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Declaration:
    """A parameter. Its type is its default's: bool, int, float, text, a choice, or a tuple of floats."""

    default: Any
    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    tunable: bool = False  # It may change while the filter runs.

    @property
    def choices(self) -> list[str]:
        return [plain(member) for member in type(self.default)] if isinstance(self.default, IntEnum) else []

    def check(self, name: str, value: Any) -> Any:
        """Return the value in the declared type, from that type or from text."""
        try:
            return self._convert(value)
        except (KeyError, OverflowError, TypeError, ValueError):
            hint = suggestion(str(value), self.choices)
            raise InputError(f"Parameter '{name}' must be {self.expected()}, not {value!r:.80}.{hint}") from None

    def expected(self) -> str:
        """Say in words what values are valid."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, (bool, str)):
            return "true or false" if isinstance(self.default, bool) else "text"
        what = "a whole number" if isinstance(self.default, int) else "a number"
        if isinstance(self.default, tuple):
            what = f"a list of {np.size(self.default)} numbers"
        if math.isfinite(self.high):
            what += f" from {self.low:g} to {self.high:g}"
        elif math.isfinite(self.low):
            what += f" of at least {self.low:g}"
        return f"{what} ({self.unit})" if self.unit else what

    def _convert(self, value: Any) -> Any:
        default = self.default
        if isinstance(default, IntEnum):
            return value if isinstance(value, type(default)) else type(default)[str(value).strip().upper()]
        if isinstance(default, bool):
            return _TRUTH[str(value).strip().lower()]
        if isinstance(default, str):
            if not isinstance(value, str):
                raise TypeError
            return value
        if isinstance(default, tuple):
            if value is None and is_unset(default):
                return default
            items = value.strip("[]() ").split(",") if isinstance(value, str) else np.ravel(value)
            values = np.reshape([self._number(item) for item in items], np.shape(default)).tolist()
            if np.isnan(values).any() and not is_unset(values):
                raise ValueError
            return tuple(tuple(item) if isinstance(item, list) else item for item in values)
        number = self._number(value)
        if isinstance(default, int) and not number.is_integer():
            raise ValueError
        return type(default)(number)

    def _number(self, value: Any) -> float:
        if isinstance(value, np.ndarray):
            value = value.item()
        may_be_unset = is_unset(self.default)
        if may_be_unset and value is None:
            return UNSET
        if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
            raise TypeError
        number = float(value)
        if (math.isfinite(number) and self.low <= number <= self.high) or (may_be_unset and math.isnan(number)):
            return number
        raise ValueError


def parameter(
    default: Any,
    description: str,
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    tunable: bool = False,
    fallback: Any = None,
) -> Any:
    """Declare a field of a frozen dataclass as a parameter. An IntEnum default makes it a choice by name.

    `fallback` is what the field holds while the parameter is unset.
    """
    declaration = Declaration(default, description, unit, low, high, tunable)
    return dataclasses.field(default=default if fallback is None else fallback, metadata={"declaration": declaration})


def is_unset(value: Any) -> bool:
    """Whether a checked number or vector stands for no value."""
    return isinstance(value, (float, tuple, list)) and bool(np.isnan(value).all())


def declarations(group: Any, prefix: str = "") -> dict[str, Declaration]:
    """Return the parameters of a dataclass by their full names."""
    return {prefix + field.name: field.metadata["declaration"] for field in dataclasses.fields(group)}


def build(group: type[Group], values: Mapping[str, Any], prefix: str = "") -> Group:
    """Make a parameter dataclass from those of `values` that it declares, checking each."""
    given = {name: declared for name, declared in declarations(group, prefix).items() if name in values}
    return group(**{name.removeprefix(prefix): declared.check(name, values[name]) for name, declared in given.items()})


def plain(value: Any) -> Any:
    """Return a parameter's value as YAML and ROS hold it: a choice by its name, a vector or matrix as a flat list."""
    if isinstance(value, IntEnum):
        return value.name.lower()
    return np.ravel(value).tolist() if isinstance(value, tuple) else value


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted names, as ROS does."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        flat |= flatten(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value}
    return flat
