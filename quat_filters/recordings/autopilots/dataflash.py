"""ArduPilot's DataFlash logs: binary ones through pymavlink, and the text that Mission Planner makes of them."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.files.extras import extra, library_errors, library_output
from quat_filters.files.text import open_text
from quat_filters.numerics import Array
from quat_filters.recordings.autopilots.assembly import assemble
from quat_filters.recordings.autopilots.layouts import ARDUPILOT
from quat_filters.recordings.recording import CUT_SHORT, Recording
from quat_filters.recordings.tables.formats import cells
from quat_filters.recordings.tables.formats.layout import lines_of, split

_HEADER = 3  # bytes before a message's fields
_TOO_SHORT = re.compile(rb"\xa3\x95\x80.[\0-\2][A-Z]", re.DOTALL)  # pymavlink never gets past a message of this format.
_FORMAT = re.compile(r'\W*?"?fmt"? *([,;\t|])')


def read_dataflash(path: Path) -> Recording:
    dataflash = extra("pymavlink.DFReader", path)

    class Index(dataflash.DFReader_binary):  # type: ignore[name-defined]
        init_arrays_fast = dataflash.DFReader_binary.init_arrays  # The compiled one ends the process at some damage.

        def init_clock(self) -> None:
            """Leave out the search for the date, which can take a pass over the whole log."""

    data = path.read_bytes()
    if _TOO_SHORT.search(data):
        raise InputError(f"{path} is damaged: it gives a message no length. Copy it again.")
    with library_errors(path), library_output() as complaints, closing(Index(str(path))) as index:
        names = {name.lower(): kind for name, kind in index.name_to_id.items()}
        wanted = names.keys() & {*ARDUPILOT.topics, "parm"}
        topics = {name: _unpacked(data, index.formats[names[name]], index.offsets[names[name]]) for name in wanted}
    if complaints.tell():
        warn(f"{path} {CUT_SHORT}. Using what can be read.")
    return _recording(path, topics)


def _unpacked(data: bytes, form: Any, offsets: list[int]) -> dict[str, Array]:
    unpack = struct.Struct(form.msg_struct).unpack_from
    rows = [unpack(data, offset + _HEADER) for offset in offsets if offset + form.len <= len(data)]
    columns = zip(form.columns, zip(*rows, strict=True), form.msg_mults, strict=False)
    return {name.lower(): np.array(values) * scale if scale else np.array(values) for name, values, scale in columns}


def read_dataflash_text(path: Path) -> Recording:
    """pymavlink takes these only as Mission Planner wrote them, and not once an editor has saved them again."""
    names: dict[str, list[str]] = {}
    rows: dict[str, list[list[str]]] = defaultdict(list)
    wanted, delimiter, skipped = {*ARDUPILOT.topics, "parm"}, ",", 0
    with open_text(path) as file:
        for line in map(str.lower, lines_of(file, path)):
            if found := _FORMAT.match(line):
                delimiter, words = found[1], re.findall(r"\w+", line)
                if len(words) > 5 and words[3] in wanted:
                    names.setdefault(words[3], words[5:])
                continue
            topic, *row = [cell.strip() for cell in split(line, delimiter)] or [""]
            if width := len(names.get(topic, ())):
                is_whole = len(row) >= width and not any(row[width:])
                rows[topic] += [row[:width]] * is_whole
                skipped += not is_whole
    if skipped:
        warn(f"{path}: skipped {skipped} half-written or damaged lines.")
    texts = {topic: zip(names[topic], zip(*rows[topic], strict=True), strict=False) for topic in rows}
    return _recording(path, {topic: {name: _column(name, x) for name, x in texts[topic]} for topic in texts})


def _column(name: str, texts: tuple[str, ...]) -> Array:
    has_commas = any(re.search(r",(\d\d?|\d{4,})$|^-?0,", text) for text in texts)
    return np.array(texts, "S16") if name == "name" else cells.column(texts, "," if has_commas else ".", False)[0]


def _recording(path: Path, topics: Mapping[str, Mapping[str, Array]]) -> Recording:
    given = topics.get("parm", {})
    pairs = zip(given.get("name", ()), given.get("value", ()), strict=False)
    parameters = {bytes(name).decode(errors="replace").lower(): float(value) for name, value in pairs}
    return assemble(path, ARDUPILOT, {name: _first_sensor(fields) for name, fields in topics.items()}, parameters)


def _first_sensor(fields: Mapping[str, Array]) -> Mapping[str, Array]:
    """Sensors of one kind share a message, and differ in its field I."""
    if "i" not in fields:
        return fields
    rows = fields["i"] == np.fmin.reduce(fields["i"])
    return {name: values[rows] for name, values in fields.items()}
