"""Paths that are safe to read and to write."""

import os
import re
from collections.abc import Iterable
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
    target = behind_links(path)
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


def behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))
