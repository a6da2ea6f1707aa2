"""Recordings as NumPy archives. docs/logs.md gives the layout. Nothing is ever unpickled."""

from __future__ import annotations

import json
import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import SENSORS, WIDTHS, Source, Stream
from quat_filters.files.archives import open_zip
from quat_filters.files.atomic import PathLike, replacing
from quat_filters.files.limits import check_unpacked_size
from quat_filters.numerics import Array
from quat_filters.parameters import plain
from quat_filters.recordings.recording import Recording, Reference

FORMAT_VERSION = 1

_DEFAULTS = ("declination", "gnss_delay", "vehicle")
_DAMAGE = (
    ValueError,
    EOFError,
    RuntimeError,
    MemoryError,
    OSError,
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
)


def read_npz(path: Path) -> Recording:
    try:
        with open_zip(path) as packed:
            check_unpacked_size(path, sum(_size_as_floats(packed, member) for member in packed.infolist()))
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return _Archive(path, archive).recording()
    except InputError:
        raise
    except _DAMAGE as error:
        if "allow_pickle" in str(error):
            raise InputError(f"{path} holds Python objects, which are unsafe to load. Save plain arrays.") from None
        raise InputError(f"{path} is truncated or damaged ({error}). Copy or write it again.") from None


def _size_as_floats(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    if not member.filename.endswith(".npy"):
        return member.file_size
    with archive.open(member) as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, kind = read_header(file)
    return abs(math.prod(shape)) * max(8, kind.itemsize)


def write_npz(recording: Recording, path: PathLike) -> None:
    """Write a recording so that `load` gives it back."""
    arrays: dict[str, Any] = {"t": recording.t, "gyr": recording.gyro, "acc": recording.accel}
    for source, stream in recording.streams.items():
        arrays |= _stream_arrays(source, stream)
    if reference := recording.reference:
        arrays |= {"quat": reference.quat, "score": reference.scored}
        arrays |= {"yaw_free": reference.yaw_free, "truth_kind": reference.kind}
    defaults = {name: plain(value) for name, value in recording.defaults.items()}
    arrays |= {name: defaults.pop(name) for name in _DEFAULTS if name in defaults}
    if defaults:
        arrays["parameters"] = json.dumps(defaults, default=np.ndarray.tolist)
    write_arrays(arrays, path)


def write_arrays(arrays: Mapping[str, Any], path: PathLike) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, **arrays)


def _stream_arrays(source: Source, stream: Stream) -> dict[str, Array]:
    stem, key, width = SENSORS[source].npz_stem, SENSORS[source].npz_key, SENSORS[source].values
    values, variances = stream.values[:, :width], stream.values[:, width:]
    arrays = {f"{stem}_t": stream.t, key: values}
    if variances.any():
        arrays[f"{stem}_var"] = variances
    if stream.before is not None:
        arrays[f"{stem}_before"] = stream.before
    return {key: array[:, 0] if array.shape[1:] == (1,) else array for key, array in arrays.items()}


class _Archive:
    """An open archive, whose arrays are checked as they are taken."""

    def __init__(self, path: Path, arrays: Mapping[str, Array]) -> None:
        self._path, self._arrays, self._keys = path, arrays, set(arrays)

    def recording(self) -> Recording:
        if self._scalar("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"{self._path} has a newer layout than this version reads. Upgrade quat_filters.")
        t = self._numbers("t")
        if not len(t):
            raise InputError(f"{self._path} holds no IMU samples.")
        gyro, accel = self._numbers("gyr", len(t), 3), self._numbers("acc", len(t), 3)
        streams = {source: self._stream(source, t) for source in WIDTHS if SENSORS[source].npz_key in self._keys}
        if "heading" in self._keys:
            streams.setdefault(Source.ATTITUDE, self._heading())
        defaults = json.loads(str(self._scalar("parameters", "{}")))
        if not isinstance(defaults, dict):
            raise InputError(f"'parameters' in {self._path} must be a JSON object of names and values.")
        defaults |= {name: self._scalar(name, None) for name in _DEFAULTS if name in self._keys}
        streams = {source: stream for source, stream in streams.items() if len(stream.t)}
        return Recording(t, gyro, accel, streams, self._reference(len(t)), defaults)

    def _stream(self, source: Source, imu_t: Array) -> Stream:
        stem, key, width = SENSORS[source].npz_stem, SENSORS[source].npz_key, SENSORS[source].values
        time_key, before = f"{stem}_t", None
        if source is Source.VELOCITY and time_key not in self._keys:
            time_key = "gnss_t"
        if time_key in self._keys or source in (Source.FIX, Source.VELOCITY):
            t = self._numbers(time_key)
        else:  # One row for each IMU sample, which it comes just before.
            t, before = imu_t, np.arange(len(imu_t))
        values = self._numbers(key, len(t), width)
        if spare := WIDTHS[source] - width:
            known = f"{stem}_var" in self._keys
            variances = self._numbers(f"{stem}_var", len(t), spare) if known else np.zeros((len(t), spare))
            values = np.hstack([values, variances])
        if f"{stem}_before" in self._keys:
            counts = np.nan_to_num(self._numbers(f"{stem}_before", len(t))).clip(0, len(imu_t))
            before = np.maximum.accumulate(counts.astype(np.int64))
        return Stream(t, values, before)

    def _heading(self) -> Stream:
        t = self._numbers("heading_t")
        values = np.zeros((len(t), WIDTHS[Source.ATTITUDE]))
        half = self._numbers("heading", len(t)) / 2
        with np.errstate(all="ignore"):  # The estimator judges what is not finite.
            values[:, 2], values[:, 3], values[:, 4:6] = np.sin(half), np.cos(half), -1.0
            if "heading_sd" in self._keys:
                deviation = self._numbers("heading_sd", len(t))
                values[:, 6] = deviation * abs(deviation)
        return Stream(t, values)

    def _reference(self, rows: int) -> Reference | None:
        if "quat" not in self._keys:
            return None
        quat = self._numbers("quat", rows, 4)
        scored = np.asarray(np.isfinite(quat).all(axis=1))
        if "score" in self._keys:
            scored &= self._numbers("score", rows) != 0
        return Reference(quat, scored, bool(self._scalar("yaw_free", False)), str(self._scalar("truth_kind", "")))

    def _numbers(self, key: str, rows: int | None = None, width: int = 0) -> Array:
        """Return an array of floats with this many rows and columns. A width of 0 asks for a flat one."""
        if key not in self._keys:
            raise InputError(
                f"{self._path} has no array '{key}'; it has {', '.join(sorted(self._keys)) or 'none':.200}. "
                "A recording needs t, gyr and acc: docs/logs.md gives the layout."
            )
        array = np.asarray(self._arrays[key])
        if array.dtype.kind not in "fiub":
            raise InputError(f"'{key}' in {self._path} must hold real numbers, not {array.dtype}.")
        rows = array.size if rows is None else rows
        shape = (rows, width) if width else (rows,)
        fits = array.shape == shape or (width <= 1 and array.shape in ((rows,), (rows, 1))) or rows == array.size == 0
        if not fits:
            raise InputError(f"'{key}' in {self._path} must have the shape {shape}, not {array.shape}.")
        return np.ascontiguousarray(array, dtype=float).reshape(shape)

    def _scalar(self, key: str, default: Any) -> Any:
        if key not in self._keys:
            return default
        array = np.asarray(self._arrays[key])
        if array.size != 1:
            raise InputError(f"'{key}' in {self._path} must be one value, not {array.size}.")
        return array.item().decode() if array.dtype.kind == "S" else array.item()
