"""Magnetic declination from the World Magnetic Model, through the optional pygeomag."""

from __future__ import annotations

import math
from typing import Any

from quat_filters.geometry.vector import Vector

_YEAR = 365.2425 * 86400
_FIRST_MODEL = 2010
_NO_DATE = 2100


def declination_at(position: Vector, stamp: float) -> tuple[float, float] | None:
    """Return it in radians, and the year in which the model expired or else zero. Return None without pygeomag."""
    found = _look_up(position, stamp)
    return found and (math.radians(found[0].d), found[1])


def dip_at(position: Vector, stamp: float) -> float | None:
    """Return the angle by which the field points below the horizon, in radians. Return None without pygeomag."""
    found = _look_up(position, stamp)
    return found and math.radians(found[0].i)


def _look_up(position: Vector, stamp: float) -> tuple[Any, float] | None:
    """A stamp that is no date counts as the newest model's middle."""
    try:
        from pygeomag import GeoMag
    except ImportError:
        return None
    year = 1970 + stamp / _YEAR
    newest = GeoMag()
    start, end = newest.life_span
    if not _FIRST_MODEL <= year < _NO_DATE:
        year = (start + end) / 2
    model = newest if year >= start else GeoMag(base_year=int(year))
    field = model.calculate(position[0], position[1], position[2] / 1000, year, allow_date_outside_lifespan=True)
    return field, end if year >= end else 0.0
