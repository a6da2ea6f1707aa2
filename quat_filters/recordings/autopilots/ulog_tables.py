"""The tables that PX4's ulog2csv writes, one for each topic, read as their ULog file would be."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.numerics import Array
from quat_filters.recordings.autopilots.assembly import assemble, is_gnss
from quat_filters.recordings.autopilots.layouts import PX4
from quat_filters.recordings.autopilots.parameters import Setup
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.tables.table import Table

_NAME = re.compile(rf"(.*?)({'|'.join(sorted(PX4.topics))})(_0)?\.\w+")  # LOG_TOPIC_INSTANCE.csv
_IMU = "sensor_combined"


def is_from_ulog(tables: Sequence[Table]) -> bool:
    return any(_topic(table)[1] in (_IMU, "sensor_gyro") for table in tables)


def read_ulog_tables(path: Path, tables: Sequence[Table]) -> Recording:
    named = [(*_topic(table), table) for table in tables]
    logs = sorted({log for log, topic, _ in named if topic in (_IMU, "sensor_gyro")})
    if len(logs) > 1:
        raise InputError(f"{path} holds the tables of several PX4 logs: {', '.join(logs):.300}. Give each a folder.")
    topics: dict[str, dict[str, Array]] = {}
    for log, topic, table in named:
        if topic and log == logs[0]:
            topics[topic] = _fields(table, topic)
        elif is_gnss(table.label):  # It is not read, but it may be all the GNSS that there is.
            topics[table.label] = dict.fromkeys(table.names, np.empty(0))
    warn(f"{path} is read as PX4's topics, whose axes are turned to ROS's. The .ulg file also has the parameters.")
    return assemble(path, PX4, topics, Setup())


def _topic(table: Table) -> tuple[str, str]:
    """Return the name of the log and that of the topic, which is empty for any other table."""
    names, found = [name.lower() for name in table.names], _NAME.fullmatch(table.label.lower())
    if "timestamp" not in names:
        return "", ""
    if found and any(row.topic == found[2] and row.fields[0] in names for row in PX4.rows):
        is_px4 = found[2] != "sensor_gyro" or "device_id" in names  # Anybody's logger may have x, y and z.
        return (found[1], found[2]) if is_px4 else ("", "")
    is_renamed = {"gyro_rad[0]", "gyro_integral_dt"} <= set(names) and "q[0]" not in names  # and not joined to others
    return (table.label, _IMU) if is_renamed else ("", "")


def _fields(table: Table, topic: str) -> dict[str, Array]:
    wanted = {name for row in PX4.rows if row.topic == topic for name in row.wanted}
    columns = {name.lower(): column for column, name in enumerate(table.names)}
    table.read([columns[name] for name in wanted & columns.keys()], [columns["timestamp"]])
    is_timed = np.isfinite(table.values[columns["timestamp"]])
    return {name: table.values[column][is_timed] for name, column in columns.items() if column in table.values}
