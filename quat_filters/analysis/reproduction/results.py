"""What the reproduction of a paper finds: checks, claims that do not hold, and plots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quat_filters.numerics import Array


@dataclass(frozen=True)
class Check:
    """A figure of ours beside the paper's. One without `low` or `high` is only reported."""

    quantity: str  # with its unit, as in "A: mean error (deg)"
    paper: str  # the paper's figure or words; empty where it gives none
    ours: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def passed(self) -> bool:
        return bool(self.low <= self.ours <= self.high)

    @property
    def threshold(self) -> str:
        if math.isfinite(self.low):
            return f"{self.low:g} to {self.high:g}" if math.isfinite(self.high) else f">= {self.low:g}"
        return f"<= {self.high:g}" if math.isfinite(self.high) else ""

    @property
    def verdict(self) -> str:
        if not self.passed:
            return "MISSED"
        return "ok" if self.threshold else "reported"


@dataclass(frozen=True)
class Curve:
    label: str
    x: Array
    y: Array
    dashed: bool = False


@dataclass(frozen=True)
class Plot:
    """One of the paper's figures, as data, so that only drawing it needs Matplotlib."""

    name: str  # of its file, without a suffix
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    logarithmic: bool = False  # the y axis
    y_range: tuple[float, float] | None = None

    def save(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        for curve in self.curves:
            axes.plot(curve.x, curve.y, "--" if curve.dashed else "-", label=curve.label, linewidth=1.2)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.set(yscale="log" if self.logarithmic else "linear", ylim=self.y_range)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
        if len(self.curves) > 1:
            figure.legend(loc="outside lower center", ncols=min(len(self.curves), 3), frameon=False)
        figure.savefig(path, dpi=120)


@dataclass(frozen=True)
class Reproduction:
    title: str  # a short citation
    checks: Sequence[Check]
    not_reproduced: Sequence[str] = ()  # one sentence for each claim, with our figure
    plots: Sequence[Plot] = ()

    @property
    def missed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]
