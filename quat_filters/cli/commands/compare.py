"""`quat-filters compare`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from quat_filters.analysis.comparison import Comparison, Run
from quat_filters.analysis.report import report_html
from quat_filters.cli import options
from quat_filters.cli.printing import print_item, print_table, without_attitude
from quat_filters.cli.progress import progress_bar
from quat_filters.errors import InputError, warn
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.files.atomic import check_output, replacing
from quat_filters.filters import FILTERS
from quat_filters.replay.estimate import replay
from quat_filters.robot.config import read_config

EXAMPLE = "quat-filters compare drive.mcap --filter eskf,madgwick --versus tuned.yaml -o report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("-o", "--output", metavar="FILE.html", help="write a report with zoomable plots")
    group = parser.add_argument_group(f"what to compare (default: {DEFAULT_FILTER} and madgwick); each may be repeated")
    for flag, metavar, text in (
        ("--filter", "NAME,...", f"filters: all, or some of {', '.join(FILTERS)}"),
        ("--versus", "FILE.yaml", "a config file that is a run of its own, on top of --config and --param"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)
    options.add_settings_arguments(parser, with_filter=False)
    options.add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.input, *arguments.config, *arguments.versus]
    if arguments.output:
        check_output(arguments.output, inputs)
        if Path(arguments.output).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The report is a web page, so end the name {arguments.output} with .html.")
    common = options.parameter_values(arguments)
    candidates = _candidates(arguments, common)
    recording = options.load_input(arguments, common)

    runs: list[Run] = []
    for name, values in candidates.items():
        settings = recording.settings(values)
        with progress_bar(len(recording.t), f"{len(runs) + 1}/{len(candidates)} {settings.filter}") as progress:
            runs.append(Run(name, settings, replay(recording, settings, progress=progress)))
    comparison = Comparison.of(recording, runs)

    if arguments.output:
        with replacing(arguments.output, inputs) as draft:
            page = report_html(recording, comparison, Path(arguments.input).resolve().name)
            draft.write_text(page, encoding="utf-8", errors="replace")
    print_item("", f"{comparison.basis}:")
    print_table(comparison.table())
    sys.stdout.flush()
    for fault in comparison.faults():
        warn(fault)
    if not any(run.claimed.any() for run in runs):
        warn(without_attitude(recording, runs[0].result, runs[0].settings))


def _candidates(arguments: argparse.Namespace, common: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each run's name and parameters, checked."""
    names = options.filter_names(arguments.filter)
    if not names and len(arguments.versus) < 2:  # Give a single run something to be compared with.
        names = [Settings.of(common).filter, *([] if arguments.versus else [DEFAULT_FILTER, "madgwick"])]
    if len(arguments.config) > 1 and not arguments.filter and not arguments.versus:
        warn("The --config files are merged, for every run. To compare them with each other, give each with --versus.")
    candidates = {name: common | {"filter": name} for name in names}
    for path in arguments.versus:
        is_unique = [Path(other).name for other in arguments.versus].count(Path(path).name) == 1
        candidates[Path(path).name if is_unique else path] = common | read_config(path)
    for values in candidates.values():
        Settings.of(values)
    return candidates
