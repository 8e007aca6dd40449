"""The sizes that stored arrays claim, which are checked before any memory is taken for them."""

import math
import zipfile
from pathlib import Path

from numpy.lib import format as npy

from marchops.core.errors import InputError

MOST_VALUES = 10**13  # Of one array, with the zeros that are not stored: 20,000² × 25,000.
MOST_ARRAYS = 10_000
DEFLATION = 1100  # The most by which numpy.savez_compressed can shrink anything.


def checked_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """Those of the arrays in a ``.npz`` file, if it has the bytes that they need."""
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if len(members) > MOST_ARRAYS:
            raise InputError(f"{path} has over {MOST_ARRAYS} arrays: save the survey as one.")
        for member in members:
            with archive.open(member) as file:
                short = npy.read_magic(file) == (1, 0)
                read = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
                shape, _, dtype = read(file)
            room = path.stat().st_size * (DEFLATION if member.compress_type else 1)
            name = member.filename.removesuffix(".npy")
            needed = 0 if dtype.hasobject else math.prod(shape) * dtype.itemsize
            if needed > min(member.file_size, room):
                raise InputError(
                    f"{path} is damaged: its array {name} claims the shape {shape}, and the file "
                    "is too small for that. Copy or save it again."
                )
            shapes[name] = shape
    return shapes


def require_size(name: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"{name} claims the shape {shape}, and an array may have {MOST_VALUES:.0e} values: the "
            "store is damaged, so copy or save it again."
        )
