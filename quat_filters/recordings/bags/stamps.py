"""The stamps of any topic in a bag. Scans and images are not decoded: a header stands at a message's start."""

from __future__ import annotations

import dataclasses
import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError, suggestion, warn
from quat_filters.numerics import Array
from quat_filters.recordings.bags.custom.contents import Contents
from quat_filters.recordings.bags.storage import Bag, IndexedBag, NeedsScan, ScannedBag

_LONGEST_FRAME = 256  # bytes


def topic_stamps(path: Path, topic: str) -> Array:
    """Return each message's stamp in ns, or the time of its recording where it has none."""
    try:
        with ExitStack() as stack:
            return _stamps(path, IndexedBag(path, stack), topic)
    except NeedsScan:
        with ExitStack() as stack:
            return _stamps(path, ScannedBag(path, stack), topic)


def _stamps(path: Path, bag: Bag, name: str) -> Array:
    if not (topic := next((each for each in bag.topics if each.strip("/") == name.strip("/")), None)):
        listed = ", ".join(sorted(bag.topics))
        raise InputError(
            f"--at: {name} is no file, nor a topic of {path}.{suggestion(name, bag.topics)} It has {listed:.600}."
        )
    first = Contents(bag).first(topic)  # None where the bag does not define the type
    may_have_header = first is None or [each.name for each in dataclasses.fields(first)][:1] == ["header"]
    pairs = [
        (_header_stamp(data, bag.is_ros1) if may_have_header else 0, arrival)
        for _, arrival, data in bag.messages({topic}, lambda _: None)
    ]
    stamps, arrivals = np.array(pairs, np.int64).reshape(-1, 2).T
    if unstamped := np.count_nonzero(stamps == 0):
        warn(f"{unstamped} messages on {topic} have no header stamp, so the time of their recording is used.")
    return np.where(stamps == 0, arrivals, stamps)


def _header_stamp(data: bytes, is_ros1: bool) -> int:
    """Return 0 unless a time and a frame's name follow the 4 bytes of ROS 1's sequence number or of CDR's mark."""
    if len(data) < 16:
        return 0
    whole, nanoseconds, length = struct.unpack_from("<iII" if is_ros1 or data[1] else ">iII", data, 4)
    is_name = length < _LONGEST_FRAME and (is_ros1 or (length > 0 and data[15 + length : 16 + length] == b"\0"))
    return int(whole * 10**9 + nanoseconds) if is_name and nanoseconds < 10**9 else 0
