"""Read a bag's file from front to back, with no index. `rosbags` needs the index, which a power loss never leaves.

The formats are those of wiki.ros.org/Bags/Format/2.0 and mcap.dev/spec.
"""

from __future__ import annotations

import bz2
import importlib
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from quat_filters.files import limits

Message = tuple[str, int, bytes]  # topic, time of arrival in ns, serialised message

ROS1_MAGIC = b"#ROSBAG V2.0\n"
MCAP_MAGIC = b"\x89MCAP0\r\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_PIECE = 4096  # bytes that are unpacked at a time, and so at most lost before a damaged spot
_LENGTH = struct.Struct("<I")
_TIME = struct.Struct("<II")
_MCAP_RECORD = struct.Struct("<BQ")
_MCAP_MESSAGE = struct.Struct("<HIQQ")
_DAMAGE = (struct.error, LookupError, ValueError, EOFError, OverflowError)


class Scan:
    """One pass over a file. `types` and `damaged` are known once its messages have been taken."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size = file.seek(0, 2)
        self.types: dict[str, str] = {}
        self.definitions: dict[str, str] = {}  # of each type
        self.damaged = False
        self.is_ros1 = False

    def topics(self) -> dict[str, str]:
        """Return the type of each topic that has messages."""
        return {topic: self.types[topic] for topic, _, _ in self.messages()}

    def messages(self) -> Iterator[Message]:
        try:
            yield from self._messages()
        except _DAMAGE:
            self.damaged = True

    def _messages(self) -> Iterator[Message]:
        raise NotImplementedError

    def _read(self, size: int) -> bytes:
        """Read as much of a record as there is."""
        data = self.file.read(min(size, self.size - self.file.tell(), limits.CHUNK_SIZE))
        self.damaged |= len(data) < size
        return data

    def _unpacked(self, data: bytes, compression: str) -> bytes:
        """Unpack as much of a chunk as there is."""
        if compression in ("", "none"):
            return data
        unpacker, chunk = decompressor(compression), bytearray()
        for start in range(0, len(data), _PIECE):
            try:
                # lz4 allocates all that it may return, so the limit is approached in steps.
                chunk += unpacker.decompress(data[start : start + _PIECE], _PIECE * 64)
                while not (unpacker.eof or unpacker.needs_input) and len(chunk) < limits.CHUNK_SIZE:
                    chunk += unpacker.decompress(b"", _PIECE * 64)
            except Exception:  # Each library has its own.
                break
            if unpacker.eof or len(chunk) >= limits.CHUNK_SIZE:
                break
        self.damaged |= not unpacker.eof
        return bytes(chunk)

    def _sound(self, messages: Iterator[Message]) -> Iterator[Message]:
        """Yield a chunk's messages up to any damage. The next chunk may be whole again."""
        try:
            yield from messages
        except _DAMAGE:
            self.damaged = True


def decompressor(compression: str) -> Any:
    if compression == "bz2":
        return bz2.BZ2Decompressor()
    if compression == "lz4":
        return importlib.import_module("lz4.frame").LZ4FrameDecompressor()
    if compression == "zstd":
        module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return importlib.import_module(module).ZstdDecompressor()
    raise ValueError(compression)


