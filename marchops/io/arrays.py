"""NumPy's own files, as input."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError, require_number
from marchops.core.files import require_file
from marchops.core.memory import require_memory
from marchops.core.npz import checked_shapes
from marchops.io.header_values import length_unit

LENGTHS = ("x", "y", "z", "source_x", "source_y", "receiver_x", "receiver_y", "depth")
MAGIC = (b"\x93NUMPY", b"PK\x03\x04")


def is_numpy(path: Path) -> bool:
    with require_file(path).open("rb") as file:
        return file.read(6).startswith(MAGIC)


def array_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """By name, without reading any values."""
    with _parsing(path):
        if not zipfile.is_zipfile(path):
            return {"data": np.load(path, mmap_mode="r", allow_pickle=False).shape}
        return _shapes(path)


def _shapes(path: Path) -> dict[str, tuple[int, ...]]:
    if not (shapes := checked_shapes(path)):
        raise InputError(f"{path} is a ZIP archive: unpack it.")
    return shapes


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # NumPy's parser and zlib raise many kinds.
        raise InputError(f"{path} is truncated, damaged or pickled: save it again.") from error


def read_arrays(
    path: Path,
    aliases: tuple[str, ...],
    needed: tuple[str, ...],
    dx: float | None,
    x0: float,
    units: str | None,
    **given: Any,
) -> dict[str, Any]:
    """The main array as ``"data"``, and others by name. What is ``given`` overrides the file."""
    unit = length_unit(units)
    with _parsing(path):
        content = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(content, np.ndarray):
            found = {"data": content}
        else:
            with content:
                _shapes(path)
                size = sum(member.file_size for member in content.zip.infolist())
                require_memory(size, f"Reading {path}", "save it as .npy, which is mapped")
                names = [name for name in (*aliases, "data") if name in content]
                if not names and len(content) != 1:
                    raise InputError(f"{path} has no array named {aliases[0]} or data: rename it.")
                found = {name: content[name] for name in given if name in content}
                found |= {name: found[name] * unit for name in LENGTHS if name in found}
                found["data"] = content[(names or content.files)[0]]
    found |= {name: value for name, value in given.items() if value is not None}
    if dx is not None and given["x"] is None:
        found["x"] = x0 + require_number("dx", dx) * np.arange(
            np.atleast_1d(found["data"]).shape[0]
        )
    if missing := [name for name in needed if name not in found]:
        raise InputError(
            f"{path} does not say its {' or '.join(missing)}: give dt, dx or depth as options."
        )
    return found
