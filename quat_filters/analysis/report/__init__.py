"""A comparison as one HTML page that needs nothing else: its style, script and data are inside it."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterable
from html import escape
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from quat_filters.analysis.calibration import Outcome, survey
from quat_filters.analysis.charts import REFERENCE, Chart, Charts, colour
from quat_filters.analysis.comparison import Comparison, Run
from quat_filters.analysis.maps import Rose, Track
from quat_filters.analysis.signals import Signals, sample_times
from quat_filters.analysis.trust import Trust, judge
from quat_filters.errors import InputError
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording

_MOST_POINTS = 40_000  # on one line
_MOST_POINTS_IN_ALL = 160_000  # on one chart; it keeps any report under about 12 MB
_MOST_EVENTS = 2000  # of one run


def report_html(recording: Recording, comparison: Comparison, title: str) -> str:
    """The verdict, the track and the compass are those of the first run."""
    first = comparison.verdicts[0].run
    try:
        signals = Signals.of(recording, first.settings.estimation.constant_dt)
    except InputError:
        signals = None
    outcome = survey(recording, first.settings, signals) if signals else Outcome()
    charts = Charts.of(recording, comparison, min(_MOST_POINTS, _MOST_POINTS_IN_ALL // len(comparison.verdicts)))
    data = {
        "t": _packed(charts.t, "<f8"),
        "runs": [_run(comparison, number) for number in range(len(comparison.verdicts))],
        "reference": colour(REFERENCE),
        "charts": [_chart(chart) for row in [*charts.rows, charts.aids, charts.field] for chart in row],
        **(
            _maps(signals, first, sample_times(recording.t, first.settings.estimation.constant_dt), outcome)
            if signals
            else {}
        ),
    }
    extent = f"{len(comparison.t):,} samples over {comparison.t[-1]:.1f} s."
    if len(charts.t) < len(comparison.t):
        extent += f" The plots keep the lowest and highest value of every {2 * comparison.t[-1] / len(charts.t):.2g} s."
    script = _asset("report.js")
    return Template(_asset("page.html")).substitute(
        title=escape(title),
        judged=escape(first.name),
        verdict=_verdict(judge(recording, first, outcome)),
        extent=extent,
        basis=escape(comparison.basis),
        contradictions=_items(comparison.origin.contradictions.values()),
        units=escape(comparison.units()),
        faults=_items(comparison.faults() or ["None."]),
        notes=_items(comparison.origin.notes or ["Nothing was inferred or skipped."]),
        ranking=_ranking(comparison),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data).replace("<", "\\u003c"),  # No name can end the element that holds the data.
    )


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _verdict(trusts: Iterable[Trust]) -> str:
    return "".join(
        f'<li class="{each.level}"><b>{escape(each.headline)}</b> {escape(each.why)}</li>' for each in trusts
    )


def _maps(signals: Signals, run: Run, t: Array, outcome: Outcome) -> dict[str, Any]:
    maps: dict[str, Any] = {}
    if track := Track.of(signals, run, t):
        sigma = _packed(np.degrees(track.sigma))
        maps["track"] = {"source": track.source, "t": _packed(track.t), "points": _packed(track.places), "sigma": sigma}
    if rose := Rose.of(signals, run, t, outcome):
        fit = outcome.fits.get("mag")
        maps["rose"] = {
            "unit": rose.unit,
            "t": _packed(rose.t),
            "points": _packed(rose.configured),
            "fitted": None if rose.fitted is None else _packed(rose.fitted),
            "facts": [f"{name}: {fact}" for name, fact in fit.facts.items()]
            if fit
            else [f"No fit was made. {outcome.refusals.get('mag', 'use_mag is false.')}"],
        }
    return maps


def _ranking(comparison: Comparison) -> str:
    header, *rows = comparison.table()
    numbers = {id(verdict): number for number, verdict in enumerate(comparison.verdicts)}
    lines = ["<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in header) + "</tr>"]
    for verdict, (name, *cells) in zip(comparison.ranked(), rows, strict=True):
        lines.append(_ranking_row(numbers[id(verdict)], name, cells))
    if comparison.reference is not None:
        lines.append(_ranking_row(REFERENCE, "reference", [""] * (len(header) - 1)))
    return "\n".join(lines)


def _ranking_row(run: int, name: str, cells: list[str]) -> str:
    switch = f'<input type="checkbox" checked data-run="{run}" style="accent-color: {colour(run)}">'
    rest = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f"<tr><td><label>{switch} {escape(name)}</label></td>{rest}</tr>"


def _run(comparison: Comparison, number: int) -> dict[str, Any]:
    run = comparison.verdicts[number].run
    timed = list(zip(comparison.event_times(run).tolist(), run.result.events, strict=True))
    kept = timed[:: 1 + len(timed) // (_MOST_EVENTS + 1)]
    events = [{"t": t, "name": event.kind, "text": str(event), "fault": bool(event.is_fault)} for t, event in kept]
    return {"name": run.name, "colour": colour(number), "events": events, "leftOut": len(timed) - len(kept)}


def _chart(chart: Chart) -> dict[str, Any]:
    lines = [
        {
            "run": line.run,
            "values": _packed(line.values),
            "band": None if line.band is None else _packed(line.band),
            "leftOut": line.left_out,
        }
        for line in chart.lines
    ]
    return {name: getattr(chart, name) for name in ("title", "unit", "wraps", "limit", "top")} | {"lines": lines}


def _packed(values: Array, kind: str = "<f4") -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")
