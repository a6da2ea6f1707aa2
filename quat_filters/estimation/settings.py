"""Every parameter of a run, checked, from names and values."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from quat_filters.errors import InputError, suggestion
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.parameters import Calibration, Estimation, Publishing
from quat_filters.filters import FILTERS
from quat_filters.parameters import Declaration, build, declarations, flatten, is_unset

DEFAULT_FILTER = "eskf"


@dataclass(frozen=True)
class Settings:
    given: Mapping[str, Any]  # the names and values that these settings were made from
    filter: str
    tuning: Any  # the filter's own parameters
    estimation: Estimation
    calibration: Calibration
    publishing: Publishing
    prior: Learnt | None = None  # what an earlier run has learnt
    runs_backward: bool = False  # as hindsight plays a recording

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Settings:
        """Check names and values. Those of other filters are checked too, so that one file can serve them all."""
        given = flatten(values)
        known = all_declarations()
        for name, value in list(given.items()):
            if name not in known:
                raise InputError(unknown_parameter(name))
            if is_unset(known[name].check(name, value)):
                del given[name]
        name = given.get("filter", DEFAULT_FILTER).strip().lower()
        if name not in FILTERS:
            raise InputError(
                f"No filter is called '{name}'.{suggestion(name, FILTERS)} Choose from {', '.join(FILTERS)}."
            )
        return cls(
            given,
            name,
            build(_tuning_group(name), given, _prefix(name)),
            build(Estimation, given),
            build(Calibration, given),
            build(Publishing, given),
        )

    def changed(self, values: Mapping[str, Any]) -> Settings:
        return replace(
            Settings.of({**self.given, **flatten(values)}), prior=self.prior, runs_backward=self.runs_backward
        )


def common_declarations() -> dict[str, Declaration]:
    """Return the parameters that hold for every filter."""
    choice = Declaration(DEFAULT_FILTER, f"The filter: {', '.join(FILTERS)}")
    return {"filter": choice} | declarations(Estimation) | declarations(Calibration) | declarations(Publishing)


def filter_declarations(name: str) -> dict[str, Declaration]:
    """Return one filter's own parameters."""
    return declarations(_tuning_group(name), _prefix(name))


@functools.cache
def all_declarations() -> Mapping[str, Declaration]:
    known = common_declarations()
    for name in FILTERS:
        known |= filter_declarations(name)
    return known


def unknown_parameter(name: str) -> str:
    """Say that a name is no parameter, and which one may be meant."""
    known = all_declarations()
    unprefixed = [full for full in known if full.endswith(f".{name}")]
    hint = f" Did you mean '{unprefixed[0]}'?" if unprefixed else suggestion(name, known)
    return f"There is no parameter '{name}'.{hint or ' docs/parameters.md lists them.'}"


@functools.cache
def _tuning_group(name: str) -> Any:
    return type(FILTERS[name]().parameters)


def _prefix(name: str) -> str:
    return "" if name == "madgwick" else f"{name}."  # `gain` and `zeta` keep imu_filter_madgwick's names.
