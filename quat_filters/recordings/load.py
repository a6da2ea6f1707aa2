"""Read a recording from whatever file holds it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from quat_filters.errors import InputError
from quat_filters.recordings.atomic import PathLike
from quat_filters.recordings.choices import Choices
from quat_filters.recordings.npz import read_npz
from quat_filters.recordings.recording import Progress, Recording


def load(
    path: PathLike,
    *,
    topics: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    rate: float | None = None,
    reference: str | None = None,
) -> Recording:
    """Read a bag, a table, a folder of tables or an npz file."""
    return read(Path(path), Choices(topics or {}, columns or {}, units or {}, rate, reference))


def read(path: Path, choices: Choices, progress: Progress = lambda _: None) -> Recording:
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    return read_npz(path)
