"""Where compiled code is kept."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_NUMERICAL_PACKAGES = ("numerics", "geometry", "filters", "estimation")


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder outside the installation, or None where the user has none.

    Numba notices a change only in an entry point's own file, so the folder is named after all numerical source.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for name in _NUMERICAL_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    try:
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root) / "quat_filters" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def is_cached(function: Callable[..., Any], packed: Any) -> bool:
    """Whether this function has been compiled for this state. Asking Numba would cost most of a second."""
    receipt = _receipt(function, packed)
    return receipt is not None and receipt.exists()


def note_cached(function: Callable[..., Any], packed: Any) -> None:
    if receipt := _receipt(function, packed):
        with contextlib.suppress(OSError):
            receipt.touch()


def _receipt(function: Callable[..., Any], packed: Any) -> Path | None:
    """Numba's cache holds for one installation of the package, of Python and of Numba itself."""
    numba = importlib.util.find_spec("numba")
    if numba is None or numba.origin is None or (folder := cache_folder()) is None:
        return None
    files = Path(numba.origin), Path(function.__code__.co_filename)
    setting = sys.version, [(file, file.stat().st_mtime) for file in files], packed._layout
    return folder / f"{function.__name__}-{hashlib.sha256(repr(setting).encode()).hexdigest()[:16]}.done"
