"""The numbers in a MATLAB file, through SciPy, or h5py for version 7.3. Variables of one length make a table."""

from __future__ import annotations

import math
import struct
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.files import limits
from quat_filters.files.extras import extra, library_errors
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Progress
from quat_filters.recordings.tables.columns.meanings import meaning
from quat_filters.recordings.tables.table import Table

_HEADER, _COMPRESSED = 128, 15
_WIDEST = 200  # columns; a wider matrix is no series
_RATES = ("fs", "rate", "samplerate", "samplingrate", "samplefreq", "samplingfrequency", "frequency")


class _Variables(Table):
    def __init__(self, path: Path, label: str, columns: Mapping[str, Array], rate: float | None) -> None:
        super().__init__(path, label, list(columns), rate)
        self._columns = list(columns.values())

    def _read(self, columns: Collection[int], times: Collection[int], progress: Progress) -> None:
        arrays = {column: self._columns[column] for column in (*columns, *times)}
        whole = [column for column in times if arrays[column].dtype.kind in "iu"]
        self._hold({column: array.astype(np.int64 if column in whole else float) for column, array in arrays.items()})


def matlab_tables(path: Path, label: str) -> list[Table]:
    with path.open("rb") as file:
        version = file.read(10)
    with library_errors(path):
        if version == b"MATLAB 5.0":
            _check_packed_size(path)
        arrays = _hdf5_arrays(path) if version == b"MATLAB 7.3" else _classic_arrays(path)
    scalars = {name.rpartition(".")[2].replace("_", "").lower(): x.item() for name, x in arrays.items() if x.size == 1}
    rate = next((float(scalars[name]) for name in _RATES if 0 < scalars.get(name, 0) < 1e6), None)
    groups: dict[int, dict[str, Array]] = defaultdict(dict)
    for name, array in arrays.items():
        if 0 < array.ndim < 3 and array.size > 1 and min(array.reshape(len(array), -1).shape) <= _WIDEST:
            rows = array.reshape(len(array), -1)
            rows = rows if len(rows) >= rows.shape[1] else rows.T
            groups[len(rows)] |= zip(_column_names(name, rows), rows.T, strict=True)
    if not groups:
        raise InputError(f"{path} holds no arrays of numbers. Save a table or a timetable with writetable instead.")
    if (most := max(map(len, groups.values()))) > limits.COLUMNS:
        raise InputError(f"{path} has {most} columns, above the limit of {limits.COLUMNS}. Save fewer.")
    return [_Variables(path, label + f"/{rows}" * (len(groups) > 1), group, rate) for rows, group in groups.items()]


def _column_names(name: str, rows: Array) -> list[str]:
    if rows.shape[1] == 1:
        return [name]
    is_vector = meaning(f"{name}.x").quantity in ("gyro", "accel", "mag")
    if is_vector and rows.shape[1] == 4:
        return [f"{name}.{part}" for part in ("time", "x", "y", "z")]
    return [f"{name}[{index}]" for index in range(rows.shape[1])]


def _classic_arrays(path: Path) -> dict[str, Array]:
    io = extra("scipy.io", path)
    with path.open("rb") as file:
        limits.check_unpacked_size(path, sum(8 * math.prod(shape) for _, shape, _ in io.whosmat(file)))
        file.seek(0)
        arrays = dict(_numbers(io.loadmat(file, simplify_cells=True), ""))
    limits.check_unpacked_size(path, sum(8 * array.size for array in arrays.values()))
    return arrays


def _numbers(structure: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Array]]:
    for name, value in structure.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.number | float | int) and np.asarray(value).dtype.kind in "fiu":
            yield from [] if name.startswith("__") else [(prefix + name, np.asarray(value))]


def _check_packed_size(path: Path) -> None:
    """Unpack and drop each variable: a structure's header does not tell its size."""
    with path.open("rb") as file:
        order, size = "<" if file.read(_HEADER).endswith(b"IM") else ">", 0
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, unpacker = file.tell() + length, zlib.decompressobj()
            while kind == _COMPRESSED and (block := file.read(min(1 << 14, end - file.tell()))):
                size += len(unpacker.decompress(block))
                limits.check_unpacked_size(path, size)
            file.seek(end)


def _hdf5_arrays(path: Path) -> dict[str, Array]:
    h5py, found = extra("h5py", path), {}

    def visit(name: str, item: Any) -> None:
        is_own = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)  # not another file's
        if is_own and item.dtype.kind in "fiu" and name[0] != "#" and item.attrs.get("MATLAB_class") != b"char":
            found[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        limits.check_unpacked_size(path, sum(8 * item.size for item in found.values()))
        return {name: np.asarray(item).T for name, item in found.items()}
