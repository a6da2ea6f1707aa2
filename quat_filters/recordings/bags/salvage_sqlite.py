"""Read a sqlite3 bag page by page. SQLite itself refuses one whose tree of pages a power loss left unfinished.

The format is that of sqlite.org/fileformat2.html.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO

from quat_filters.recordings.bags.salvage import Message, Scan

SQLITE_MAGIC = b"SQLite format 3\0"

_TABLE_BRANCH, _TABLE_LEAF = 5, 13
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by serial type


class SqliteScan(Scan):
    def __init__(self, file: BinaryIO, journal: BinaryIO | None) -> None:
        super().__init__(file)
        self._journal = journal
        self._newer: dict[int, int] = {}  # where the write-ahead log holds a page
        self._page_size = self._usable = self._pages = 0
        self._topics: dict[int, str] = {}

    def _messages(self) -> Iterator[Message]:
        self.file.seek(16)
        page_size, reserved, pages = struct.unpack(">H2xB7xI", self.file.read(16))
        self._page_size = 1 << 16 if page_size == 1 else page_size
        self._usable = self._page_size - reserved
        if self._usable < 480:
            raise ValueError
        self._read_journal()
        self._pages = self.size // self._page_size + len(self._newer)
        self.damaged |= pages * self._page_size != self.size or bool(self._newer)
        numbers = sorted({*range(2, self.size // self._page_size + 1), *self._newer} - {1})
        if not self._topics:  # A topic's row may lie on a later page than its messages.
            for number in numbers:
                list(self._sound(self._leaf(number, only_topics=True)))
        for number in numbers:
            yield from self._sound(self._leaf(number))

    def _leaf(self, number: int, only_topics: bool = False) -> Iterator[Message]:
        page = self._page(number)
        if page[0] == _TABLE_BRANCH and not only_topics:
            self._check_children(page)
        if page[0] != _TABLE_LEAF:
            return
        for start in _cells(page, 8):
            size, start = _varint(page, start)
            self.damaged |= not size
            row, start = _varint(page, start)
            match _columns(self._payload(page, start, size)):
                case [_, int(topic), int(arrival), bytes(data)]:
                    if only_topics:
                        return
                    if topic in self._topics:
                        yield self._topics[topic], arrival, data
                case [_, str(name), str(kind), "cdr", *_]:
                    self._topics[row], self.types[name] = name, kind
                case [_, str(kind), "ros2msg" | "ros2idl", str(definition), *_]:
                    self.definitions[kind] = definition

    def _check_children(self, page: bytes) -> None:
        """A power loss can leave zeros in a file of the right length. Only a page's parent shows that it is lost."""
        for start in (8, *_cells(page, 12)):
            self.damaged |= self._page(int.from_bytes(page[start : start + 4], "big"))[0] not in (
                _TABLE_BRANCH,
                _TABLE_LEAF,
            )

    def _payload(self, page: bytes, start: int, size: int) -> bytes:
        """Return a row, whose tail lies on a chain of other pages if it is long."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if size <= most:
            return page[start : start + size]
        count, local = divmod(size - least, self._usable - 4)
        count, local = (count, least + local) if least + local <= most else (count + 1, least)
        if count > self._pages:
            raise EOFError
        parts, link = [page[start : start + local]], page[start + local : start + local + 4]
        for _ in range(count):
            page = self._page(int.from_bytes(link, "big"))
            parts.append(page[4 : self._usable])
            link = page[:4]
        return b"".join(parts)[:size]

    def _page(self, number: int) -> bytes:
        file = self._journal if self._journal and number in self._newer else self.file
        if number < 1:
            raise EOFError
        file.seek(self._newer.get(number, (number - 1) * self._page_size))
        page = file.read(self._page_size)
        if len(page) < self._page_size:
            raise EOFError
        return page

    def _read_journal(self) -> None:
        if not self._journal:
            return
        self._journal.seek(0)
        salt, size = self._journal.read(32)[16:24], 24 + self._page_size
        while len(frame := self._journal.read(size)) == size and frame[8:16] == salt:
            self._newer[int.from_bytes(frame[:4], "big")] = self._journal.tell() - self._page_size


def _cells(page: bytes, header_size: int) -> tuple[int, ...]:
    return struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, header_size)


def _columns(payload: bytes) -> list[int | str | bytes]:
    columns: list[int | str | bytes] = []
    header_end, position = _varint(payload, 0)
    end = header_end
    while position < header_end:
        kind, position = _varint(payload, position)
        start, end = end, end + (_INTEGER_SIZES[kind] if kind < 12 else (kind - 12) // 2)
        data = payload[start:end]
        if kind < 12:
            columns.append(1 if kind == 9 else int.from_bytes(data, "big", signed=True))
        else:
            columns.append(data.decode(errors="replace") if kind % 2 else data)
    return columns


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for index in range(position, position + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[position + 8], position + 9
