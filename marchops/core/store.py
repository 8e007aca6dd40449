"""The versioned container behind everything that marchops stores.

A store is a ``.npz`` file, or a ``.zarr`` folder for Dask. It holds named arrays, and a JSON
header with the format version, the kind of object and its small attributes.
"""

import json
import struct
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from marchops.core.arrays import to_host
from marchops.core.errors import InputError
from marchops.core.files import HEADER, PathLike, local, require_file, zarr_header_file
from marchops.core.memory import MOSTLY_EMPTY, require_memory, sparse_zeros
from marchops.core.migration import migrated
from marchops.core.npz import checked_shapes, require_size
from marchops.core.replacing import atomic
from marchops.core.spans import Array, chunk_spans
from marchops.core.zarr_store import read_zarr, spare_if_loaded, write_zarr

FORMAT_VERSION = 4
HELD = ".held"  # Ends the name of the mask that says which traces of an array are written.
NAME_LENGTHS = 26  # Where a ZIP member's header says how long its name and its extra field are.
DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    EOFError,
    RuntimeError,
    OverflowError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_store(
    path: PathLike,
    kind: str,
    attributes: Mapping[str, Any],
    arrays: Mapping[str, Array],
    inputs: Iterable[PathLike] = (),
) -> None:
    header = {"format_version": FORMAT_VERSION, "kind": kind, **attributes}
    text = json.dumps(header, default=lambda value: value.tolist())
    arrays = {name: to_host(array) for name, array in arrays.items() if array is not None}
    with atomic(path, inputs) as temporary:
        if temporary.suffix == ".zarr":
            write_zarr(temporary, text, arrays)
            spare_if_loaded(local(path))
        else:
            _write_npz(temporary, text, arrays)


def is_store(path: PathLike) -> bool:
    path = local(path)
    if not path.is_file():
        return zarr_header_file(path) is not None
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{HEADER}.npy" in archive.namelist()
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile):
        return False


def is_intact(path: Path) -> bool:
    """Whether every array of a ``.npz`` file has its checksum. Mapping one does not look."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except DAMAGE:
        return False


def read_store(path: PathLike, mapped: bool = False) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays. Those of a Zarr store are Dask arrays, read when needed.

    Those of a ``.npz`` file can be ``mapped``, which is for arrays that are stored whole.
    """
    path = local(path) if local(path).is_dir() else require_file(path)
    if not is_store(path):
        raise InputError(
            f"{path} was not saved by marchops, or is truncated: save it again, or open "
            "seismic files with read_survey or read_traces."
        )
    try:
        text, arrays = read_zarr(path) if path.is_dir() else _read_npz(path, mapped)
        header = json.loads(text)
        version = int(header.pop("format_version"))
        header = migrated(header, version)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path} is damaged ({error}): save it again.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}: upgrade marchops to read it.")
    return header, arrays


def _write_npz(path: Path, text: str, arrays: Mapping[str, Array]) -> None:
    """As ``numpy.savez``, but a chunk at a time, so that a Dask array is never whole here."""
    masks = {name: held for name in arrays if (held := _few_held(arrays[name])) is not None}
    members = {HEADER: np.array([text]), **arrays} | {name + HELD: masks[name] for name in masks}
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in members.items():
            held = masks.get(name)
            shape = tuple(array.shape) if held is None else (int(held.sum()), array.shape[2])
            layout = {"descr": npy.dtype_to_descr(array.dtype), "fortran_order": False}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, layout | {"shape": shape})
                for span in chunk_spans([array], 0):
                    part = array[span] if held is None else array[span][held[span]]
                    member.write(np.ascontiguousarray(part).tobytes())


def _few_held(array: Array) -> np.ndarray | None:
    """Which traces are not all zero, if few are, as on a line much longer than its cable."""
    if array.ndim != 3 or array.dtype != np.float32:
        return None
    held = array.any(axis=2) if isinstance(array, np.ndarray) else getattr(array, "held", None)
    return held if isinstance(held, np.ndarray) and held.mean() < MOSTLY_EMPTY else None


def _read_npz(path: Path, mapped: bool) -> tuple[str, dict[str, Array]]:
    checked_shapes(path)
    if mapped:
        arrays = _mapped_members(path)
        return str(arrays.pop(HEADER)[0]), arrays
    with np.load(path, allow_pickle=False) as archive:
        size = sum(member.file_size for member in archive.zip.infolist())
        require_memory(size, f"Loading {path}", "keep it as a .zarr store, which opens on Dask")
        arrays = dict(archive)
    for name in [each.removesuffix(HELD) for each in arrays if each.endswith(HELD)]:
        held, traces = arrays.pop(name + HELD), arrays[name]
        require_size(f"In {path}, {name}", shape := (*held.shape, traces.shape[1]))
        arrays[name] = sparse_zeros(shape)
        arrays[name][held] = traces
    return str(arrays.pop(HEADER)[0]), arrays


def _mapped_members(path: Path) -> dict[str, Array]:
    """NumPy maps no ``.npz`` file, though each member that is not compressed is a ``.npy`` file."""
    arrays = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as file:
        for member in archive.infolist():
            file.seek(member.header_offset + NAME_LENGTHS)
            file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
            npy.read_magic(file)
            shape, _, dtype = npy.read_array_header_1_0(file)
            name = member.filename.removesuffix(".npy")
            mapped = np.memmap(path, dtype, "r", file.tell(), shape) if all(shape) else None
            arrays[name] = np.zeros(shape, dtype) if mapped is None else mapped
    return arrays
