"""Write an estimate in the format that the output's name asks for."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.settings import Settings
from quat_filters.files.atomic import PathLike, check_output, replacing
from quat_filters.recordings.bags.estimate import estimate_entries
from quat_filters.recordings.bags.writer import BAG_SUFFIXES, write_bag
from quat_filters.recordings.npz import write_arrays
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.result import Result
from quat_filters.recordings.writing.csv_file import write_csv
from quat_filters.recordings.writing.ownership import ESTIMATE, check_result_is_ours


def check_result_path(path: Path, inputs: Iterable[PathLike]) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".csv", ".npz", *BAG_SUFFIXES):
        raise InputError(
            f"Cannot write a {path.suffix} file. End the output's name with .csv or .npz, or for a ROS 2 bag with "
            ".mcap, .db3 or nothing."
        )
    check_result_is_ours(path)


def write_result(path: Path, recording: Recording, result: Result, settings: Settings, progress: Progress) -> None:
    if path.suffix.lower() == ".csv" or path.is_char_device() or path.is_fifo():
        with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as file:
            write_csv(file, result, recording.origin.stamps, progress)
    elif path.suffix.lower() == ".npz":
        arrays = {name: getattr(result, name) for name in ("t", "quat", "covariance", "gyro_bias")}
        arrays["events"] = np.array([f"{event.t:.3f} {event}" for event in result.events], dtype=str)
        if recording.origin.stamps is not None:
            arrays["stamp"] = recording.origin.stamps
        write_arrays(arrays, path)
    else:
        write_bag(path, estimate_entries(recording, result, settings, progress), ESTIMATE)
