"""A bag's topics and raw messages, whatever its format and however it ends."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from quat_filters.errors import InputError
from quat_filters.files import limits
from quat_filters.files.kinds import BAG_SUFFIXES
from quat_filters.recordings.bags.salvage import (
    MCAP_MAGIC,
    ROS1_MAGIC,
    ZSTD_MAGIC,
    McapScan,
    Message,
    Ros1Scan,
    Scan,
    decompressor,
)
from quat_filters.recordings.bags.salvage_sqlite import SQLITE_MAGIC, SqliteScan
from quat_filters.recordings.recording import Progress

_LARGEST_INDEXED_ROS1 = 128 << 20  # bytes. rosbags holds 150 bytes of index for each message: 2 GB in ten hours.
_PROGRESS_STEP = 4096


class NeedsScan(Exception):
    """`rosbags` cannot read this bag, or not all of it."""


def bag_files(path: Path) -> list[Path]:
    """Return the files of a bag in order; none for a folder that holds no bag."""
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if file.name.endswith(BAG_SUFFIXES) and not file.name.startswith(".")]
    files = [file for file in files if file.with_suffix("") not in files]  # Its compression was under way.
    files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name))
    stems = {re.sub(r"_\d+\.[a-z3.]+$", "", file.name) for file in files}
    if len(stems) > 1 and not (path / "metadata.yaml").is_file():
        raise InputError(f"{path} holds several bags: {', '.join(file.name for file in files):.300}. Name them.")
    return files


class IndexedBag:
    """A whole bag, through `rosbags`."""

    damaged = False

    def __init__(self, path: Path, stack: ExitStack) -> None:
        from rosbags import rosbag1, rosbag2

        files = bag_files(path)
        self.is_ros1 = head(files[0]).startswith(ROS1_MAGIC)
        if self.is_ros1 and files[0].stat().st_size > _LARGEST_INDEXED_ROS1:
            raise NeedsScan
        if any(_journal(file) for file in files) or re.search("[#?%]", str(path)):  # It opens sqlite3 by a URI.
            raise NeedsScan
        with _or_scan():
            self._reader: Any = stack.enter_context((rosbag1 if self.is_ros1 else rosbag2).Reader(path))
        self.topics = {link.topic: link.msgtype for link in self._reader.connections if link.msgcount}
        self.definitions = {link.msgtype: link.msgdef.data for link in self._reader.connections}
        if not self.topics:
            raise NeedsScan

    def messages(self, topics: Collection[str], progress: Progress) -> Iterator[Message]:
        links = [x for x in self._reader.connections if x.topic in topics and x.msgtype == self.topics[x.topic]]
        total, count = sum(link.msgcount for link in links), 0
        with _or_scan():
            for count, (link, arrival, data) in enumerate(self._reader.messages(links), 1):
                if not count % _PROGRESS_STEP:
                    progress(count / total)
                yield link.topic, arrival, data
        if count < total:
            raise NeedsScan


class ScannedBag:
    """A bag that is cut short, damaged or too long for `rosbags`."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        files = bag_files(path)
        scans = [_scan(file, stack) for file in files]
        self._scans = [scan for scan in scans if scan]
        self.topics = {topic: kind for scan in self._scans for topic, kind in scan.topics().items()}
        self.definitions = {kind: text for scan in self._scans for kind, text in scan.definitions.items()}
        self.is_ros1 = any(scan.is_ros1 for scan in self._scans)
        self._unfinished = not all(scans) or (path.is_dir() and not self.is_ros1 and _lacks_parts(path, files))

    @property
    def damaged(self) -> bool:
        return self._unfinished or any(scan.damaged for scan in self._scans)

    def messages(self, topics: Collection[str], progress: Progress) -> Iterator[Message]:
        for done, scan in enumerate(self._scans):
            for count, message in enumerate(scan.messages(), 1):
                if not count % _PROGRESS_STEP:
                    progress((done + scan.file.tell() / scan.size) / len(self._scans))
                if message[0] in topics:
                    yield message


Bag = IndexedBag | ScannedBag


def head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


@contextmanager
def _or_scan() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damage comes out of rosbags as anything from an AssertionError to a MemoryError.
        raise NeedsScan from error


def _scan(path: Path, stack: ExitStack) -> Scan | None:
    file: BinaryIO = stack.enter_context(path.open("rb"))
    if head(path).startswith(ZSTD_MAGIC):
        file = _unpack(path, file, stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    magic = file.read(16)
    if magic.startswith(SQLITE_MAGIC):
        journal = _journal(path)
        return SqliteScan(file, stack.enter_context(journal.open("rb")) if journal else None)
    if magic.startswith(ROS1_MAGIC):
        return Ros1Scan(file)
    return McapScan(file) if magic.startswith(MCAP_MAGIC) else None


def _unpack(path: Path, packed: BinaryIO, unpacked: BinaryIO) -> BinaryIO:
    """Unpack what there is of a file that rosbag2 compressed whole."""
    zstd, most = decompressor("zstd"), max(limits.UNPACKED_SIZE, 100 * path.stat().st_size)
    while not zstd.eof and unpacked.tell() <= most:
        data, block = packed.read(1 << 16) if zstd.needs_input else b"", b""
        with suppress(Exception):
            block = zstd.decompress(data, 1 << 24)
        if not (data or block):
            break
        unpacked.write(block)
    if unpacked.tell() > most:
        limits.check_unpacked_size(path, unpacked.tell())
    unpacked.seek(0)
    return unpacked


def _journal(path: Path) -> Path | None:
    journal = path.with_name(f"{path.name}-wal")
    return journal if journal.is_file() and journal.stat().st_size else None


def _lacks_parts(folder: Path, files: list[Path]) -> bool:
    """Whether metadata.yaml, which the recorder writes last, is missing or lists other files than there are."""
    metadata = folder / "metadata.yaml"
    text = metadata.read_text(errors="replace") if metadata.is_file() else ""
    return len(set(re.findall(r"[^\s/'\"]+\.(?:db3|mcap)", text))) != len(files)
