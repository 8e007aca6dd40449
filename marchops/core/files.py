"""Paths that are safe to read and to write, and writing that is all or nothing."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from marchops.core.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

HEADER = "marchops"  # The entry that marks a store as ours.
ZARR_ATTRIBUTES = ("zarr.json", ".zattrs")  # In Zarr's formats 3 and 2.
URL = re.compile(r"[a-z][a-z0-9+.-]+(::|:[/\\])", re.IGNORECASE)  # pathlib drops one slash of two.


def local(path: PathLike) -> Path:
    """The path on this machine, with ``~`` as the home folder."""
    if URL.match(os.fspath(path)) and not os.path.lexists(path):
        raise InputError(
            f"{path} is a URL, and only local paths are read and written: mount that storage, or "
            "copy the file."
        )
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))  # noqa: PTH111


def require_file(path: PathLike) -> Path:
    path = local(path)
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "is a pipe or a device"
        raise InputError(
            f"{path} {cause if path.exists() else 'does not exist'}: give the path of a file."
        )
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty: copy or export it again.")
    return path


def require_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse now what would fail or do harm after the work is done."""
    path = local(path)
    if path.exists() and any(
        local(each).exists() and path.samefile(local(each)) for each in inputs
    ):
        raise InputError(f"{path} is an input, and is never replaced: choose another name.")
    if path.is_dir() and not (path.suffix == ".zarr" and zarr_header_file(path)):
        raise InputError(f"{path} is a folder: give the name of a file to write.")
    target = _behind_links(path)
    if os.path.lexists(target) and not (target.is_file() or target.is_dir()):
        raise InputError(f"{path} is a pipe, a device or a loop of links: give the name of a file.")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is no folder that can be written to: choose another place.")
    return path


def zarr_header_file(folder: Path) -> Path | None:
    """The file with the header, if this folder is a Zarr store of ours."""
    files = (folder / name for name in ZARR_ATTRIBUTES)
    return next((f for f in files if f.is_file() and HEADER.encode() in f.read_bytes()), None)


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary name to write to, which takes the place of ``path`` only on success.

    As when a file is overwritten in place, a link is followed, and the permissions stay.
    """
    name = require_writable(path, inputs)
    target = _behind_links(name)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A private folder hides the content until it has its permissions.
    workshop = target.with_name(f".{target.stem[:40]}-{uuid.uuid4().hex[:12]}.partial")
    workshop.mkdir(mode=0o700)
    new, old = workshop / f"new{name.suffix}", workshop / "old"
    try:
        yield new
        if new.is_file():
            with new.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists() and target.is_dir() == new.is_dir():
            _inherit_permissions(new, target)
        if new.is_dir() and target.exists():
            target.rename(old)  # A folder cannot be renamed over anything.
        new.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(workshop, ignore_errors=True)


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _inherit_permissions(new: Path, old: Path) -> None:
    for each in (*new.rglob("*"), new) if new.is_dir() else (new,):
        like = (old if each.is_dir() == old.is_dir() else zarr_header_file(old) or old).stat()
        # Not every user may give a file away, and not every file system has owners and modes.
        for owner in ((-1, like.st_gid), (like.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(each, *owner)
        with suppress(OSError):
            each.chmod(like.st_mode)
