"""One matrix a frequency, held as tiles of low rank."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from marchops.kernels.blocks import Array, collect
from marchops.kernels.protocol import Kernel
from marchops.kernels.workers import Objects, is_distributed

FULL_SCALE = 2**15 - 1  # Of a unit vector's entries, where they are held as whole numbers.


@dataclass(frozen=True, eq=False)
class Factors:
    """A square matrix, as a sum of outer products of vectors that each live on one tile.

    Vector i adds ``weights[i] · outer(vector i, vector partners[i])``. Partners are mutual, so two
    vectors serve both a tile and its mirror image: that is how reciprocity halves the size.

    Attributes
    ----------
    packed : array, (vector, 2 × stations of a tile)
        The unit vectors of each tile in turn, as real and imaginary parts: float32, or int16.
    ends : array of int, (tile,)
        Where each tile's vectors end.
    partners, weights : array, (vector,)
    """

    packed: np.ndarray
    ends: np.ndarray
    partners: np.ndarray
    weights: np.ndarray

    @classmethod
    def empty(cls, tiles: int, size: int, dtype: DTypeLike) -> "Factors":
        none = np.zeros((0, 2 * size), dtype)
        return cls(none, np.zeros(tiles, int), np.zeros(0, np.int32), np.zeros(0, np.complex64))

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in vars(self).values())

    @property
    def spans(self) -> list[slice]:
        return list(map(slice, [0, *self.ends[:-1].tolist()], self.ends.tolist()))

    @property
    def unit(self) -> int:
        return FULL_SCALE if self.packed.dtype.kind == "i" else 1

    def pack(self, vectors: np.ndarray) -> np.ndarray:
        parts = np.ascontiguousarray(vectors, np.complex64).view(np.float32)
        return parts if self.unit == 1 else np.rint(parts.clip(-1, 1) * self.unit).astype(np.int16)

    def vectors(self, which: Any) -> np.ndarray:
        return self.packed[which].astype(np.float32).view(np.complex64) / self.unit

    def multiply(self, x: np.ndarray, transpose: bool = False) -> np.ndarray:
        """The product with (tile, station, gather) values, in their precision."""
        spans, y = self.spans, np.empty_like(x)
        inner = np.empty((len(self.packed), x.shape[2]), x.dtype)
        room = np.empty((np.diff(self.ends, prepend=0).max(), self.packed.shape[1]), x.real.dtype)

        def unpacked(span: slice) -> np.ndarray:
            """One tile at a time, which stays in the processor's cache."""
            np.copyto(own := room[: span.stop - span.start], self.packed[span])
            return own.view(x.dtype)

        for span, part in zip(spans, x, strict=True):
            np.matmul(unpacked(span), part, out=inner[span])
        weights = self.weights[self.partners] if transpose else self.weights
        mixed = inner.take(self.partners, axis=0)
        mixed *= weights.astype(x.dtype)[:, None] * (1 / self.unit**2)
        for span, part in zip(spans, y, strict=True):
            part[...] = (mixed[span].T @ unpacked(span)).T
        return y


class Tiled(Kernel):
    """A square kernel, of one :class:`Factors` a frequency.

    ``tiles`` is (tile, station of a tile): the station at each place, or −1 for none.
    """

    def __init__(self, factors: Array, tiles: np.ndarray) -> None:
        self.tiles, stations = tiles, int(tiles.max()) + 1
        super().__init__((len(factors), stations, stations), factors)

    @property
    def nbytes(self) -> int:
        return sum(collect(lambda block: sum(each.nbytes for each in block), self.arrays[0]))

    def multiply(self, x: np.ndarray, transpose: bool) -> np.ndarray:
        found, filled = np.empty_like(x), self.tiles >= 0
        for matrix, values, out in zip(self.arrays[0], x, found, strict=True):
            out[self.tiles[filled]] = matrix.multiply(by_tile(values, self.tiles), transpose)[
                filled
            ]
        return found


def as_tiles(groups: Sequence[np.ndarray]) -> np.ndarray:
    size = max(map(len, groups))
    return np.array([np.pad(each, (0, size - len(each)), constant_values=-1) for each in groups])


def by_tile(values: np.ndarray, tiles: np.ndarray) -> np.ndarray:
    """(station, ...) values as (tile, station of a tile, ...)."""
    tiled = values[tiles]
    tiled[tiles < 0] = 0
    return tiled


def packed_vectors(factors: Array, ends: Sequence[np.ndarray], like: np.ndarray) -> Array:
    """Those of all frequencies as one array, which is on Dask if the factors are."""
    if not is_distributed(factors):
        return np.concatenate([each.packed for each in factors])
    import dask.array as da

    shapes = [(own[-1], like.shape[1]) for own in ends]
    chunks = zip(factors.to_delayed(), shapes, strict=True)
    return da.concatenate([da.from_delayed(c[0].packed, shape, like.dtype) for c, shape in chunks])


def unpacked_factors(
    vectors: Array, ends: np.ndarray, partners: np.ndarray, weights: np.ndarray
) -> Array:
    """The reverse: one :class:`Factors` a frequency, which on Dask is a chunk of its own."""
    stops = np.cumsum(ends[:, -1])
    parts = [
        (vectors[span], own, partners[span], weights[span])
        for span, own in zip(map(slice, stops - ends[:, -1], stops), ends, strict=True)
    ]
    if not is_distributed(vectors):
        return np.concatenate([_one(*each) for each in parts])
    import dask
    import dask.array as da

    tasks = [dask.delayed(_one, traverse=False)(*each) for each in parts]
    return da.concatenate([da.from_delayed(task, (1,), object) for task in tasks])


def _one(*parts: np.ndarray) -> Objects:
    return Objects.of(Factors(*parts))
