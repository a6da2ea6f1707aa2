"""The libraries that only some formats need."""

from __future__ import annotations

import importlib
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from quat_filters.errors import InputError


def extra(module: str, path: Path) -> Any:
    """Import a module, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"Reading {path} needs the Python package {package}. Run `pip install {package}`, "
            "or install quat_filters[formats] for all such formats."
        ) from None


@contextmanager
def library_errors(path: Path) -> Iterator[None]:
    """Damage comes out of these libraries as any error, and what they do not know, such as a style, as a warning."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path} is truncated or damaged ({error!s:.100}). Copy or save it again.") from None


class _Start(io.StringIO):
    """Keeps only the start: there may be a complaint for each damaged byte."""

    def write(self, text: str) -> int:
        return super().write(text) if self.tell() < 1000 else len(text)


@contextmanager
def library_output() -> Iterator[io.StringIO]:
    """Keep what a library prints out of the results."""
    with redirect_stdout(_Start()) as output, redirect_stderr(output):
        yield output
