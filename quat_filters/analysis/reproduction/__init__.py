"""Seeded Monte Carlo runs of the papers' scenarios through the shipped filters.

Each paper has a module in commands/ with one function, `reproduce(quick) -> Reproduction`.
"""

from __future__ import annotations

import importlib

from quat_filters.analysis.reproduction.results import Reproduction

PAPERS = ("marins", "choukroun", "huang", "narayanan")


def reproduce(paper: str, quick: bool = False) -> Reproduction:
    """Run one paper's scenarios. `quick` takes fewer runs."""
    result: Reproduction = importlib.import_module(f"{__name__}.{paper}").reproduce(quick)
    return result
