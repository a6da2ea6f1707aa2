"""Pictures, through Matplotlib. They need no screen, and leave pyplot's state alone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.analysis.allan import Noise
from quat_filters.analysis.charts import REFERENCE, Chart, Charts, colour
from quat_filters.analysis.comparison import Comparison, Run
from quat_filters.errors import InputError, printable
from quat_filters.estimation.settings import Settings
from quat_filters.files.atomic import PathLike, check_output, replacing
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.replay.estimate import Result

_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_POINTS = 4000


def check_plot(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a picture that cannot be written. Call it before long work."""
    check_output(path, inputs)
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot draw {path}. End its name with one of {', '.join(_SUFFIXES)}.")


def plot_result(recording: Recording, result: Result, path: PathLike, settings: Settings | None = None) -> None:
    """Draw a run's attitude, error, gyro bias and faults. `settings` say in which frames its attitude is."""
    run = Run(settings.filter if settings else "estimate", settings or Settings.of(recording.defaults), result)
    comparison = Comparison.of(recording, [run])
    charts = Charts.of(recording, comparison, _MOST_POINTS)
    faults = comparison.event_times(run)[[event.is_fault for event in result.events]]

    figure = _figure(13, 7.5)
    grid = figure.subplots(3, 3, sharex=True)
    for axes, chart in zip(grid.flat, (chart for row in charts.rows for chart in row), strict=True):
        _draw(axes, charts.t, chart, [run.name])
        if len(faults):
            axes.plot(faults, 0 * faults, "^", color=colour(1), transform=axes.get_xaxis_transform(), label="fault")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    grid[0, 0].legend(loc="upper right", fontsize="small")
    if (verdict := comparison.verdicts[0]).error is not None:
        errors = ", ".join(f"{name} {np.degrees(angle):.2f}" for name, angle in verdict.score._asdict().items())
        figure.suptitle(f"RMS error in degrees: {errors}{f' ({verdict.remark})' * verdict.yaw_free}")
    if remarks := [*recording.origin.contradictions.values(), *filter(None, [comparison.units()])]:
        figure.supxlabel("\n".join(map(printable, remarks)).replace("$", r"\$"), fontsize="small", wrap=True)
    _save(figure, path)


def plot_runs(recording: Recording, runs: Sequence[Run], title: str, path: PathLike) -> None:
    """Draw the errors of several runs against the reference, over what the first one's compass read."""
    comparison = Comparison.of(recording, runs)
    charts, names = Charts.of(recording, comparison, _MOST_POINTS), [run.name for run in runs]
    attitude, errors, biases = charts.rows
    # Only the first run's band is drawn.
    errors = [replace(each, lines=[each.lines[0], *(replace(x, band=None) for x in each.lines[1:])]) for each in errors]
    panels = [attitude[2], errors[2], *(charts.field or biases[1:]), *errors[:2]]

    figure = _figure(12, 8)
    grid = figure.subplots(3, 2, sharex=True)
    for axes, chart in zip(grid.flat, panels, strict=True):
        _draw(axes, charts.t, chart, names)
    shown = {}
    for time, event in zip(comparison.event_times(runs[0]), runs[0].result.events, strict=True):
        if event.is_fault and event.kind not in shown:
            shown[event.kind] = time
    for row, (kind, time) in enumerate(shown.items()):
        for axes in grid.flat:
            axes.axvline(time, color="k", linestyle=":", linewidth=0.8)
        place = {"xy": (time, 0.95 - 0.08 * row), "xycoords": grid[0, 1].get_xaxis_transform()}
        grid[0, 1].annotate(f"{names[0]} reports {kind} ", **place, ha="right", va="top", fontsize="small")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    grid[0, 0].legend(fontsize="small")
    figure.suptitle(title)
    _save(figure, path)


def plot_noise(noise: Noise, path: PathLike) -> None:
    """Draw both sensors' Allan deviation, with the lines of the terms that were read from it."""
    figure = _figure(11, 4.5)
    panels = (("Gyro", "rad/s", noise.gyro), ("Accelerometer", "m/s²", noise.accel))
    for axes, (name, unit, curve) in zip(figure.subplots(1, 2), panels, strict=True):
        for number, axis in enumerate("xyz"):
            axes.loglog(curve.tau, curve.deviation[:, number], color=colour(number), label=axis)
        axes.set_ylim(axes.get_ylim())
        density, _, walk = curve.overall
        label = f"white noise {density.value:.2g} {unit}/√Hz"
        axes.loglog(curve.tau, density.value / np.sqrt(curve.tau), "k--", linewidth=0.8, label=label)
        if not walk.is_bound:
            label = f"random walk {walk.value:.2g} {unit}/√s"
            axes.loglog(curve.tau, walk.value * np.sqrt(curve.tau / 3), "k:", linewidth=0.8, label=label)
        axes.set(title=name, xlabel="averaging time (s)", ylabel=f"Allan deviation ({unit})")
        axes.grid(which="both", alpha=0.25)
        axes.legend()
    _save(figure, path)


def _draw(axes: Any, t: Array, chart: Chart, names: Sequence[str]) -> None:
    for line in chart.lines:
        label, width = ("reference", 2.2) if line.run == REFERENCE else (names[line.run], 0.9)
        axes.plot(t, line.values, color=colour(line.run), linewidth=width, label=label)
        if line.band is not None and np.isfinite(line.values).any():
            axes.fill_between(t, -line.band, line.band, color=colour(line.run), alpha=0.18, linewidth=0)
            # A band that opens wide must not flatten the errors.
            peak = np.nanmax(np.abs([each.values for each in chart.lines]))
            reach = 1.15 * max(peak, min(1.3 * np.nanmedian(line.band), 20 * peak), 1e-3)
            axes.set_ylim(-reach, reach)
    if chart.top:
        axes.set_ylim(0, min(chart.top, axes.get_ylim()[1]))
    axes.set_title(f"{chart.title} ({chart.unit})", fontsize="medium", loc="left")
    axes.margins(x=0)
    axes.grid(alpha=0.25)


def _figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def _save(figure: Any, path: PathLike) -> None:
    check_plot(path)
    with replacing(path) as draft:
        figure.savefig(draft)
