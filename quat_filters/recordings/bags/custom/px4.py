"""px4_msgs in a bag, which are the topics of a ULog file under other names."""

from __future__ import annotations

import re
from pathlib import Path

from quat_filters.errors import command_text, warn
from quat_filters.numerics import Array
from quat_filters.recordings.autopilots.assembly import assemble
from quat_filters.recordings.autopilots.layouts import PX4
from quat_filters.recordings.autopilots.parameters import Setup
from quat_filters.recordings.bags.custom.contents import Contents
from quat_filters.recordings.bags.custom.fields import FieldTable
from quat_filters.recordings.flags.choices import HALVES, Choices
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.robot.messages import IMU

_PACKAGE = "px4_msgs/msg/"
_GYROS = (f"{_PACKAGE}SensorCombined", f"{_PACKAGE}SensorGyro")


def px4_topic(path: Path, contents: Contents, choices: Choices) -> str | None:
    """Return the topic with PX4's gyro, if that is the IMU to read."""
    combined, single = (sorted(x for x in contents.types if contents.types[x] == kind) for kind in _GYROS)
    found = combined or single
    if "imu" in choices.topics:
        return next((topic for topic in found if topic.strip("/") == choices.topics["imu"].strip("/")), None)
    if not found or choices.columns.keys() & {"time", *HALVES}:
        return None
    if IMU in contents.types.values():
        warn(f"{found[0]} is passed over. To take it as the IMU, give {command_text(['--topic', f'imu={found[0]}'])}")
        return None
    if len(found) > 1:
        raise Question(f"{path} has several autopilots: {', '.join(found)}.", "--topic", f"imu={found[0]}")
    return found[0]


def read_px4(path: Path, contents: Contents, gyro_topic: str, progress: Progress) -> Recording:
    """Read the topics beside this one: those of one vehicle, and none that were sent to it."""
    topics: dict[str, dict[str, Array]] = {}
    wanted = {*PX4.clocks, *(name for row in PX4.rows for name in row.wanted)}
    for topic, kind in sorted(contents.types.items()):
        name = re.sub("(?<=.)(?=[A-Z])", "_", kind.removeprefix(_PACKAGE)).lower()
        if name not in PX4.topics or name in topics or topic.rpartition("/")[0] != gyro_topic.rpartition("/")[0]:
            continue
        table = FieldTable(path, contents, topic)
        if columns := [column for column, field in enumerate(table.names) if field in wanted]:
            table.read((), columns, progress)
            topics[name] = {table.names[column]: table.values[column] for column in columns}
        else:
            warn(f"{topic} is passed over, as the bag does not define {kind}. Source the ROS workspace that does.")
    return assemble(path, PX4, topics, Setup())
