"""The one error and the one warning that the package raises about its input, and text that is safe to show."""

from __future__ import annotations

import errno
import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class InputError(ValueError):
    """A file or a parameter cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: object = "") -> None:
        super().__init__("\n  ".join(map(printable, str(message).split("\n  "))))  # Further lines are indented.


class InputWarning(UserWarning):
    """The input was usable, but something in it was skipped, inferred or repaired."""

    def __init__(self, message: object = "") -> None:
        super().__init__(printable(str(message)))


def warn(message: str) -> None:
    """Say what was inferred, skipped or repaired."""
    if (notes := _notes.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    elif message not in notes:
        notes.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Keep what `warn` is told, so that it can be said after graver things, or not at all."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def failure_text(error: Exception) -> str:
    """The system's own words for a write that found no room do not say what failed, or what to do."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Cannot write the output: {error.strerror}. Check that its disk has room."
    return str(error)


def printable(text: str) -> str:
    """Keep a name from a log from moving the cursor or breaking a line."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def command_text(words: Iterable[str]) -> str:
    """Return words as a shell takes them, with an escape for each byte of a word that cannot be shown."""

    def escaped(word: str) -> str:
        codes = word.encode(errors="surrogateescape")
        return "$'" + "".join(chr(x) if bytes([x]).isalnum() or x in b"/._-=," else f"\\{x:03o}" for x in codes) + "'"

    return " ".join(shlex.quote(word) if word.isprintable() else escaped(word) for word in words)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" where `name` is close to a known one, else nothing."""
    matches = get_close_matches(name.lower(), list(known), n=1, cutoff=0.7)
    return f" Did you mean '{matches[0]}'?" if matches else ""
