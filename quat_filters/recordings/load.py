"""Read a recording from whatever file holds it."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from quat_filters.errors import InputError, collected_notes, warn
from quat_filters.estimation.inputs.sources import SENSORS
from quat_filters.files.archives import unpack
from quat_filters.files.atomic import PathLike
from quat_filters.files.kinds import kind_of
from quat_filters.recordings.autopilots.dataflash import read_dataflash, read_dataflash_text
from quat_filters.recordings.autopilots.ulog import read_ulog
from quat_filters.recordings.bags.reader import read_bag
from quat_filters.recordings.bags.storage import bag_files
from quat_filters.recordings.checks.contradictions import checked
from quat_filters.recordings.flags.axes import axes_matrix, reference_forms, to_our_convention
from quat_filters.recordings.flags.choices import INPUTS, Choices, is_none
from quat_filters.recordings.flags.questions import UnsettledError
from quat_filters.recordings.flags.units import factor
from quat_filters.recordings.npz import read_npz
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.tables.reader import read_tables

# These leave nothing to choose. What is neither one of them nor a bag is a table.
_FIXED = {"npz": read_npz, "ulog": read_ulog, "dataflash": read_dataflash, "dataflash text": read_dataflash_text}


def load(
    path: PathLike,
    *,
    topics: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    axes: Mapping[str, str] | None = None,
    rate: float | None = None,
    reference: str | None = None,
) -> Recording:
    """Read a ROS 1 or ROS 2 bag, an autopilot's log, a table, a folder or zip file of tables, or an npz file.

    The keywords settle what the file leaves open, as the flags of `quat-filters run` do:

        topics={"imu": "/imu/data_raw", "mag": "none"}       --topic
        columns={"time": "t", "gyro": "p,q,r"}               --columns
        units={"gyro": "deg/s", "accel": "-g"}               --unit
        axes={"gyro": "y,x,-z", "reference": "ned"}          --axes
        rate=100, reference="/mocap/pose"                    --rate, --reference

    What cannot be read raises `InputError`. What contradicts physics, or was inferred or skipped, is an `InputWarning`.
    """
    return checked(read(Path(path), Choices(topics or {}, columns or {}, units or {}, rate, reference, axes or {})))


def read(path: Path, choices: Choices, progress: Progress = lambda _: None) -> Recording:
    """Read without a word. What there is to say is in the recording's `origin.notes`."""
    try:
        with collected_notes() as notes:
            kind = _kind(path)
            recording = (
                _unpacked(path, choices, progress) if kind == "archive" else _read(path, kind, choices, progress)
            )
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(f"There is too little memory to read {path}. Split it.") from None
    unwanted = [INPUTS.get(name) for name, choice in {**choices.topics, **choices.columns}.items() if is_none(choice)]
    streams = {source: stream for source, stream in recording.streams.items() if source not in unwanted}
    reference = None if is_none(choices.reference) else recording.reference
    recording = _mended(replace(recording, streams=streams, reference=reference), choices)
    return replace(recording, origin=replace(recording.origin, notes=notes))


def _kind(path: Path) -> str:
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    if path.is_dir():
        return "bag" if bag_files(path) else "tables"
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the log to a file first.")
    if path.name == "metadata.yaml":
        raise InputError(f"{path} only describes a bag. Give its folder.")
    return kind_of(path)


def _read(path: Path, kind: str, choices: Choices, progress: Progress) -> Recording:
    _check_flags(path, kind if kind in (*_FIXED, "bag") else "table", choices)
    if kind in _FIXED:
        return _FIXED[kind](path)
    return (read_bag if kind == "bag" else read_tables)(path, choices, progress)


def _unpacked(path: Path, choices: Choices, progress: Progress) -> Recording:
    """Read what an archive holds, and speak of it under the archive's name."""
    with tempfile.TemporaryDirectory(prefix="quat-filters-") as folder:
        inner = unpack(path, Path(folder))

        def renamed(text: object) -> str:
            return str(text).replace(str(inner), str(path))

        try:
            with collected_notes() as notes:
                if (kind := _kind(inner)) == "archive":
                    raise InputError(f"{path} holds another archive. Unpack it.")
                recording = _read(inner, kind, choices, progress)
        except UnsettledError as error:
            command = ["run", str(path), *choices.flags()]
            raise UnsettledError(renamed(error.problems), error.flags, command, error.blanks) from None
        except InputError as error:
            raise InputError(renamed(error)) from None
    for note in notes:
        warn(renamed(note))
    return recording


def _check_flags(path: Path, family: str, choices: Choices) -> None:
    """Refuse a choice that would have no effect."""
    given = {
        "--topic": (not all(map(is_none, choices.topics.values())), ["bag"]),
        "--columns": (not all(map(is_none, choices.columns.values())), ["table", "bag"]),
        "--unit time": ("time" in choices.units, ["table", "bag"] if choices.columns else ["table"]),
        "--rate": (choices.rate is not None, ["table", "bag"] if choices.columns else ["table"]),
        "--reference": (choices.reference is not None and not is_none(choices.reference), ["bag", "table"]),
    }
    for flag, (is_given, families) in given.items():
        if is_given and family not in families:
            raise InputError(f"{flag} is for a {' or a '.join(families)}, which {path} is not. Leave it out.")


def _mended(recording: Recording, choices: Choices) -> Recording:
    """Apply the changes of axes, and those units that the reader had no use for, as of a driver that sent no SI."""
    arrays = {"gyro": recording.gyro, "accel": recording.accel}
    arrays |= {name: recording.streams[source].values for name, source in INPUTS.items() if source in recording.streams}
    for name in arrays.keys() & choices.units.keys() - recording.origin.units.keys():
        scale = factor(name, choices.units[name])
        width = SENSORS[INPUTS[name]].values if name in INPUTS else 3
        arrays[name][:, :width] *= scale
        arrays[name][:, width:] *= scale**2
    reference = recording.reference
    for name, text in choices.axes.items():
        if name != "reference":
            matrix = axes_matrix(name, text)
            if name in arrays:
                arrays[name][:] = arrays[name][:, abs(matrix).argmax(axis=1)] * matrix.sum(axis=1)
        elif (forms := reference_forms(text)) and reference:
            reference = replace(reference, quat=to_our_convention(reference.quat, forms))
    origin = replace(recording.origin, units={**choices.units, **recording.origin.units}, axes=choices.axes)
    return replace(recording, reference=reference, origin=origin)
