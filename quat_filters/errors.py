"""The one error and the one warning that the package raises about its input."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or a parameter cannot be used. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """The input was usable, but something in it was skipped, inferred or repaired."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" where `name` is close to a known one, else nothing."""
    matches = get_close_matches(name.lower(), list(known), n=1, cutoff=0.7)
    return f" Did you mean '{matches[0]}'?" if matches else ""
