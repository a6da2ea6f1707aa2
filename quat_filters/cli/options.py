"""The flags that the commands share: how to read a log, and the filter's settings."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from quat_filters.cli.progress import progress_bar
from quat_filters.errors import InputError
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.files.atomic import PathLike
from quat_filters.filters import FILTERS
from quat_filters.recordings.checks.contradictions import checked
from quat_filters.recordings.flags.choices import COLUMNS, HALVES, INPUTS, Choices
from quat_filters.recordings.load import read
from quat_filters.recordings.recording import Recording
from quat_filters.robot.config import read_config

INPUT_HELP = "a ROS bag, a PX4 or ArduPilot log, a table, a folder or zip file of tables, or an npz file"


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `load_input` reads. The command adds its own positional argument, with INPUT_HELP."""
    group = parser.add_argument_group("reading the log, where it does not say enough itself")
    for flag, metavar, text in (
        ("--topic", "INPUT=TOPIC", f"the topic, or 'none', for one of {', '.join([*INPUTS, *HALVES])}"),
        ("--columns", "INPUT=X,Y,Z", f"a table's columns or a message's fields, for one of {', '.join(COLUMNS)}"),
        ("--unit", "INPUT=UNIT", "such as time=ms, gyro=deg/s, mag=uT, accel=g, or accel=-g where rest reads -1 up"),
        ("--axes", "INPUT=X,Y,Z", "swap and reverse axes, such as gyro=y,x,-z; or reference=wxyz,ned,frd,inverse"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)
    group.add_argument("--rate", type=float, metavar="HZ", help="sample rate of a table that has no time column")
    group.add_argument("--reference", metavar="SOURCE", help="the true attitude: a topic, columns X,Y,Z,W, or 'none'")


def input_choices(arguments: argparse.Namespace) -> Choices:
    topics, columns, units, axes = (
        {name.lower(): value for name, value in _pairs(f"--{flag}", getattr(arguments, flag)).items()}
        for flag in ("topic", "columns", "unit", "axes")
    )
    return Choices(topics, columns, units, arguments.rate, arguments.reference, axes)


def read_input(path: PathLike, choices: Choices) -> Recording:
    with progress_bar(1.0, "reading") as progress:
        return read(Path(path), choices, progress)


def load_input(arguments: argparse.Namespace, values: Mapping[str, Any]) -> Recording:
    """Read the command's input, and say first what contradicts physics under these parameters."""
    return checked(read_input(arguments.input, input_choices(arguments)), values)


def add_settings_arguments(parser: argparse.ArgumentParser, *, with_filter: bool = True) -> None:
    """Add the flags that `parameter_values` and `load_settings` read."""
    group = parser.add_argument_group("parameters: flags hold over config files, and those over the log's own")
    if with_filter:
        group.add_argument("--filter", metavar="NAME", help=f"{', '.join(FILTERS)} (default: {DEFAULT_FILTER})")
    for flag, metavar, text in (
        ("--config", "FILE.yaml", "the node's parameter file; of several, the last holds"),
        ("--param", "NAME=VALUE", "one parameter, such as use_mag=false or mounting=0,0,1.57"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def parameter_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return what the config files and flags set, checked. Call it before long work; `Recording.settings` takes it."""
    values: dict[str, Any] = {}
    for path in arguments.config:
        values |= read_config(path)
    values |= _pairs("--param", arguments.param)
    if isinstance(getattr(arguments, "filter", None), str):
        values["filter"] = arguments.filter
    Settings.of(values)
    return values


def filter_names(words: Iterable[str]) -> list[str]:
    """Return the filters that repeated `--filter NAME,...` flags name."""
    names = [name.strip().lower() for word in words for name in word.split(",")]
    return list(FILTERS) if "all" in names else names


def load_settings(arguments: argparse.Namespace, recording: Recording) -> Settings:
    return recording.settings(parameter_values(arguments))


def _pairs(flag: str, words: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not '{word}'.")
        pairs[name.removesuffix(":").strip()] = value.strip()  # `name:=value` is the habit of ROS.
    return pairs
