"""Read a recording from whatever file holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.bags import storage
from quat_filters.recordings.bags.reader import read_bag
from quat_filters.recordings.files.atomic import PathLike
from quat_filters.recordings.npz import read_npz
from quat_filters.recordings.reading.choices import INPUTS, NONE, Choices
from quat_filters.recordings.reading.units import factor
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.tables.reader import read_tables

_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")


def load(
    path: PathLike,
    *,
    topics: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    rate: float | None = None,
    reference: str | None = None,
) -> Recording:
    """Read a ROS 1 or ROS 2 bag, a table, a folder of tables or an npz file.

    The keywords settle what the file leaves open, as the flags of `quat-filters run` do:

        topics={"imu": "/imu/data_raw", "mag": "none"}       --topic
        columns={"time": "t", "gyro": "p,q,r"}               --columns
        units={"gyro": "deg/s", "accel": "-g"}               --unit
        rate=100, reference="/mocap/pose"                    --rate, --reference

    What cannot be read raises `InputError`. What was inferred or skipped is an `InputWarning`.
    """
    return read(Path(path), Choices(topics or {}, columns or {}, units or {}, rate, reference))


def read(path: Path, choices: Choices, progress: Progress = lambda _: None) -> Recording:
    try:
        kind = _kind(path)
        _check_flags(path, kind, choices)
        if kind == "table":
            recording = read_tables(path, choices, progress)
        else:
            recording = read_bag(path, choices, progress) if kind == "bag" else read_npz(path)
            _convert_units(recording, choices)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from None
    unwanted = [INPUTS.get(name) for name, choice in {**choices.topics, **choices.columns}.items() if _is_none(choice)]
    streams = {source: stream for source, stream in recording.streams.items() if source not in unwanted}
    return replace(recording, streams=streams, reference=None if _is_none(choices.reference) else recording.reference)


def _kind(path: Path) -> str:
    """Tell a file's kind by its first bytes, and a damaged one's by its name."""
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    if path.is_dir():
        return "bag" if storage.bag_files(path) else "table"
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the log to a file first.")
    head = storage.head(path)
    if not head:
        raise InputError(f"{path} is empty. Record or copy it again.")
    if head.startswith(storage.MAGICS) or path.name.endswith(storage.SUFFIXES):
        return "bag"
    if path.name == "metadata.yaml":
        raise InputError(f"{path} only describes a bag. Give its folder.")
    if path.suffix.lower() in (".zip", ".xlsx", ".ods", ".gz"):
        raise InputError(f"{path} is an archive or a workbook. Unpack it, or save it as CSV.")
    if head.startswith(_ZIP_MAGICS):
        return "npz"
    if path.suffix.lower() in (".npz", ".npy"):
        raise InputError(f"{path} is not an npz archive, or is damaged. Write it with numpy.savez.")
    return "table"


def _check_flags(path: Path, kind: str, choices: Choices) -> None:
    """Refuse a choice that would have no effect."""
    given = {
        "--topic": (not all(map(_is_none, choices.topics.values())), ["bag"]),
        "--columns": (not all(map(_is_none, choices.columns.values())), ["table"]),
        "--unit time": ("time" in choices.units, ["table"]),
        "--rate": (choices.rate is not None, ["table"]),
        "--reference": (choices.reference is not None and not _is_none(choices.reference), ["bag", "table"]),
    }
    for flag, (is_given, kinds) in given.items():
        if is_given and kind not in kinds:
            raise InputError(f"{flag} is for a {' or a '.join(kinds)}, which {path} is not. Leave it out.")


def _convert_units(recording: Recording, choices: Choices) -> None:
    """Mend the values of a driver that did not send SI units."""
    arrays = {"gyro": recording.gyro, "accel": recording.accel}
    if Source.MAGNETOMETER in recording.streams:
        arrays["mag"] = recording.streams[Source.MAGNETOMETER].values
    for name in arrays.keys() & choices.units.keys():
        arrays[name] *= factor(name, choices.units[name])


def _is_none(choice: str | None) -> bool:
    return choice is not None and choice.lower() == NONE
