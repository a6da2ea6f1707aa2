"""`quat-filters calibrate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from quat_filters.analysis.calibration import PARTS, Outcome, calibrate
from quat_filters.cli import options
from quat_filters.cli.printing import print_item
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.writing.ownership import check_config_path
from quat_filters.robot.config import config_text, write_config

EXAMPLE = "quat-filters calibrate drive.mcap -o robot.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("-o", "--output", metavar="FILE.yaml", help="write a config file for the node and --config")
    parser.add_argument(
        "--only", action="append", default=[], choices=PARTS, help="fit this part, or fail; may be repeated"
    )
    options.add_settings_arguments(parser, with_filter=False)
    options.add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.input, *arguments.config]
    if arguments.output:
        check_config_path(arguments.output, inputs)
    values = options.parameter_values(arguments)
    recording = options.load_input(arguments, values)
    outcome = calibrate(recording, recording.settings(values), arguments.only)
    # The fits build on what the user gave, such as a declination, and the node is launched with one file.
    given = {} if arguments.only else Settings.of(values).given
    parameters = {**given, **outcome.parameters}

    left_out = [f"{name}: {how}" for fit in outcome.fits.values() for name, how in fit.left_out.items()]
    comment = "\n".join(
        ["Left out, as the log did not show them:", *(f"  {line}" for line in left_out)] * bool(left_out)
    )
    if arguments.output:
        title = f"Calibration, from `quat-filters calibrate` on {Path(arguments.input).name}."
        write_config(arguments.output, parameters, f"{title}\n{comment}", inputs, outcome.stddevs)
    _print(outcome)
    if not arguments.output:
        print(f"\n{config_text(parameters, 'To save this, give -o FILE.yaml.', outcome.stddevs)}", end="")


def _print(outcome: Outcome) -> None:
    for part, fit in outcome.fits.items():
        print(f"{part}: {fit.method}")
        for name, fact in fit.facts.items():
            print_item(f"  {name:20}", fact)
        for name, manoeuvre in fit.left_out.items():
            print_item(f"  {name:19} ", f"not shown. {manoeuvre}")
    for part, reason in outcome.refusals.items():
        print_item(f"{part}: ", f"not fitted. {reason}")
    for difference in outcome.urdf:
        print_item("URDF: ", difference)
