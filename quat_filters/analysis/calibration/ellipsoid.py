"""Fit an ellipsoid, or in two dimensions an ellipse, to readings of a vector whose length is constant."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from quat_filters.numerics import Array

_MOST_POINTS = 20_000
_ITERATIONS = 25
_OUTLIER = 4.0  # standard deviations


@dataclass(frozen=True)
class Ellipsoid:
    """|matrix (point - centre)| = radius. Errors and residuals are shares of the radius."""

    centre: Array
    matrix: Array  # symmetric, with a determinant of 1
    radius: float
    residual: float  # RMS, outliers aside
    outliers: float  # their share of the points
    coverage: float  # the share of all directions that has a point
    centre_error: float  # standard deviation, in the worst direction
    scale_error: float  # standard deviation, on the worst axis


def fit_ellipsoid(points: Array, *, scale_prior: float, skew_prior: float, noise_floor: float) -> Ellipsoid:
    """Minimise the distances from the surface, by Gauss-Newton steps from the best sphere.

    What the points do not show of the shape stays round, and its prior standard deviation counts in the errors.
    A sensor's faults depend on direction and do not average out, so the mean of each cell of directions weighs as one
    reading, whose error is at least `noise_floor`.
    """
    points = points[:: math.ceil(len(points) / _MOST_POINTS)]
    origin, size = points.mean(axis=0), float(points.std(axis=0).max()) or 1.0
    points = (points - origin) / size
    axes = points.shape[1]
    shapes = _shapes(axes)
    priors = np.array([scale_prior if shape.diagonal().any() else skew_prior for shape in shapes])
    stiffness = np.diag(np.concatenate([np.full(axes + 1, 1e-6), priors**-2.0]))

    centre, radius = _sphere(points)
    shape = np.zeros(len(shapes))
    for _ in range(_ITERATIONS):
        matrix = np.eye(axes) + np.tensordot(shape, shapes, 1)
        offsets = (points - centre) / radius
        lengths = np.maximum(np.linalg.norm(offsets @ matrix, axis=1), 1e-9)
        directions, misfit = offsets @ matrix / lengths[:, None], lengths - 1.0
        cells = _cells(directions)
        share = 1.0 / np.bincount(cells)[cells]
        noise = max(1.48 * _weighted_median(abs(misfit), np.sqrt(share)), noise_floor)
        weight = share / (1.0 + (misfit / (3 * noise)) ** 2) ** 2
        cell_misfit = np.bincount(cells, weight * misfit)[cells] / np.bincount(cells, weight)[cells]
        weight /= max(np.average(cell_misfit**2, weights=weight), noise_floor**2)

        stretch = np.einsum("ni,sij,nj->ns", directions, shapes, offsets, optimize=True)
        slopes = np.column_stack([-directions @ matrix, -np.ones(len(points)), stretch])
        covariance = np.linalg.inv((slopes.T * weight) @ slopes + stiffness)
        step = -covariance @ (slopes.T @ (weight * misfit) + stiffness[:, axes + 1 :] @ shape)
        step /= max(1.0, 4 * abs(step).max())  # Points that fit no ellipsoid must not throw the radius below zero.
        centre, radius, shape = centre + radius * step[:axes], radius * (1.0 + step[axes]), shape + step[axes + 1 :]
        if abs(step).max() < 1e-6:
            break

    inliers = abs(misfit) <= _OUTLIER * noise
    volume = abs(np.linalg.det(matrix)) ** (1 / axes)
    scales = np.column_stack([-np.ones(axes), shapes.diagonal(axis1=1, axis2=2).T])  # of matrix / radius
    return Ellipsoid(
        origin + size * centre,
        matrix / volume,
        size * radius / volume,
        residual=math.sqrt(np.mean(misfit[inliers] ** 2)),
        outliers=1.0 - float(inliers.mean()),
        coverage=len(np.unique(cells[inliers])) / _CELLS[axes],
        centre_error=math.sqrt(np.linalg.eigvalsh(covariance[:axes, :axes])[-1]),
        scale_error=math.sqrt(np.diag(scales @ covariance[axes:, axes:] @ scales.T).max()),
    )


_SECTORS, _BANDS = 18, 6
_CELLS = {2: 2 * _SECTORS, 3: _SECTORS * _BANDS}


def _cells(directions: Array) -> Array:
    """Number the cells of equal size that these directions lie in: arcs of 10 degrees, or patches of about 20."""
    turn = (np.arctan2(directions[:, 1], directions[:, 0]) / math.tau) % 1.0
    if directions.shape[1] == 2:
        return np.asarray((turn * _CELLS[2]).astype(int) % _CELLS[2])
    band = np.minimum(((directions[:, 2] + 1.0) / 2 * _BANDS).astype(int), _BANDS - 1)
    return np.asarray(band * _SECTORS + (turn * _SECTORS).astype(int) % _SECTORS)


def _shapes(axes: int) -> Array:
    """Return a basis of the symmetric matrices without trace: the ways to deform a sphere but keep its size."""
    unit = np.eye(axes)
    stretches = [np.diag(row) for row in np.linalg.svd(np.ones((1, axes)))[2][1:]]
    skews = [np.outer(a, b) + np.outer(b, a) for a, b in itertools.combinations(unit, 2)]
    return np.array(stretches + skews)


def _sphere(points: Array) -> tuple[Array, float]:
    """Solve |p|^2 = 2 c.p + k, giving ever less weight to the points that are far from the sphere."""
    design, weight = np.column_stack([2 * points, np.ones(len(points))]), np.ones(len(points))
    for _ in range(8):
        centre = np.linalg.lstsq(design * weight[:, None], (points**2).sum(axis=1) * weight, rcond=1e-6)[0][:-1]
        distances = np.linalg.norm(points - centre, axis=1)
        radius = float(np.median(distances)) or 1.0
        weight = 1.0 / (1.0 + ((distances / radius - 1.0) / 0.2) ** 2)
    return centre, radius


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
