"""`quat-filters calibrate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from quat_filters.analysis.calibration import SENSORS, calibrate
from quat_filters.cli import options
from quat_filters.cli.printing import print_item
from quat_filters.recordings.writing.ownership import check_config_path
from quat_filters.robot.config import config_text, write_config

EXAMPLE = "quat-filters calibrate tumble.mcap -o calibration.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("-o", "--output", metavar="FILE.yaml", help="write a config file for the node and --config")
    parser.add_argument(
        "--only", action="append", default=[], choices=SENSORS, help="fit this sensor, or fail; may be repeated"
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

    if arguments.output:
        comment = f"Sensor calibration, from `quat-filters calibrate` on {Path(arguments.input).name}."
        write_config(arguments.output, outcome.parameters, comment, inputs)
    for sensor, fit in outcome.fits.items():
        print(f"{sensor}: {fit.method}")
        for name, fact in fit.facts.items():
            print_item(f"  {name:15}", fact)
    for sensor, reason in outcome.refusals.items():
        print_item(f"{sensor}: ", f"not fitted. {reason}")
    if not arguments.output:
        print(f"\n{config_text(outcome.parameters, 'To save this, give -o FILE.yaml.')}", end="")
