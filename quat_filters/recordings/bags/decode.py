"""Serialised messages as arrays. Imu and MagneticField, which are nearly all of a log, are decoded in bulk."""

from __future__ import annotations

import functools
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.files import limits
from quat_filters.numerics import Array
from quat_filters.recordings.bags.salvage import ZSTD_MAGIC, decompressor
from quat_filters.robot import messages
from quat_filters.robot.placement import SPEEDS
from quat_filters.robot.reading import ABSENT, Reading

Unpack = Callable[[bytes], list[Any]]

TF_MESSAGE = "tf2_msgs/msg/TFMessage"

# After its header, each of these is nothing but doubles: each quantity, then its covariance.
_DOUBLES = {messages.IMU: 37, messages.MAGNETIC_FIELD: 12}
_PARTS = {"quat": slice(0, 4), "gyro": slice(13, 16), "accel": slice(25, 28)}
_BATCH = 4096
_TWIST = 9  # numbers
NO_HEADER = -1  # as a stamp


@functools.cache
def typestore(is_ros1: bool) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    if TF_MESSAGE not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_MESSAGE))
    return store


def deserialise(data: bytes, kind: str, is_ros1: bool, store: Any = None, size: int | None = None) -> Any:
    """Return a message, or None if it is damaged. With `size`, `store` defines only that many of its bytes."""
    store = store or typestore(is_ros1)
    try:
        if is_ros1:
            return store.deserialize_ros1(data, kind)
        if data[:4] == ZSTD_MAGIC:  # rosbag2's compression by message, which only metadata.yaml tells of
            data = decompressor("zstd").decompress(data, limits.CHUNK_SIZE)
        return store.deserialize_cdr(data[:size], kind)
    except Exception:  # Damage comes out of rosbags as any error.
        return None


