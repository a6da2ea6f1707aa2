"""`quat-filters inspect`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from itertools import groupby

from quat_filters.analysis.inspection import inspect
from quat_filters.cli import options
from quat_filters.cli.printing import print_item
from quat_filters.cli.progress import progress_bar
from quat_filters.replay.estimate import replay

EXAMPLE = "quat-filters inspect drive.mcap --config robot.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    options.add_settings_arguments(parser, with_filter=False)
    options.add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    values = options.parameter_values(arguments)
    recording = options.read_input(arguments.input, replace(options.input_choices(arguments), guess_units=True))
    settings = recording.settings(values)
    with progress_bar(len(recording.t), "inspecting") as progress:
        findings = inspect(recording, settings, replay(recording, settings, progress=progress))

    for section, group in groupby(findings, key=lambda finding: finding.section):
        print(section)
        for finding in group:
            print_item("! " if finding.remedy else "  ", finding.text)
    print("\nWhat to change")
    remedies = list(dict.fromkeys(finding.remedy for finding in findings if finding.remedy))
    for number, remedy in enumerate(remedies, 1):
        print_item(f"  {number}. ", remedy)
    if not remedies:
        print("  Nothing.")
