"""Limits on input, each far above real use, so that a wrong or damaged file is refused quickly."""

from __future__ import annotations

from pathlib import Path

from quat_filters.errors import InputError

LINE_LENGTH = 1_000_000  # characters in a line of a table
COLUMNS = 10_000  # in a table
PREAMBLE_LINES = 1_000  # above a table's first row of numbers
UNPACKED_SIZE = 4 << 30  # bytes that a packed file may become, with its numbers as floats
UNPACKED_RATIO, UNPACKED_ANYWAY = 100, 64 << 20  # It may grow by that factor, or to that many bytes.
MEMBERS, DEPTH = 10_000, 20  # files in a zip file, and folders around one
SHEET_ROWS = 1 << 20  # Excel's own limit
CHUNK_SIZE = 1 << 30  # bytes, of one unpacked chunk or message of a bag
DEFINITION_SIZE = 1 << 18  # characters that define a custom message
CONFIG_SIZE = 1 << 20  # bytes
CONFIG_NESTING = 20
CONFIG_VALUES = 50_000  # with every alias expanded


def check_unpacked_size(path: Path, size: int) -> None:
    most = min(max(UNPACKED_ANYWAY, UNPACKED_RATIO * path.stat().st_size), UNPACKED_SIZE)
    if size > most:
        raise InputError(
            f"{path} unpacks to {size / 2**20:,.0f} MiB or more, above the limit of {most >> 20:,} MiB for a file "
            f"of its size. {'Split it' if most == UNPACKED_SIZE else 'Unpack it, or save it without compression'}."
        )
