"""`quat-filters`: find the command, run it, and turn bad input into one message."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from quat_filters.cli.ending import Ended, orderly_end
from quat_filters.errors import InputError, InputWarning, failure_text, printable
from quat_filters.recordings.flags.questions import UnsettledError

# Each has a module in commands/ with EXAMPLE, add_arguments(parser) and run(arguments). Only the chosen is imported.
COMMANDS = {
    "run": "estimate the attitude over a log",
    "compare": "rank filters or configs on one log, and write a report",
    "inspect": "say what a log holds and what is wrong with it",
    "simulate": "write a simulated recording",
    "reproduce": "check the filters against their papers' results",
    "allan": "find the sensors' noise from a log at rest",
    "calibrate": "find a robot's installation and its sensors' errors from one drive",
    "compile": "compile a filter now, so that later runs and the node are faster",
    "demo": "feed the node from a simulated robot and print its error",
}


def main(words: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    arguments = _parser(words[0] if words else "").parse_args(words)
    try:
        with warnings.catch_warnings(), orderly_end():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return int(arguments.run(arguments) or 0)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"error: {_message(error, words)}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"error: This command needs the Python package '{error.name}'. Install it with pip.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except Ended as end:
        return end.status


def _message(error: Exception, words: Sequence[str]) -> InputError:
    """Return text that is safe to show, in which a suggested command is the user's own with the flags it lacks."""
    return InputError(error.asking(words) if isinstance(error, UnsettledError) else failure_text(error))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))  # A pattern may have brought in any file's name.


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="quat-filters",
        description="Attitude filters for robots, on logs.",
        epilog="example: quat-filters run drive.mcap -o attitude.csv",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if name == chosen:
            module = importlib.import_module(f"quat_filters.cli.commands.{name}")
            module.add_arguments(command)
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)
