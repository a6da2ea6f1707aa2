"""Compare an attitude with one that was measured as roll, pitch and yaw, of which some may be missing."""

from __future__ import annotations

import math

from quat_filters.geometry.quaternion import (
    Quaternion,
    conjugate,
    from_euler,
    from_yaw,
    multiply,
    to_euler,
    to_matrix,
    to_rotation_vector,
    wrap,
)
from quat_filters.geometry.vector import Matrix, Vector, transpose
from quat_filters.numerics import kernel

_UPRIGHT = 1.4  # rad; a baseline that points up has no heading, and no roll apart from it


@kernel
def compare_angles(own: Quaternion, angles: Vector, variance: Vector) -> tuple[Vector, float, Matrix]:
    """Return the error of tilt as a world vector, that of yaw, and the axes of the three variances as rows.

    The heading is kept apart, so that a large error in it cannot leak into the tilt. Where none is defined, it is NaN.
    """
    roll, pitch, yaw = to_euler(own)
    measured = angles[0] if variance[0] < math.inf else roll, angles[1] if variance[1] < math.inf else pitch, yaw
    tilt = to_rotation_vector(multiply(from_euler(measured), conjugate(own)))
    turn = wrap(angles[2] - yaw) if abs(pitch) <= _UPRIGHT else math.nan
    return tilt, turn, transpose(to_matrix(from_yaw(yaw)))
