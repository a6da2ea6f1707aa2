"""Unpack a zipped or gzipped export into a folder, within limits."""

from __future__ import annotations

import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from quat_filters.errors import InputError
from quat_filters.files import limits

GZIP_MAGIC = b"\x1f\x8b\x08"
ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, as workbooks and npz files are too, if what it unpacks to is within the limits."""
    with _damage(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if len(members) > limits.MEMBERS:
            raise InputError(f"{path} holds {len(members)} files, above the limit of {limits.MEMBERS}. Unpack it.")
        # Python unpacks the other methods in one piece, whatever size a member declares.
        if any(x.flag_bits & 1 or x.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for x in members):
            raise InputError(f"{path} is encrypted, or packed by another method than deflate. Unpack it.")
        limits.check_unpacked_size(path, sum(member.file_size for member in members))
        yield archive


def unpack(path: Path, folder: Path) -> Path:
    """Return the archive's one file, or else the folder that holds them all."""
    with path.open("rb") as file:
        is_gzip = file.read(3) == GZIP_MAGIC
    if is_gzip:
        with _damage(path), gzip.open(path) as packed, (folder / path.stem).open("wb") as unpacked:
            while block := packed.read(1 << 20):
                limits.check_unpacked_size(path, unpacked.tell() + len(block))
                unpacked.write(block)
    else:
        _unzip(path, folder)
    while folder.is_dir() and len(entries := list(folder.iterdir())) == 1:
        folder = entries[0]
    return folder


def _unzip(path: Path, folder: Path) -> None:
    with open_zip(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/").lstrip("/"))
            is_hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)  # So is "..".
            if not (is_hidden or member.filename.endswith(("/", "\\"))) and 0 < len(name.parts) <= limits.DEPTH:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, (folder / name).open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Copy it again.") from None
