"""Replace only what the same command could have written. A slip such as `-o *.mcap` must not cost a recording."""

from __future__ import annotations

import mmap
import zipfile
from collections.abc import Iterable
from pathlib import Path

from quat_filters.errors import InputError
from quat_filters.files.atomic import PathLike, check_output
from quat_filters.recordings.writing.csv_file import COLUMNS

MARK = "written_by_quat_filters"  # a key in a bag's custom data, with one of these as its value
ESTIMATE, RECORDING = "estimate", "recording"

_BAG_END = 1 << 20  # bytes, within which a bag's file holds its metadata: sqlite3 at either end


def check_result_is_ours(path: Path) -> None:
    suffix = path.suffix.lower()
    if _holds_something(path) and not {".csv": _is_our_csv, ".npz": _is_our_npz}.get(suffix, _is_our_bag)(path):
        raise _refusal(path, "a result of `run`")


def check_bag_is_ours(path: Path, content: str) -> None:
    if _holds_something(path) and not _is_our_bag(path, content):
        raise _refusal(path, f"a bag in which this program wrote its own {content}")


def check_config_path(path: PathLike, inputs: Iterable[PathLike]) -> None:
    check_output(path, inputs)
    file = Path(path)
    is_config = file.suffix.lower() in (".yaml", ".yml") and file.name != "metadata.yaml"
    if _holds_something(file) and not (is_config or b"`quat-filters" in _first_line(file)):
        raise _refusal(file, "a config file")


def _refusal(path: Path, what: str) -> InputError:
    return InputError(f"{path} exists and is not {what}, so it is not replaced. Choose another name, or delete it.")


def _holds_something(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() else path.is_file() and path.stat().st_size > 0


def _first_line(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.readline(1000).strip()


def _is_our_csv(path: Path) -> bool:
    return _first_line(path) == ",".join(COLUMNS).encode()


def _is_our_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.removesuffix(".npy") for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError):
        return False
    return {"t", "quat", "covariance", "gyro_bias", "events"} == names - {"format_version", "stamp"}


def _is_our_bag(path: Path, content: str = ESTIMATE) -> bool:
    """Its topics cannot tell: a robot's own bag may have just /imu/data and /tf."""
    mark = f"{MARK}: {content}".encode()
    for each in path.iterdir() if path.is_dir() else [path]:
        if not (each.is_file() and each.stat().st_size):
            return False
        with each.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if mark not in data[:_BAG_END] and mark not in data[-_BAG_END:]:
                return False
    return True
