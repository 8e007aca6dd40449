"""The files that a path, a folder or a pattern stands for."""

import glob
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from marchops.core.errors import InputError
from marchops.core.files import PathLike, local
from marchops.core.store import is_store

Paths: TypeAlias = PathLike | Sequence[PathLike]

NOT_SEISMIC = (".txt", ".csv", ".md", ".log", ".json", ".png", ".pdf", ".par", ".sh", ".py")
SEISMIC = (".sgy", ".segy", ".seg", ".su")
FIRST_BYTES = 4096  # Both formats have a binary header, with zeros in it, within these.


def expand(paths: Paths) -> list[Path]:
    if isinstance(paths, Sequence) and not isinstance(paths, str):
        found = [path for each in paths for path in expand(each)]
    elif (path := local(paths)).is_dir() and not (is_store(path) or path.suffix == ".zarr"):
        found = [
            each
            for each in sorted(path.iterdir())
            if each.is_file() and each.name[0] != "." and _may_be_seismic(each)
        ]
    elif (found := matching(path)) != [path]:
        found = [each for each in found if not each.is_file() or _may_be_seismic(each)]
    if not found:
        raise InputError(f"{paths} holds or matches no seismic file: check the path.")
    return found


def matching(path: Path) -> list[Path]:
    """The files of a pattern. Any other path stands for itself, and so does one that exists."""
    if path.exists() or not set(str(path)) & set("*?["):
        return [path]
    return sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207


def _may_be_seismic(path: Path) -> bool:
    """Navigation and logs come under any name, and are plain text."""
    if (suffix := path.suffix.lower()) in SEISMIC + NOT_SEISMIC:
        return suffix in SEISMIC
    with path.open("rb") as file:
        start = file.read(FIRST_BYTES)
    return b"\0" in start or b"\n" not in start


def origin(paths: Iterable[PathLike]) -> tuple[Path, ...]:
    return tuple(local(path).resolve() for path in paths)
