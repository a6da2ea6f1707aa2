"""Where compiled code is kept."""

from __future__ import annotations

import functools
import hashlib
import os
from pathlib import Path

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
