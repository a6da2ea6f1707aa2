"""Magnetic declination from the World Magnetic Model, through the optional pygeomag."""

from __future__ import annotations

import math

from quat_filters.geometry.vector import Vector

_YEAR = 365.2425 * 86400
_FIRST_MODEL, _LAST_MODEL = 2010, 2025  # Each holds for five years.


def declination_at(position: Vector, stamp: float) -> float | None:
    """Return it in radians, or None without pygeomag. A stamp that is no date counts as the newest model's middle."""
    try:
        from pygeomag import GeoMag
    except ImportError:
        return None
    year = 1970 + stamp / _YEAR
    if not _FIRST_MODEL <= year < _LAST_MODEL + 15:
        year = _LAST_MODEL + 2.5
    model = GeoMag(base_year=min(int(year), _LAST_MODEL))
    field = model.calculate(position[0], position[1], position[2] / 1000, year, allow_date_outside_lifespan=True)
    return math.radians(field.d)