class Ros1Scan(Scan):
    _MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.is_ros1 = True
        self._topics: dict[bytes, str] = {}

    def topics(self) -> dict[str, str]:
        with suppress(*_DAMAGE):  # A whole bag lists them at its end, which saves unpacking it twice.
            header = self._start()
            if position := int.from_bytes(header[b"index_pos"], "little"):
                self.file.seek(min(position, self.size))
                for _ in range(int.from_bytes(header[b"conn_count"], "little")):
                    self._connect(*self._record())
                return self.types
        return super().topics()

    def _messages(self) -> Iterator[Message]:
        self.damaged |= not 0 < int.from_bytes(self._start()[b"index_pos"], "little") < self.size
        while self.file.tell() < self.size:
            header, data = self._record()
            if header[b"op"] == self._CHUNK:
                # The recorder fills in a chunk's length when it closes the chunk.
                data = data or (b"" if not self.damaged else self._read(self.size - self.file.tell()))
                yield from self._sound(self._chunk(self._unpacked(data, header[b"compression"].decode())))

    def _chunk(self, chunk: bytes) -> Iterator[Message]:
        end = 0
        while end < len(chunk):
            header_end = end + 4 + _LENGTH.unpack_from(chunk, end)[0]
            header = _fields(chunk[end + 4 : header_end])
            end = header_end + 4 + _LENGTH.unpack_from(chunk, header_end)[0]
            if end > len(chunk):
                raise EOFError
            if header[b"op"] == self._CONNECTION:
                self._connect(header, chunk[header_end + 4 : end])
            elif topic := self._topics.get(header[b"conn"]):
                whole, nanoseconds = _TIME.unpack(header[b"time"])
                yield topic, whole * 10**9 + nanoseconds, chunk[header_end + 4 : end]

    def _start(self) -> dict[bytes, bytes]:
        self.file.seek(len(ROS1_MAGIC))
        return self._record()[0]

    def _record(self) -> tuple[dict[bytes, bytes], bytes]:
        header = _fields(self._read(*_LENGTH.unpack(self.file.read(4))))
        return header, self._read(*_LENGTH.unpack(self.file.read(4)))

    def _connect(self, header: dict[bytes, bytes], data: bytes) -> None:
        topic = header[b"topic"].decode()
        fields = _fields(data)
        self.types[topic] = fields[b"type"].decode().replace("/", "/msg/")
        self.definitions[self.types[topic]] = fields.get(b"message_definition", b"").decode(errors="replace")
        self._topics[header[b"conn"]] = topic


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(header):
        start = end + 4
        end = start + _LENGTH.unpack_from(header, end)[0]
        name, value = header[start:end].split(b"=", 1)
        fields[name] = value
    return fields


class McapScan(Scan):
    _FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._schemas: dict[bytes, str] = {}
        self._topics: dict[int, str] = {}

    def _messages(self) -> Iterator[Message]:
        self.file.seek(len(MCAP_MAGIC))
        while True:
            start = self.file.read(_MCAP_RECORD.size)
            kind, size = _MCAP_RECORD.unpack(start)
            if kind == self._FOOTER:
                return
            if not kind:  # the zeros that a file system leaves
                raise EOFError
            record = self._read(size)
            if kind == self._CHUNK:
                compression, end = _string(record, 28)
                yield from self._sound(self._records(self._unpacked(record[end + 8 :], compression)))
            else:
                yield from self._records(start + record)

    def _records(self, chunk: bytes) -> Iterator[Message]:
        end = 0
        while end < len(chunk):
            kind, size = _MCAP_RECORD.unpack_from(chunk, end)
            start = end + _MCAP_RECORD.size
            end = start + size
            if end > len(chunk) or not kind:
                raise EOFError
            if kind == self._MESSAGE:
                channel, _, arrival, _ = _MCAP_MESSAGE.unpack_from(chunk, start)
                if channel in self._topics and arrival < 1 << 63:
                    yield self._topics[channel], arrival, chunk[start + _MCAP_MESSAGE.size : end]
            elif kind == self._SCHEMA:
                name, after = _string(chunk, start + 2)
                self._schemas[chunk[start : start + 2]] = name
                with suppress(*_DAMAGE):  # Other encodings than ROS's have binary ones.
                    kind_name = name if "/msg/" in name else name.replace("/", "/msg/")
                    self.definitions[kind_name] = _string(chunk, _string(chunk, after)[1])[0]
            elif kind == self._CHANNEL:
                topic, after = _string(chunk, start + 4)
                name, encoding = self._schemas.get(chunk[start + 2 : start + 4], ""), _string(chunk, after)[0]
                self.is_ros1 |= encoding == "ros1"
                self.types[topic] = {"cdr": name, "ros1": name.replace("/", "/msg/")}.get(encoding, encoding)
                self._topics[int.from_bytes(chunk[start : start + 2], "little")] = topic


def _string(data: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + _LENGTH.unpack_from(data, start)[0]
    return data[start + 4 : end].decode(), end
