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
from quat_filters.recordings.autopilots.layouts import ARDUPILOT, Topics
from quat_filters.recordings.autopilots.parameters import ardupilot_setup
from quat_filters.recordings.recording import CUT_SHORT, Recording
from quat_filters.recordings.tables.formats import cells
from quat_filters.recordings.tables.formats.layout import lines_of, split

_WANTED = {*ARDUPILOT.topics, "parm", "mag2", "mag3"}
_MOST_INSTANCES = 8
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
        wanted = names.keys() & _WANTED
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
    delimiter, skipped = ",", 0
    with open_text(path) as file:
        for line in map(str.lower, lines_of(file, path)):
            if found := _FORMAT.match(line):
                delimiter, words = found[1], re.findall(r"\w+", line)
                if len(words) > 5 and words[3] in _WANTED:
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


def _recording(path: Path, topics: Topics) -> Recording:
    given = topics.get("parm", {})
    pairs = zip(given.get("name", ()), given.get("value", ()), strict=False)
    parameters = {bytes(name).decode(errors="replace").lower(): float(value) for name, value in pairs}
    sensors = {name: _instances(topics, name) for name in ARDUPILOT.topics if not name[-1].isdigit()}
    receivers = sensors["gps"]
    receiver = max(receivers, key=lambda number: np.count_nonzero(receivers[number].get("u", ())), default=0)
    setup, other = ardupilot_setup(parameters, receiver), min(receivers.keys() - {receiver}, default=-1)
    numbers = {name: min(instances, default=0) for name, instances in sensors.items()}
    numbers |= {"gps": receiver, "gpa": receiver, "gps2": other, "gpa2": other}
    numbers |= {"mag": setup.compass} if setup.compass else {}
    chosen = {name: sensors[name.rstrip("2")].get(number, {}) for name, number in numbers.items()}
    return assemble(path, ARDUPILOT, chosen, setup)


def _instances(topics: Topics, name: str) -> dict[int, Mapping[str, Array]]:
    """Sensors of one kind share a message and differ in its field I. In old logs they are MAG, MAG2 and MAG3."""
    fields = topics.get(name, {})
    if "i" not in fields:
        names = (name, f"{name}2", f"{name}3")
        return {number: topics[each] for number, each in enumerate(names) if topics.get(each)}
    rows = {number: fields["i"] == number for number in range(_MOST_INSTANCES)}
    return {number: {key: x[own] for key, x in fields.items()} for number, own in rows.items() if own.any()}
