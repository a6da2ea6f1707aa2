"""Output that is whole or absent: it is written under a temporary name and then renamed."""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from quat_filters.errors import InputError

PathLike = str | os.PathLike[str]

_PREFIX = ".partial-"
_LOCK = ".writer.lock"
_REPLACED = ".old"
_ABANDONED = 86400.0  # s, after which a draft without a lock has no writer either


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that cannot be written or would destroy something. Call it before long work."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it, or choose another.")
    if not target.exists():
        return
    for source in (Path(source).resolve() for source in inputs):
        if source.exists() and (source.samefile(target) or target in source.parents):
            raise InputError(f"Writing {path} would overwrite the input. Choose another name for the output.")
        if source in target.parents:
            raise InputError(f"{path} is a file of the input folder, so it is not replaced. Choose another name.")
    if target.is_dir() and not all(_belongs_to_bag(file) for file in target.iterdir()):
        raise InputError(f"{path} is a folder that holds other files. Choose another name for the output.")


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Give a path at which to write a file or a bag's folder. It takes the place of `path` if the block ends well.

    It has the same last part as `path`, so writers that go by the name or the suffix work.
    """
    check_output(path, inputs)
    if Path(path).is_char_device() or Path(path).is_fifo():  # A rename would put a file in place of /dev/null.
        yield Path(path)
        return
    target = Path(path).resolve()
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another.")
    _remove_leftovers(target.parent)
    with _drafts_folder(target.parent) as folder:
        draft = Path(folder, Path(path).name or target.name)
        yield draft
        for file in draft.iterdir() if draft.is_dir() else [draft]:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        if target.exists() and draft.is_dir() != target.is_dir():
            raise InputError(f"{path} is a {'folder' if target.is_dir() else 'file'}. Choose another name.")
        if target.exists():
            shutil.copymode(target, draft)
        if target.is_dir():
            _swap_folders(draft, target)
        else:
            draft.replace(target)


@contextmanager
def _drafts_folder(parent: Path) -> Iterator[Path]:
    """Its lock file is held while the writer lives, and is empty where the system has no locks."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent) as folder, Path(folder, _LOCK).open("wb", 0) as lock:
        if _try_to_lock(lock):
            lock.write(b"held\n")
        yield Path(folder)


def _try_to_lock(file: IO[bytes]) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove_leftovers(parent: Path) -> None:
    """Remove the drafts of writers that were killed. A bag that one had set aside, and not replaced, goes back."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # It may be another user's, or another writer may be removing it.
            if re.fullmatch(rf"{_PREFIX}\w{{8}}", folder.name) and not folder.is_symlink() and _is_abandoned(folder):
                for old in folder.glob(f"*{_REPLACED}"):
                    if old.is_dir() and not (parent / old.stem).exists():
                        old.rename(parent / old.stem)
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    lock = folder / _LOCK
    if not (lock.is_file() and lock.stat().st_size):
        return all(time.time() - each.stat().st_mtime > _ABANDONED for each in (folder, *folder.rglob("*")))
    with lock.open("rb+") as file:
        return _try_to_lock(file)


def _swap_folders(draft: Path, target: Path) -> None:
    old = draft.with_name(f"{draft.name}{_REPLACED}")
    try:
        target.rename(old)
        draft.rename(target)
    finally:
        if not target.exists():
            old.rename(target)


def _belongs_to_bag(file: Path) -> bool:
    """Whether a bag's writer made this file. A folder of bare MCAP files is somebody's collection of logs."""
    named_so = file.name == "metadata.yaml" or file.suffix in (".db3", ".mcap")
    return named_so and file.with_name("metadata.yaml").is_file()
