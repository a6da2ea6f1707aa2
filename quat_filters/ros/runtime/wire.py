"""Messages as they travel, in CDR. Reading and writing the bytes is several times cheaper than rclpy's objects.

After the header, an Imu is 37 doubles: a quaternion, a rate and an acceleration, each followed by its covariance.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Iterator, Sequence

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu

Stamp = tuple[int, int]  # seconds and nanoseconds

GYRO, ACCEL = slice(13, 25), slice(25, 37)  # each with its covariance

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_START = struct.Struct("<4xiII")  # the encoding, the stamp, and the length of the frame's name with its final zero
_STAMP = struct.Struct("<4siI")
_BODY = struct.Struct("<37d")
_VECTOR = struct.Struct("<3d")
_ONE_STAMP = struct.Struct("<IiI")  # a list of one, which begins with a stamp
_ROTATION = struct.Struct("<4d")


def read_imu(data: bytes) -> tuple[int, int, bytes, tuple[float, ...]]:
    """Return the stamp's seconds and nanoseconds, the frame's name, and the 37 numbers."""
    if data[:2] != LITTLE_ENDIAN[:2]:
        data = serialize_message(deserialize_message(data, Imu))
    seconds, nanoseconds, length = _START.unpack_from(data)
    end = _START.size + length
    return seconds, nanoseconds, data[_START.size : end - 1], _BODY.unpack_from(data, end + _padding(end))


def write_header(seconds: int, nanoseconds: int, frame: bytes) -> bytes:
    """Return the start of a stamped message whose next field is a double."""
    return _STAMP.pack(LITTLE_ENDIAN, seconds, nanoseconds) + _frame(frame)


@functools.lru_cache(maxsize=8)
def _frame(name: bytes) -> bytes:
    data = struct.pack("<I", len(name) + 1) + name + b"\0"
    return data + bytes(_padding(_STAMP.size + len(data)))


def write_imu(header: bytes, numbers: Sequence[float]) -> bytes:
    return header + _BODY.pack(*numbers)


def write_vector(header: bytes, vector: Sequence[float]) -> bytes:
    """Return a Vector3Stamped."""
    return header + _VECTOR.pack(*vector)


def read_frames(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield the parent and the child of each link in a TFMessage."""
    length, offset = struct.Struct("<I" if data[1] & 1 else ">I"), 8
    for _ in range(length.unpack_from(data, 4)[0]):
        offset, names = offset + 8, []  # past the stamp
        for _ in range(2):
            start = offset + -offset % 4 + 4
            offset = start + length.unpack_from(data, start - 4)[0]
            names.append(data[start : offset - 1].decode(errors="replace"))
        offset += _padding(offset) + _VECTOR.size + _ROTATION.size
        yield names[0], names[1]


def transform_template(parent: str, child: str) -> bytes:
    """Return what lies between the stamp and the rotation in a TFMessage of one link without a translation."""
    data = bytes(start := len(LITTLE_ENDIAN) + _ONE_STAMP.size)
    for name in (parent.encode(), child.encode()):
        data += bytes(-len(data) % 4) + struct.pack("<I", len(name) + 1) + name + b"\0"
    return data[start:] + bytes(_padding(len(data)) + _VECTOR.size)


def write_transform(template: bytes, stamp: Stamp, rotation: Sequence[float]) -> bytes:
    return LITTLE_ENDIAN + _ONE_STAMP.pack(1, *stamp) + template + _ROTATION.pack(*rotation)


def _padding(offset: int) -> int:
    return (4 - offset) % 8  # A double is aligned to 8 bytes, counted from the end of the encoding's 4.
