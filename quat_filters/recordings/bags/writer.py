"""ROS 2 bags, out: an estimate as the node would have published it, or a recording on the node's input topics."""

from __future__ import annotations

import heapq
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.errors import InputError, command_text, warn
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.files.atomic import PathLike, replacing
from quat_filters.numerics import Array
from quat_filters.parameters import plain
from quat_filters.recordings.bags import build
from quat_filters.recordings.bags.decode import typestore
from quat_filters.recordings.bags.topics import TRUTH_TOPIC
from quat_filters.recordings.recording import Progress, Recording
from quat_filters.recordings.writing.ownership import MARK, RECORDING, check_bag_is_ours
from quat_filters.robot import messages

Entry = tuple[int, str, Any]  # time of arrival in ns, topic, message

BAG_SUFFIXES = ("", ".mcap", ".db3")
_LAST_SECOND = 2**31 - 1


def write_bag(path: PathLike, entries: Iterable[Entry], content: str) -> None:
    """Write a bare .mcap or .db3 file, or under any other name a folder with sqlite3, which every ROS 2 plays."""
    from rosbags.rosbag2 import StoragePlugin, Writer

    suffix, store = Path(path).suffix.lower(), typestore(False)
    plugin = StoragePlugin.MCAP if suffix == ".mcap" else StoragePlugin.SQLITE3
    if plugin is StoragePlugin.SQLITE3 and re.search("[#?%]", str(Path(path).resolve())):
        raise InputError(f"A sqlite3 bag cannot have #, ? or % in its path: {path}. Write a .mcap file instead.")
    check_bag_is_ours(Path(path), content)
    with replacing(path) as draft, _database_errors(path):
        folder = draft.with_name("bag") if suffix in (".mcap", ".db3") else draft
        with Writer(folder, version=8, storage_plugin=plugin) as writer:
            writer.set_custom_data(MARK, content)
            links: dict[str, Any] = {}
            for arrival, topic, message in entries:
                if topic not in links:
                    links[topic] = writer.add_connection(f"/{topic}", message.__msgtype__, typestore=store)
                writer.write(links[topic], arrival, store.serialize_cdr(message, message.__msgtype__))
        if folder != draft:
            (folder / f"bag{suffix}").rename(draft)


@contextmanager
def _database_errors(path: PathLike) -> Iterator[None]:
    """SQLite has errors of its own for a full or failing disk, and rosbags reaches it through either module."""
    try:
        yield
    except Exception as error:
        if type(error).__module__ not in ("sqlite3", "apsw"):
            raise
        raise InputError(f"Cannot write {path}: {error}. Check that its disk has room.") from None


def write_recording_bag(recording: Recording, path: PathLike, progress: Progress = lambda _: None) -> None:
    """Write a recording on the node's input topics, with its reference on ground_truth/attitude."""
    if recording.defaults:
        flags = " ".join(command_text(["--param", f"{name}={_as_flag(x)}"]) for name, x in recording.defaults.items())
        warn(f"A bag holds no parameters. Replay {path} with {flags}.")
    stamps = stamps_of(recording)
    arrivals = arrivals_of(stamps)
    frames = {source: recording.origin.frames.get(source) or "imu_link" for source in Source}
    shift = _shift(recording.t)
    entries = [_imu_entries(recording, stamps, arrivals, frames[Source.IMU], progress)]
    for source, stream in recording.streams.items():
        entries.append(_stream_entries(source, stream, _nanoseconds(stream.t + shift), arrivals, frames))
    write_bag(path, heapq.merge(*entries, key=lambda entry: entry[0]), RECORDING)


def stamps_of(recording: Recording) -> Array:
    """Return the IMU's stamps in ns: the input's own, where it had them."""
    if recording.origin.stamps is not None:
        return recording.origin.stamps
    return _nanoseconds(recording.t + _shift(recording.t))


def arrivals_of(stamps: Array) -> Array:
    """Return times at which to log these stamps, which rise whatever the stamps do and leave room between them."""
    room = 2 * np.arange(len(stamps))
    return np.asarray(np.maximum.accumulate(stamps.clip(2) - room) + room)


def _shift(t: Array) -> int:
    """Return the whole seconds that bring a log which starts before zero to times that ROS has."""
    return math.ceil(min(-t[0], _LAST_SECOND)) if t[0] < 0 else 0


def _nanoseconds(t: Array) -> Array:
    fraction, whole = np.modf(np.nan_to_num(t).clip(0, _LAST_SECOND))
    return np.asarray(whole.astype(np.int64) * 10**9 + np.rint(fraction * 1e9).astype(np.int64)).clip(1)  # 0 is unset.


def _imu_entries(
    recording: Recording, stamps: Array, arrivals: Array, frame: str, progress: Progress
) -> Iterator[Entry]:
    for index, (stamp, arrival) in enumerate(zip(map(int, stamps), map(int, arrivals), strict=True)):
        header = build.header(stamp, frame)
        message = build.imu(header, recording.gyro[index], recording.accel[index], recording.origin.covariances)
        yield arrival, messages.TOPICS[Source.IMU], message
        if recording.reference and np.isfinite(quat := recording.reference.quat[index]).all():
            yield arrival, TRUTH_TOPIC, build.quaternion_stamped(header, quat)
        if not index % 1024:
            progress(index)


def _stream_entries(
    source: Source, stream: Stream, stamps: Array, imu_arrivals: Array, frames: Mapping[Source, str]
) -> Iterator[Entry]:
    before = np.searchsorted(imu_arrivals, stamps) if stream.before is None else stream.before
    before = np.maximum.accumulate(before)
    bounds = np.concatenate([[0], imu_arrivals, [imu_arrivals[-1] + 10**9]])
    arrivals = np.maximum.accumulate(stamps.clip(bounds[before] + 1, bounds[before + 1] - 1))
    for stamp, arrival, values in zip(map(int, stamps), map(int, arrivals), stream.values, strict=True):
        yield arrival, messages.TOPICS[source], build.measurement(source, build.header(stamp, frames[source]), values)


def _as_flag(value: Any) -> str:
    return ",".join(map(str, np.ravel(plain(value)).tolist()))
