"""`quat-filters simulate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from quat_filters.cli.printing import print_item
from quat_filters.cli.progress import progress_bar
from quat_filters.errors import InputError
from quat_filters.files.atomic import check_output
from quat_filters.recordings.bags.writer import BAG_SUFFIXES, write_recording_bag
from quat_filters.recordings.npz import write_npz
from quat_filters.simulation import SCENARIOS, scenario

EXAMPLE = "quat-filters simulate dual_antenna --seed 3 -o drive.mcap"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    listing = (f"  {name:18}{each.summary} ({each.duration:g} s)" for name, each in SCENARIOS.items())
    parser.description = "\n".join([f"{parser.description}, with its true attitude\n\nscenarios:", *listing])
    parser.add_argument("scenario", nargs="?", default="hand_held", metavar="SCENARIO", help="default: hand_held")
    parser.add_argument(
        "-o", "--output", required=True, help=".npz, or a ROS 2 bag (.mcap, .db3, or no suffix for its folder)"
    )
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="default: the scenario's own")
    parser.add_argument("--rate", type=float, default=100.0, metavar="HZ", help="of the IMU (default: 100)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the noise (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    check_output(arguments.output)
    suffix = Path(arguments.output).suffix.lower()
    if suffix not in (".npz", *BAG_SUFFIXES):
        raise InputError(f"Cannot write a {suffix} file. End the name with .npz, or .mcap, .db3 or nothing for a bag.")
    recording = scenario(arguments.scenario, duration=arguments.duration, rate=arguments.rate, seed=arguments.seed)
    if suffix == ".npz":
        write_npz(recording, arguments.output)
    else:
        with progress_bar(len(recording.t), "writing") as progress:
            write_recording_bag(recording, arguments.output, progress)
    print_item("", f"Wrote {len(recording.t):,} samples of {arguments.scenario} to {arguments.output}.")
