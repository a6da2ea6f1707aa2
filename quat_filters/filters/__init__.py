"""The filters, and the table of their names."""

from __future__ import annotations

import importlib
import importlib.util

from quat_filters.filters.base import Filter

_NAMES = (
    "eskf",
    "gauss_newton_ekf",
    "qkf",
    "adaptive_qkf",
    "aekf",
    "mekf",
    "slerp_mekf",
    "fuzzy_complementary",
    "complementary",
    "airspeed_kf",
    "madgwick",
)

FILTERS: dict[str, type[Filter]] = {
    name: getattr(importlib.import_module(f"{__name__}.{name}"), name.title().replace("_", ""))
    for name in _NAMES
    if importlib.util.find_spec(f"{__name__}.{name}")
}
