"""Short distances on the WGS 84 ellipsoid."""

from __future__ import annotations

import math

from quat_filters.geometry.quaternion import wrap
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import kernel

_EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@kernel
def metres_per_radian(latitude: float, height: float) -> tuple[float, float]:
    """Return the length of a radian of longitude and of latitude. `latitude` is in degrees, as in NavSatFix."""
    flattening = 1.0 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    prime_vertical = _EQUATORIAL_RADIUS / math.sqrt(flattening)
    meridian = prime_vertical * (1.0 - _ECCENTRICITY_SQUARED) / flattening
    return (prime_vertical + height) * math.cos(math.radians(latitude)), meridian + height


@kernel
def displacement(start: Vector, end: Vector) -> Vector:
    """Return east, north and up between two nearby fixes: latitude and longitude in degrees, height in metres."""
    east, north = metres_per_radian((start[0] + end[0]) / 2, (start[2] + end[2]) / 2)
    return east * wrap(math.radians(end[1] - start[1])), north * math.radians(end[0] - start[0]), end[2] - start[2]
