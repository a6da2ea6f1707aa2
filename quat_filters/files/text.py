"""Open a text file in whatever encoding an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import TextIO

_HEAD = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # It begins as UTF-16's does, so it comes first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_text(path: Path) -> TextIO:
    """Open for reading, with every kind of line end as a newline and without the byte-order mark."""
    with path.open("rb") as file:
        return path.open(encoding=encoding_of(file.read(_HEAD)), errors="replace")


def encoding_of(head: bytes) -> str:
    """Return the encoding of a file that begins so. Names and numbers are ASCII, so code pages hardly differ."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if not head.startswith(codecs.BOM_UTF8):
            return "cp1252"
    return "utf-8-sig"
