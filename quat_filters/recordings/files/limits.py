"""Limits on input, each far above real use, so that a wrong or damaged file is refused quickly."""

from __future__ import annotations

from pathlib import Path

from quat_filters.errors import InputError

LINE_LENGTH = 1_000_000  # characters in a line of a table
COLUMNS = 10_000  # in a table
PREAMBLE_LINES = 1_000  # above a table's first row of numbers
UNPACKED_SIZE = 4 << 30  # bytes, of an npz file
CHUNK_SIZE = 1 << 30  # bytes, of one unpacked chunk or message of a bag
CONFIG_SIZE = 1 << 20  # bytes
CONFIG_NESTING = 20
CONFIG_VALUES = 50_000  # with every alias expanded


def check_unpacked_size(path: Path, size: int) -> None:
    if size > UNPACKED_SIZE:
        raise InputError(
            f"{path} unpacks to {size / 2**30:.1f} GiB, above the limit of {UNPACKED_SIZE >> 30} GiB. Split it."
        )
