"""A progress bar on a terminal, and nothing in a pipe."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from quat_filters.errors import printable
from quat_filters.recordings.recording import Progress

_DELAY = 0.5  # s: quick work shows no bar


@contextmanager
def progress_bar(total: float, label: str) -> Iterator[Progress]:
    """Give a function to call with how much of `total` is done."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    try:
        from tqdm import tqdm
    except ImportError:  # A robot need not have it.
        yield lambda _: None
        return
    form = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=total, desc=label, bar_format=form, delay=_DELAY, leave=False) as bar:
        yield lambda done: bar.update(min(done, total) - bar.n)


def note(line: str) -> None:
    """Print a line on standard error, over the bar if one is showing. The bar comes back with its next step."""
    print("\r\x1b[K" * sys.stderr.isatty() + printable(line), file=sys.stderr)
