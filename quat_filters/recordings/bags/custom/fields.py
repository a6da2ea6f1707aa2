"""Any topic as a table, with a column for each field. So names, units and times are found as in any other."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.estimation.inputs.sources import Source
from quat_filters.files import limits
from quat_filters.recordings.bags.custom.contents import Contents, field_name, field_value
from quat_filters.recordings.bags.topics import Selection
from quat_filters.recordings.flags.choices import COLUMNS, HALVES, INPUTS, NONE, Choices
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.tables.reader import recording_of
from quat_filters.recordings.tables.table import Table
from quat_filters.robot import messages

_ARRIVAL = "time of recording (ns)"
_UNTYPED = re.compile(r"/(Vector3(Stamped)?|(Float|Int)\d+MultiArray)$")  # standard, and yet they may hold anything


class FieldTable(Table):
    def __init__(self, path: Path, contents: Contents, topic: str) -> None:
        self._contents, self._fields = contents, contents.fields(topic)[: limits.COLUMNS]
        super().__init__(path, topic, [*map(field_name, self._fields), _ARRIVAL])

    def _read(self, columns: Collection[int], times: Collection[int], progress: Progress) -> None:
        found: dict[int, list[float]] = {column: [] for column in (*columns, *times)}
        skipped = 0
        for arrival, batch in self._contents.messages(self.label, progress):
            skipped += not batch
            for column, values in found.items():
                values += [
                    field_value(x, self._fields[column]) if column < len(self._fields) else arrival for x in batch
                ]
        if skipped:
            warn(f"Skipped {skipped} damaged messages on {self.label}.")
        arrays = {column: np.array(values) for column, values in found.items()}
        whole = [column for column in times if arrays[column].dtype.kind in "iu"]
        self._hold({column: array.astype(np.int64 if column in whole else float) for column, array in arrays.items()})


def as_columns(contents: Contents, choices: Choices) -> Choices:
    """Take `--topic` for a vector whose type the node does not know as `--columns`, which finds it by its names."""
    topics, columns = dict(choices.topics), dict(choices.columns)

    def move(name: str) -> None:
        topic = topics.pop(name)
        for part in HALVES if name == "imu" else [name]:
            columns.setdefault(part, topic)

    for name in topics.keys() & {"imu", "mag", *HALVES}:
        for topic in contents.types:
            if topic.strip("/") == topics.get(name, "").strip("/") and _holds_anything(contents, topic):
                move(name)
    if columns.keys() & {"time", *HALVES} or choices.rate:  # Then the whole IMU is read by its fields.
        for name in sorted(topics.keys() & {"imu", *HALVES}):
            move(name)
    return replace(choices, topics=topics, columns=columns)


def read_fields(path: Path, contents: Contents, typed: Selection, choices: Choices, progress: Progress) -> Recording:
    """Read the IMU if no typed topic gives it, and what `--columns` names."""
    imu, columns = typed.inputs.get(Source.IMU), dict(choices.columns)
    named = {text.partition(":")[0] for text in (*columns.values(), choices.reference or "")}
    topics = [
        x for x in contents.types if x in named or _holds_anything(contents, x) or contents.types[x] == messages.IMU
    ]
    tables = [FieldTable(path, contents, topic) for topic in sorted(topics) if contents.fields(topic)]
    columns = {x: NONE for x in COLUMNS if x in INPUTS and (imu or INPUTS[x] in typed.inputs)} | columns
    if imu:
        columns |= {"gyro": imu, "accel": typed.accel or imu}
    reference = NONE if typed.references else choices.reference
    try:
        if not tables:
            raise InputError("Record the IMU too." * all(map(contents.is_defined, contents.types)))
        recording = recording_of(
            path, tables, replace(choices, columns=columns, reference=reference), progress, names_unused=False
        )
    except InputError as error:
        if imu or isinstance(error, Question) or choices.columns.keys() >= set(HALVES):
            raise
        raise InputError(f"{_inventory(path, contents)} {str(error).replace('FILE:', 'TOPIC:')}".strip()) from None
    if not (imu or choices.columns.keys() & set(HALVES)):
        warn(f"Taking {recording.origin.names[Source.IMU]} as the gyro, and the accel likewise, by their names.")
    return recording


def _holds_anything(contents: Contents, topic: str) -> bool:
    return contents.is_custom(topic) or bool(_UNTYPED.search(contents.types[topic]))


def _inventory(path: Path, contents: Contents) -> str:
    listed = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(contents.types.items())) or "nothing"
    text = f"{path} has no sensor_msgs/Imu messages, but {listed:.600}."
    undefined = sorted({kind for topic, kind in contents.types.items() if not contents.is_defined(topic)})
    if foreign := [kind or "without a schema" for kind in undefined if "/" not in kind]:  # An encoding, and no type.
        text += f" Only ROS messages are read, and {', '.join(foreign):.300} is not. Export those topics as CSV."
    if unknown := [kind for kind in undefined if "/" in kind]:
        text += f" It does not define {', '.join(unknown):.300}: source the ROS workspace that does."
    return text
