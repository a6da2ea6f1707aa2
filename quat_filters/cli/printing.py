"""Text for a terminal."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Sequence


def printable(text: str) -> str:
    """Keep a name from a log from moving the cursor or breaking a line."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def print_item(lead: str, text: str) -> None:
    """Print text after a lead-in. On a terminal it is wrapped under itself; in a pipe it stays one line."""
    width = max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else sys.maxsize
    lines = textwrap.wrap(printable(text), width - len(lead), break_long_words=False, break_on_hyphens=False)
    print(lead + f"\n{' ' * len(lead)}".join(lines))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print the first column flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print("  ".join([printable(name).ljust(first), *map(str.rjust, cells, widths)]).rstrip())
