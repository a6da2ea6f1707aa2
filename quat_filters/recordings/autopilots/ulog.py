"""PX4's ULog files, through pyulog."""

from __future__ import annotations

import io
import re
from pathlib import Path

from quat_filters.errors import warn
from quat_filters.files.extras import extra, library_errors, library_output
from quat_filters.recordings.autopilots.assembly import assemble, is_gnss
from quat_filters.recordings.autopilots.layouts import PX4
from quat_filters.recordings.autopilots.parameters import px4_setup
from quat_filters.recordings.recording import CUT_SHORT, Recording

_FILE_HEADER, _RECORD_HEADER = 16, 3  # bytes
_DEFINITIONS = 1 << 20  # bytes at the start, within which every topic's format is given
_FORMAT = re.compile(rb"F([a-z0-9_]+):")


def read_ulog(path: Path) -> Recording:
    pyulog = extra("pyulog", path)
    data = path.read_bytes()
    names = [name.decode() for name in _FORMAT.findall(data, 0, _DEFINITIONS)]
    with library_errors(path), library_output():
        log = pyulog.ULog(io.BytesIO(data), sorted({*PX4.topics, *filter(is_gnss, names)}))
    if log.file_corruption or _is_cut(data):
        warn(f"{path} {CUT_SHORT}. Using what can be read.")
    # Of several sensors of a kind, the first is the last to be entered.
    topics = {each.name: each.data for each in sorted(log.data_list, key=lambda each: -each.multi_id)}
    parameters = {name.lower(): x for name, x in log.initial_parameters.items() if isinstance(x, int | float)}
    return assemble(path, PX4, topics, px4_setup(parameters))


def _is_cut(data: bytes) -> bool:
    """Whether a record's length leads past the end, at which pyulog stops without a word."""
    end = _FILE_HEADER
    while end + _RECORD_HEADER <= len(data):
        end += _RECORD_HEADER + data[end] + 256 * data[end + 1]
    return end != len(data)
