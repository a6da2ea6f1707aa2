"""`quat-filters allan`."""

from __future__ import annotations

import argparse
from pathlib import Path

from quat_filters.analysis.allan import Term, measure_noise
from quat_filters.analysis.plots import check_plot, plot_noise
from quat_filters.analysis.signals import Signals, has_clock
from quat_filters.cli import options
from quat_filters.cli.printing import print_table
from quat_filters.cli.progress import progress_bar
from quat_filters.errors import InputError
from quat_filters.recordings.writing.ownership import check_config_path
from quat_filters.robot.config import config_text, write_config

EXAMPLE = "quat-filters allan overnight.mcap -o noise.yaml --plot allan.png"

_TERMS = {
    "gyro": ("noise density (rad/s/sqrt(Hz))", "bias instability (rad/s)", "random walk (rad/s^2/sqrt(Hz))"),
    "accel": ("noise density (m/s^2/sqrt(Hz))", "bias instability (m/s^2)", "random walk (m/s^3/sqrt(Hz))"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("-o", "--output", metavar="FILE.yaml", help="write a config file for the node and --config")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the Allan deviation")
    options.add_settings_arguments(parser, with_filter=False)
    options.add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.input, *arguments.config]
    if arguments.output:
        check_config_path(arguments.output, inputs)
    if arguments.plot:
        check_plot(arguments.plot, inputs)
    if arguments.output and arguments.plot and Path(arguments.output).resolve() == Path(arguments.plot).resolve():
        raise InputError("-o and --plot name the same file. Give each its own.")
    values = options.parameter_values(arguments)
    recording = options.load_input(arguments, values)
    settings = recording.settings(values)
    if not has_clock(recording.t, settings.estimation.constant_dt):
        raise InputError(
            "The IMU's stamps never advance. Give the time between samples with --param constant_dt=SECONDS."
        )
    signals = Signals.of(recording, settings.estimation.constant_dt).calibrated(settings.calibration)
    with progress_bar(1.0, "averaging") as progress:
        noise = measure_noise(signals, progress)

    rows = [[f"from {noise.duration:.0f} s at rest", "x", "y", "z", "RMS"]]
    for sensor, curve in (("gyro", noise.gyro), ("accel", noise.accel)):
        for name, *terms in zip(_TERMS[sensor], *curve.axes, curve.overall, strict=True):
            rows.append([f"{sensor} {name}", *map(_cell, terms)])
    comment = f"Sensor noise, from `quat-filters allan` on {noise.duration:.0f} s of {Path(arguments.input).name}."
    if noise.gyro.overall.walk.is_bound:
        comment += "\nThe gyro's bias walk is left out, as the log shows only an upper bound. Some hours would show it."
    if arguments.output:
        write_config(arguments.output, noise.parameters(), comment, inputs)
    if arguments.plot:
        plot_noise(noise, arguments.plot)
    print_table(rows)
    if any(cell.startswith("<") for row in rows for cell in row):
        print("< marks an upper bound: the log is too short to show that term.")
    if not arguments.output:
        print("\n" + config_text(noise.parameters(), f"{comment}\nTo save this, give -o FILE.yaml."), end="")


def _cell(term: Term) -> str:
    return f"{'<' if term.is_bound else ''}{term.value:.2e}"
