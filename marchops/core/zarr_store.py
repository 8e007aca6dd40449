"""Stores as Zarr folders, whose arrays are read when they are needed.

Zarr reads a chunk that is missing as zeros, and knows a store by its path alone. Here neither
loses data silently.
"""

import json
import math
import os
import shutil
import uuid
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError, optional, warn
from marchops.core.files import HEADER, zarr_header_file
from marchops.core.memory import require_memory
from marchops.core.npz import require_size
from marchops.core.spans import Array, chunk_spans
from marchops.core.temporary import temporary_folder

MANIFEST = "manifest"  # Format version 1 has none, and leaves out the chunks that are all zero.
MOST_CHUNKS = 100_000  # Of one array. Its first axis counts stations or frequencies.
CURE = "Copy the store again, or save it anew."

_loaded: weakref.WeakValueDictionary[tuple[Path, str], "Edition"] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Edition:
    """What one save put at a path. It lives as long as any array that reads from it."""

    path: Path
    token: str

    @property
    def spare_name(self) -> str:
        """Under which it is kept in a temporary folder, once another has taken its place."""
        return f"spare-{self.token}"

    def spares(self) -> list[Path]:
        return list(self.path.parent.glob(f".marchops-*.partial/{self.spare_name}"))

    def folder(self) -> Path:
        if _token(self.path) == self.token:
            return self.path
        for folder in self.spares():
            if _token(folder) == self.token:
                return folder
        raise InputError(f"{self.path} was replaced or removed after it was loaded: load it again.")


@dataclass(frozen=True)
class StoredArray:
    """An array of one edition, in chunks along its first axis. ``absent`` ones hold zeros."""

    edition: Edition
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    rows: int
    absent: tuple[int, ...] = ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        folder = self.edition.folder()
        chunks = np.unique(np.arange(self.shape[0])[index[0]] // self.rows)
        try:
            array = optional("zarr", "dask").open_array(folder / self.name, mode="r")
            values = array[index]
            lost = set(_missing(folder / self.name, array, chunks)) - set(self.absent)
            cause = f"chunk {min(lost)} is missing" if lost else None
        except (RuntimeError, ValueError, FileNotFoundError) as error:
            cause = f"a chunk is truncated or corrupt ({error})"
        if self.edition.folder() != folder:  # It was replaced meanwhile.
            return self[index]
        if cause:
            raise InputError(f"{self.edition.path} is damaged: in {self.name}, {cause}. {CURE}")
        return values


def write_zarr(path: Path, text: str, arrays: Mapping[str, Array]) -> None:
    zarr, da = optional("zarr", "dask"), optional("dask.array", "dask")
    manifest = {"token": uuid.uuid4().hex, "arrays": list(arrays)}
    group = zarr.open_group(
        path, mode="w", zarr_format=3, attributes={HEADER: text, MANIFEST: manifest}
    )
    for name, array in arrays.items():
        parts = chunk_spans([array], 0)
        rows = max(part.stop - part.start for part in parts)
        chunks = (rows, *array.shape[1:])
        target = group.create_array(
            name,
            shape=array.shape,
            dtype=array.dtype,
            chunks=chunks,
            compressors=zarr.codecs.ZstdCodec(checksum=True),
            config={"write_empty_chunks": True},
        )
        if isinstance(array, da.Array):
            da.store(array.rechunk(chunks, method="tasks"), target, lock=False)
        else:
            for first in range(0, len(array), rows):
                target[first : first + rows] = array[first : first + rows]


def read_zarr(path: Path) -> tuple[str, dict[str, Array]]:
    """The header and the arrays. The large ones are Dask arrays."""
    path, da = path.resolve(), optional("dask.array", "dask")
    edition = _loaded.setdefault((path, _token(path)), Edition(path, _token(path)))
    group = optional("zarr", "dask").open_group(path, mode="r")
    found, manifest = dict(group.arrays()), group.attrs.get(MANIFEST)
    listed = manifest["arrays"] if manifest else (f.name for f in path.iterdir() if f.is_dir())
    if lost := sorted(set(listed) - found.keys()):
        raise InputError(f"{path} is damaged: its array {lost[0]} is missing. {CURE}")
    arrays, absent = {}, {}
    for name, array in found.items():
        require_size(f"In {path}, {name}", array.shape)
        if (chunks := math.prod(array.cdata_shape)) > MOST_CHUNKS:
            raise InputError(f"{path} is damaged: its array {name} claims {chunks} chunks. {CURE}")
        read_at_once = math.prod(array.chunks if array.ndim > 2 else array.shape)
        require_memory(read_at_once * array.dtype.itemsize, f"Loading {path}", "copy it again")
        missing = _missing(path / name, array, range(array.cdata_shape[0]))
        if missing and manifest:
            raise InputError(f"{path} is damaged: in {name}, chunk {missing[0]} is missing. {CURE}")
        stored = StoredArray(edition, name, array.shape, array.dtype, array.chunks[0], missing)
        if array.ndim > 2:
            absent[name] = np.isin(np.arange(array.shape[0]) // stored.rows, missing)
            # A name of its own keeps Dask from confusing it with an earlier store at this path.
            label, meta = f"{name}-{uuid.uuid4().hex}", np.empty((0,) * array.ndim, array.dtype)
            arrays[name] = da.from_array(stored, array.chunks, label, fancy=False, meta=meta)
        else:
            arrays[name] = stored[(slice(None),)]
    _question_zeros(path, absent, arrays.get("live_traces"))
    return group.attrs[HEADER], arrays


def spare_if_loaded(path: Path) -> None:
    """Keep the store that is about to be replaced, for as long as a loaded object reads it."""
    edition = _loaded.get((path.resolve(), _token(path)))
    if edition is not None and not edition.spares():
        with ExitStack() as stack:
            folder = stack.enter_context(temporary_folder(edition.path.parent))
            shutil.copytree(edition.path, folder / "copy", copy_function=_link_or_copy)
            (folder / "copy").rename(folder / edition.spare_name)
            weakref.finalize(edition, stack.pop_all().close)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _token(folder: Path) -> str:
    """What tells this save from any other, or nothing if there is no store."""
    with suppress(OSError, ValueError):
        if file := zarr_header_file(folder):
            manifest = json.loads(file.read_bytes()).get("attributes", {}).get(MANIFEST)
            return str(manifest["token"] if manifest else file.stat().st_mtime_ns)
    return ""


def _missing(folder: Path, array: Any, chunks: Any) -> tuple[int, ...]:
    key, others = array.metadata.encode_chunk_key, (0,) * (array.ndim - 1)
    return tuple(int(row) for row in chunks if not (folder / key((row, *others))).is_file())


def _question_zeros(path: Path, absent: Mapping[str, np.ndarray], live: np.ndarray | None) -> None:
    """Without a manifest, only what a chunk stands for tells whether it may be left out."""
    for name, rows in absent.items():
        if rows.any() and (not rows.all() if live is None else live[rows].any()):
            warn(
                f"In {path}, {rows.sum()} of the {len(rows)} rows of {name} have no chunk file, "
                "and read as zeros. Unless they were zero, copy the store again."
            )
