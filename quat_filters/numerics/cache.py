"""Where compiled code is kept, and whether it is whole."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_NUMERICAL_PACKAGES = ("numerics", "geometry", "filters", "estimation")
_RECEIPT, _PLAIN_TIMES = "checksum", "plain_seconds"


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


@dataclass(frozen=True)
class CacheEntry:
    """The folder of one function for one kind of state. Its methods do not import Numba, which takes a second.

    Numba trusts its files, and damaged machine code could crash or give wrong numbers. So they get a checksum.
    """

    folder: Path

    @classmethod
    def of(cls, function: Callable[..., Any], packed: Any) -> CacheEntry | None:
        """An entry holds for one installation of the package, of Python and of Numba itself."""
        numba = importlib.util.find_spec("numba")
        if numba is None or numba.origin is None or (root := cache_folder()) is None:
            return None
        files = Path(numba.origin), Path(function.__code__.co_filename)
        setting = sys.version, [(file, file.exists() and file.stat().st_mtime) for file in files], packed._layout
        return cls(root / f"{function.__name__}-{hashlib.sha256(repr(setting).encode()).hexdigest()[:16]}")

    def was_compiled(self) -> bool:
        return os.access(self.folder / _RECEIPT, os.F_OK)

    def is_whole(self) -> bool:
        try:
            return (self.folder / _RECEIPT).read_bytes() == self._checksum()
        except OSError:
            return False

    def drop_if_damaged(self) -> None:
        if not self.is_whole():
            for file in self._code():
                with contextlib.suppress(OSError):
                    file.unlink()

    def note_compiled(self) -> None:
        with contextlib.suppress(OSError):
            if self._code() and not self.is_whole():
                (self.folder / _RECEIPT).write_bytes(self._checksum())

    def plain_seconds(self) -> float:
        """Return the time that earlier runs have spent in this function as plain Python."""
        try:
            return sum(map(float, re.findall(rb"\d{1,6}\.\d{3}", (self.folder / _PLAIN_TIMES).read_bytes())))
        except OSError:
            return 0.0

    def add_plain_seconds(self, seconds: float) -> None:
        """Append a line, so that processes which run side by side need no lock."""
        with contextlib.suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with (self.folder / _PLAIN_TIMES).open("a", encoding="ascii") as file:
                file.write(f"{seconds:.3f}\n")

    def forget_plain_seconds(self) -> None:
        with contextlib.suppress(OSError):
            (self.folder / _PLAIN_TIMES).unlink()

    def _code(self) -> list[Path]:
        return sorted(self.folder.rglob("*.nb[ic]"))

    def _checksum(self) -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in self._code())).hexdigest().encode()
