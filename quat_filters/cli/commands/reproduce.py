"""`quat-filters reproduce`: print each paper's figures beside ours."""

from __future__ import annotations

import argparse
import sys
import textwrap
from pathlib import Path

from tqdm import tqdm

from quat_filters.analysis.reproduction import PAPERS, reproduce
from quat_filters.analysis.reproduction.results import Reproduction
from quat_filters.errors import InputError

EXAMPLE = "quat-filters reproduce choukroun --quick -o plots"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", nargs="?", choices=PAPERS, help="the paper to check (default: all four)")
    parser.add_argument("--quick", action="store_true", help="use fewer Monte Carlo runs")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="draw the papers' main plots there")


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.output
    if folder:  # A bad folder should not cost minutes of runs.
        if folder.exists() and not folder.is_dir():
            raise InputError(f"'{folder}' is a file. Give -o a folder for the plots.")
        folder.mkdir(parents=True, exist_ok=True)
    papers = [arguments.paper] if arguments.paper else PAPERS
    missed = 0
    with tqdm(papers, unit="paper", leave=False, disable=not sys.stderr.isatty()) as progress:
        for paper in progress:
            progress.set_description(paper)
            result = reproduce(paper, arguments.quick)
            progress.write(_report(result), file=sys.stdout)
            missed += len(result.missed)
            for plot in result.plots if folder else ():
                plot.save(folder / f"{paper}_{plot.name}.png")
    if folder:
        print(f"The plots are in {folder}.")
    print(f"Thresholds missed: {missed}." if missed else "Every threshold holds.")
    return 1 if missed else 0


def _report(result: Reproduction) -> str:
    rows = [("quantity", "paper", "ours", "threshold", "verdict")]
    for check in result.checks:
        rows.append((check.quantity, check.paper or "-", f"{check.ours:.4g}", check.threshold or "-", check.verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [result.title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]
    if result.not_reproduced:
        lines.append("  Not reproduced:")
        for claim in result.not_reproduced:
            lines.append(textwrap.fill(claim, 110, initial_indent="  - ", subsequent_indent="    "))
    return "\n".join(lines) + "\n"
