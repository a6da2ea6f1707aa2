"""Attitude from GNSS carrier phase: double differences to baselines to QUEST, as in Huang, Chang and Wang 2005.

A double difference is the range to a satellite less the range to the reference satellite, at the main antenna less
the same at another antenna. It is in metres, with its integer ambiguity already removed.
"""

from __future__ import annotations

import numpy as np

from quat_filters.errors import InputError
from quat_filters.geometry.quaternion import Quaternion
from quat_filters.geometry.quest import quest
from quat_filters.numerics import Array


def difference_geometry(lines_of_sight: Array) -> Array:
    """Return G, which takes a world baseline to its double differences. The first satellite is the reference."""
    lines = np.asarray(lines_of_sight, dtype=float)
    geometry: Array = lines[1:] - lines[:1]
    return geometry


def solve_baselines(lines_of_sight: Array, differences: Array, covariance: Array) -> tuple[Array, Array]:
    """Return the world baselines (..., 3) that fit the double differences (..., S - 1), and their 3x3 covariance.

    `lines_of_sight` (S, 3) are unit vectors towards the satellites. `covariance` (S - 1, S - 1) is that of one
    baseline's double differences, in m^2.
    """
    geometry = difference_geometry(lines_of_sight)
    differences, covariance = np.asarray(differences, dtype=float), np.asarray(covariance, dtype=float)
    count = len(geometry)
    if geometry.shape != (count, 3) or differences.shape[-1:] != (count,) or covariance.shape != (count, count):
        raise InputError("S lines of sight need S - 1 double differences for each baseline, and their covariance.")
    if not all(np.isfinite(values).all() for values in (geometry, differences, covariance)):
        raise InputError("A line of sight, a double difference or its covariance is not finite. Leave it out.")
    if count < 3 or np.linalg.matrix_rank(geometry, tol=1e-6) < 3:
        raise InputError("The satellites do not fix a baseline. It takes four or more, not all on one circle.")
    if np.linalg.eigvalsh(covariance)[0] <= 0.0:
        raise InputError("The double differences' covariance must be positive definite. Give their real accuracy.")
    weighted = np.linalg.solve(covariance, geometry)
    baseline_covariance = np.linalg.inv(geometry.T @ weighted)
    return differences @ weighted @ baseline_covariance, baseline_covariance


def attitude_from_differences(
    body_baselines: Array, lines_of_sight: Array, differences: Array, covariance: Array
) -> tuple[Quaternion, Array]:
    """Return the attitude, and its covariance in rad^2 about the world's axes, from two or more baselines.

    `body_baselines` (B, 3) run from the main antenna to the others; `differences` has one row for each. The baselines'
    errors are taken as independent.
    """
    baselines, baseline_covariance = solve_baselines(lines_of_sight, differences, covariance)
    return quest(body_baselines, baselines, np.broadcast_to(baseline_covariance, (len(baselines), 3, 3)))
