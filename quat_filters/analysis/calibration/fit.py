"""What every sensor's calibration gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.geometry.vector import Matrix
from quat_filters.numerics import Array


class UnsupportedFitError(Exception):
    """The log cannot support a fit. The message says why, and what to record instead."""


@dataclass(frozen=True)
class Fit:
    method: str
    parameters: dict[str, Any]
    facts: dict[str, str]  # for people: what was found, the coverage and the residual
    stddevs: dict[str, Any] = field(default_factory=dict)  # of the parameters
    left_out: dict[str, str] = field(default_factory=dict)  # what the log did not show, and what would show it

    def drop(self, name: str) -> None:
        """Say nothing of a parameter, as another fit has it."""
        for findings in (self.parameters, self.stddevs, self.facts, self.left_out):
            findings.pop(name, None)


def rounded(values: ArrayLike) -> Any:
    """Return a number or a flat list, with no more digits than any calibration has."""
    numbers = [float(f"{value:.6g}") + 0.0 for value in np.ravel(values)]
    return numbers if np.ndim(values) else numbers[0]


def listed(values: ArrayLike, form: str) -> str:
    return " ".join(format(value, form) for value in np.ravel(values))


def axis_changes(matrix: Matrix) -> Array:
    """Return the swaps and reversals of axes in a configured matrix, which no fit can see and a new one must keep."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray((left @ right).round(9))
