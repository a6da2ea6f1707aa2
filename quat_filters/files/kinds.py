"""Tell a file's kind by its first bytes, and a damaged one's by its name."""

from __future__ import annotations

import re
from pathlib import Path

from quat_filters.errors import InputError
from quat_filters.files.archives import GZIP_MAGIC, ZIP_MAGICS, open_zip
from quat_filters.files.text import encoding_of

BAG_SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")

_HEAD = 1 << 14
_MAGICS = {
    "bag": (b"#ROSBAG V2.0\n", b"\x89MCAP0\r\n", b"SQLite format 3\0"),
    "ulog": (b"ULog\x01\x12\x35",),
    "dataflash": (b"\xa3\x95\x80",),
    "matlab": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "archive": (GZIP_MAGIC,),
}
_TEXTS = {
    "dataflash text": re.compile(r"^\W*FMT\W+128\W+89\W+FMT", re.IGNORECASE | re.MULTILINE),
    "echo": re.compile(
        r"^[ \t]*stamp:[ \t]*\n\s+secs?:|^---\n\w+:.*\n(?:(?: *- | *\w+:).*\n)+---\n\w+:", re.IGNORECASE | re.MULTILINE
    ),
}
_MAVLINK_OVERHEADS = {0xFE: 8, 0xFD: 12}  # bytes, by the first one of versions 1 and 2
_EXPORT = "Export the log as CSV."
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "an old Excel workbook. Save it as xlsx or CSV.",
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY", b"\x28\xb5\x2f\xfd"): "a packed file. Unpack it.",
    (b"\x93NUMPY",): "a single array, not an npz archive. Write t, gyr and acc with numpy.savez.",
    (b"\x89HDF",): f"an HDF5 file. {_EXPORT}",
    (b"PAR1\x15",): f"a Parquet file. {_EXPORT}",
    (b"%PDF-",): f"a PDF document. {_EXPORT}",
}


def kind_of(path: Path) -> str:
    """Return bag, npz, ulog, dataflash, dataflash text or archive; or for a table text, echo, workbook or matlab."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not head:
        raise InputError(f"{path} is empty. Record or copy it again.")
    if kind := next((kind for kind, magics in _MAGICS.items() if head.startswith(magics)), None):
        return kind
    if path.name.endswith(BAG_SUFFIXES):
        return "bag"
    if head.startswith(ZIP_MAGICS):
        return "npz" if path.suffix.lower() == ".npz" else _zip_kind(path)
    if what := next((what for magics, what in _REFUSED.items() if head.startswith(magics)), None):
        raise InputError(f"{path} is binary: {what}")
    if _is_telemetry(head):
        raise InputError(
            f"{path} is a MAVLink telemetry log (tlog), which has too few of the IMU's samples to follow the motion. "
            "Use the autopilot's onboard log: the .bin or .ulg file on its SD card."
        )
    if path.suffix.lower() == ".npz":
        raise InputError(f"{path} is not an npz archive, or is damaged. Write it with numpy.savez.")
    text = re.sub("\r\n?", "\n", head.decode(encoding_of(head), "replace"))
    if path.suffix.lower() == ".mat" and head[2:4] == bytes(2) and _is_binary(text):
        return "matlab"  # Version 4 has no mark.
    if head[257:262] == b"ustar" or _is_binary(text):
        what = "a tar archive. Unpack it" if head[257:262] == b"ustar" else "not a kind that docs/logs.md lists"
        raise InputError(f"{path} is binary, and {what}.")
    return next((kind for kind, pattern in _TEXTS.items() if pattern.search(text)), "text")


def _zip_kind(path: Path) -> str:
    with open_zip(path) as archive:
        names = archive.namelist()
    if "mimetype" in names or "xl/workbook.bin" in names:
        raise InputError(f"{path} is a kind of workbook that is not read. Save it as xlsx or CSV.")
    if "[Content_Types].xml" in names:
        return "workbook"
    return "npz" if names and all(name.endswith(".npy") for name in names) else "archive"


def _is_telemetry(head: bytes) -> bool:
    """Whether it begins with three MAVLink packets, each after a time of 8 bytes."""
    start = 0
    for _ in range(3):
        if len(packet := head[start + 8 : start + 11]) < 3 or head[start] or packet[0] not in _MAVLINK_OVERHEADS:
            return False
        is_signed = packet[0] == 0xFD and packet[2] & 1
        start += 8 + _MAVLINK_OVERHEADS[packet[0]] + packet[1] + 13 * is_signed
    return True


def _is_binary(text: str) -> bool:
    text = re.sub(r"\0{64,}|\0+\Z", "", text)  # A power loss leaves runs of zeros in text too.
    return not text or len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", text)) > max(len(text) / 20, 2)
