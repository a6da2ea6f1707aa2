"""An aid's reading as the estimator takes it: of the frame whose attitude is published, and from true north."""

from __future__ import annotations

import math

from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.geometry.quaternion import Quaternion, conjugate, from_yaw, multiply, rotate_back
from quat_filters.geometry.vector import X_AXIS, Vector, cross, subtract
from quat_filters.robot.placement import ALONG, SPEEDS, Placement
from quat_filters.robot.reading import ABSENT, North, Values

NO_FIX = (math.nan, math.nan)

_UNMEASURED_SPEED = 1000.0  # (m/s)^2
_UNMEASURED_ANGLE = 9.0  # rad^2


def in_body_frame(source: Source, values: Values, placement: Placement, fix: Values = NO_FIX) -> Values:
    """`fix` begins with the latest latitude and longitude."""
    if source in SPEEDS:
        return _forward_speed(source, values, placement)
    if source == Source.ATTITUDE:
        return _attitude(_from_true_north(values, placement, fix), placement)
    if source == Source.POSE and (turn := placement.turns.get(source)):
        return *multiply(_quaternion(values), conjugate(turn)), *values[4:]
    return values


def _forward_speed(source: Source, twist: Values, placement: Placement) -> Values:
    velocity, variances, rate = _vector(twist, 0), _vector(twist, 3), _vector(twist, 6)
    if (turn := placement.turns.get(source)) is None:
        return velocity[0], variances[0]
    if placement.faces_sideways:
        return math.nan, ABSENT
    axis = rotate_back(turn, X_AXIS)
    if velocity[1] == velocity[2] == 0.0 and abs(axis[0]) < ALONG:  # a bare speed, in a frame that is only a label
        return velocity[0], variances[0]
    if math.isfinite(sum(rate)):
        velocity = subtract(velocity, cross(rate, placement.lever_arms[source]))
    measured = [k for k in range(3) if 0.0 <= variances[k] < _UNMEASURED_SPEED and math.isfinite(velocity[k])]
    if sum(axis[k] ** 2 for k in measured) < ALONG**2:
        return math.nan, ABSENT
    return sum(axis[k] * velocity[k] for k in measured), sum(axis[k] ** 2 * variances[k] for k in measured)


def _attitude(values: Values, placement: Placement) -> Values:
    """`heading_offset` has taken the frame's yaw on the body. Its roll and pitch do not change a heading."""
    if (tilt := placement.attitude_tilt) is None:
        return values
    quat, variances = _quaternion(values), _vector(values, 4)
    is_whole = any(quat[:2]) and all(0.0 <= variance < _UNMEASURED_ANGLE for variance in variances)
    if not is_whole or placement.heading_convention != HeadingConvention.ENU:
        return *quat, ABSENT, ABSENT, variances[2]
    return *multiply(quat, conjugate(tilt)), *variances


def _from_true_north(values: Values, placement: Placement, fix: Values) -> Values:
    if placement.north not in (North.MAGNETIC, North.GRID):
        return values
    east_of_true = placement.declination if placement.north == North.MAGNETIC else grid_convergence(fix[0], fix[1])
    if math.isnan(east_of_true):
        return *values[:4], ABSENT, ABSENT, ABSENT
    return *multiply(from_yaw(-east_of_true), _quaternion(values)), *values[4:]


def grid_convergence(latitude: float, longitude: float) -> float:
    """Return how far UTM's north is east of true north, in radians, at a place in degrees. NaN outside UTM."""
    if not (-80.0 <= latitude < 84.0 and abs(longitude) <= 360.0):
        return math.nan
    meridian = 6 * math.floor(longitude / 6) + 3
    if 56.0 <= latitude < 64.0 and 3.0 <= longitude < 12.0:  # The zones of Norway and Svalbard are wider.
        meridian = 9
    elif latitude >= 72.0 and 0.0 <= longitude < 42.0:
        meridian = 12 * math.floor((longitude + 3) / 12) + 3
    return math.atan(math.tan(math.radians(longitude - meridian)) * math.sin(math.radians(latitude)))


def _vector(values: Values, start: int) -> Vector:
    return values[start], values[start + 1], values[start + 2]


def _quaternion(values: Values) -> Quaternion:
    return values[0], values[1], values[2], values[3]