class Track:
    """The messages of one topic. Its buffers grow in place, so a long log is never held twice.

    It keeps "values" for an input, "gyro" and "accel" for the IMU, and "quat" if asked or if there is no source.
    """

    def __init__(
        self, kind: str, is_ros1: bool, source: Source | None, with_quat: bool = False, unpack: Unpack | None = None
    ) -> None:
        """`unpack` takes the messages out of a custom one."""
        self._unpack = unpack
        self.frame = ""
        self.first = Reading(())  # of those that are not decoded in bulk
        self.skipped = 0
        self.disowned = 0  # Imu messages whose gyro or accelerometer is marked as absent
        self.covariances: Array | None = None  # of the first Imu message's gyro and accelerometer
        self._kind, self._is_ros1, self._source = kind, is_ros1, source
        self._in_bulk = kind in _DOUBLES and source is not Source.ATTITUDE
        self._widths = {"quat": 4} if with_quat or source is None else {}
        if source is not None:
            self._widths |= {"gyro": 3, "accel": 3} if source is Source.IMU else {"values": WIDTHS[source]}
        if source in SPEEDS:
            self._widths["values"] = _TWIST
        self._waiting: list[tuple[int, int, bytes]] = []
        self._buffers: dict[str, array[Any]] = {name: array("q") for name in ("arrival", "before", "stamp")}
        self._buffers |= {name: array("d") for name in self._widths}

    def add(self, arrival: int, before: int, data: bytes) -> None:
        self._waiting.append((arrival, before, data))
        if len(self._waiting) == _BATCH:
            self._flush()

    def take(self) -> dict[str, Array]:
        """Hand over all that was kept, with "arrival", "before" and "stamp", in the order of arrival."""
        self._flush()
        found = {name: np.frombuffer(buffer, buffer.typecode) for name, buffer in self._buffers.items()}
        found |= {name: found[name].reshape(-1, width) for name, width in self._widths.items()}
        self._buffers = {}
        if (found["arrival"][1:] < found["arrival"][:-1]).any():
            order = np.argsort(found["arrival"], kind="stable")
            for name in found:
                found[name] = found[name][order]
        return found

    def _flush(self) -> None:
        if not self._waiting:
            return
        arrivals, befores, batch = zip(*self._waiting, strict=True)
        self._waiting = []
        kept, stamps, rows = (self._bulk(batch) if self._in_bulk and not self._unpack else None) or self._one_by_one(
            batch
        )
        if not len(rows):
            return
        if self._in_bulk and self._kind == messages.IMU:
            rows[rows[:, 4] == -1, :4] = np.nan  # It has no orientation.
            absent = rows[:, [16, 28]] == ABSENT
            rows[absent[:, 0], _PARTS["gyro"]] = rows[absent[:, 1], _PARTS["accel"]] = np.nan
            whole = np.flatnonzero(~absent.any(axis=1))
            self.disowned += len(rows) - len(whole)
            if self.covariances is None and len(whole):
                self.covariances = np.reshape([rows[whole[0], 16:25], rows[whole[0], 28:37]], (2, 3, 3))
        parts = {"arrival": np.array(arrivals)[kept], "before": np.array(befores)[kept], "stamp": stamps}
        parts |= {name: rows[:, _PARTS.get(name, slice(width))] for name, width in self._widths.items()}
        for name, buffer in self._buffers.items():
            buffer.frombytes(parts[name].astype(buffer.typecode).tobytes())

    def _bulk(self, batch: tuple[bytes, ...]) -> tuple[Any, Array, Array] | None:
        """Decode messages that are all laid out alike, as those with one frame_id are."""
        size = len(batch[0])
        start = size - 8 * _DOUBLES[self._kind]
        if start < 16 or set(map(len, batch)) != {size}:
            return None
        table = np.frombuffer(b"".join(batch), np.uint8).reshape(-1, size)
        # ROS 1 begins with a sequence number, CDR with its encoding. The stamp and the frame's length follow.
        words = table[:, :16].copy().view("<u4").astype(np.int64)
        ends = 16 + words[:, 3]
        if not self._is_ros1:
            ends = np.where(words[:, 0] & 0xFFFF == 0x100, ends + (4 - ends) % 8, -1)  # little-endian, aligned
            words[:, 1] = words[:, 1].astype(np.int32)
        if (ends != start).any():
            return None
        self.frame = self.frame or bytes(table[0, 16 : 16 + words[0, 3]]).rstrip(b"\0").decode(errors="replace")
        return slice(None), words[:, 1] * 10**9 + words[:, 2], table[:, start:].copy().view("<f8")

    def _one_by_one(self, batch: tuple[bytes, ...]) -> tuple[Any, Array, Array]:
        kept, stamps, rows = [], [], []
        for index, data in enumerate(batch):
            found = self._unpack(data) if self._unpack else [deserialise(data, self._kind, self._is_ros1)]
            self.skipped += not any(found)
            for message in filter(None, found):
                try:
                    reading = self._reading(message)
                except (AttributeError, KeyError, TypeError):  # The bag defines the type otherwise than its driver.
                    self.skipped += 1
                    continue
                if reading:
                    self.first, self.frame = self.first if self.first.values else reading, self.frame or reading.frame
                    stamp = message.header.stamp if hasattr(message, "header") else None
                    kept.append(index)
                    stamps.append(stamp.sec * 10**9 + stamp.nanosec if stamp else NO_HEADER)
                    rows.append(reading.values)
        return kept, np.array(stamps), np.array(rows, dtype=float)

    def _reading(self, message: Any) -> Reading | None:
        if self._in_bulk and self._kind == messages.IMU:
            quat, motion = message.orientation, messages.VALUES[Source.IMU](message)
            row = (
                *(quat.x, quat.y, quat.z, quat.w, *message.orientation_covariance),
                *(*motion[:3], *message.angular_velocity_covariance),
                *(*motion[3:], *message.linear_acceleration_covariance),
            )
            return Reading(row, message.header.frame_id)
        if hasattr(message, "transform"):
            quat = message.transform.rotation
            return Reading((quat.x, quat.y, quat.z, quat.w))
        return messages.read(Source.POSE if self._source is None else self._source, self._kind, message)
