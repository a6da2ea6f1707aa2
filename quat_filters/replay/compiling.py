"""Compile a filter ahead of its use."""

from __future__ import annotations

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.settings import Settings
from quat_filters.numerics import can_compile
from quat_filters.numerics.cache import cache_folder
from quat_filters.recordings.recording import Recording
from quat_filters.replay.feeding import in_blocks


def compile_filter(settings: Settings) -> None:
    """Put in the cache what replay, `Estimator` and the node call. It serves for any parameters of that filter."""
    if not can_compile():
        raise InputError("Compiling needs Numba. Install it, and unset QUAT_FILTERS_NUMBA and NUMBA_DISABLE_JIT.")
    if not cache_folder():
        raise InputError("There is no folder in which to keep compiled code. Set NUMBA_CACHE_DIR to a writable one.")
    engine = Engine(settings)
    engine.fill_cache()
    in_blocks(Recording(np.zeros(1), np.zeros((1, 3)), np.zeros((1, 3))), engine, lambda _: None)
    if not can_compile():
        raise InputError(f"Numba could not compile {settings.filter}, so it goes on running as plain Python.")
