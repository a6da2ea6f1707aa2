"""`quat-filters compile`."""

from __future__ import annotations

import argparse
import time

from quat_filters.cli import options
from quat_filters.cli.printing import print_item
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.numerics.cache import cache_folder
from quat_filters.replay.compiling import compile_filter

EXAMPLE = "quat-filters compile --filter eskf,madgwick"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"filters to compile, or all (default: that of --config, or else {DEFAULT_FILTER})"
    parser.add_argument("--filter", action="append", default=[], metavar="NAME,...", help=text)
    options.add_settings_arguments(parser, with_filter=False)


def run(arguments: argparse.Namespace) -> None:
    values = options.parameter_values(arguments)
    names = options.filter_names(arguments.filter) or [Settings.of(values).filter]
    for settings in [Settings.of(values | {"filter": name}) for name in names]:
        start = time.monotonic()
        compile_filter(settings)
        print(f"{settings.filter} is compiled, after {time.monotonic() - start:.0f} s.", flush=True)
    print_item("", f"The code is in {cache_folder()}. Compile again after an upgrade of quat_filters, Python or Numba.")
