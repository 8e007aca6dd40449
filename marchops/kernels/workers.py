"""Run a function over chunks of arrays, on Dask's workers.

Arrays are split along one axis. A chunk is one task, which joins the pieces that it needs itself,
and the same stretch of an axis always goes to the same worker.
"""

import ctypes
import os
import platform
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.cluster import current_cluster
from marchops.core.spans import (
    BLOCK_BYTES,
    CHUNK_BYTES,
    CHUNK_SHARE,
    LEAST_CHUNKS,
    Array,
    at,
    chunk_spans,
    largest,
)
from marchops.kernels.threads import Outcome, is_eager, run

COPY_SHARE = 1 / 8  # Of the smallest worker's memory, which a kernel's copy may take unspilled.
NEAR = 2  # The factor by which chunks may differ from chunk_spans, and not be made anew.
AMPLE = 1 / 32  # Of the workers' memory. An input that is smaller stays with them.
FIELDS = 6  # That a scheme holds beside its kernel.


class Objects(np.ndarray):
    """An array of large objects. By ``nbytes`` Dask decides what to move and what to spill."""

    @property
    def nbytes(self) -> int:
        return sum(getattr(each, "nbytes", 0) for each in self.flat)

    @classmethod
    def of(cls, *items: Any) -> "Objects":
        return np.fromiter(items, object).view(cls)


def is_distributed(item: Any) -> bool:
    """Whether it is a Dask array, or a kernel or a response whose ``arrays`` hold one."""
    return any(hasattr(each, "__dask_graph__") for each in getattr(item, "arrays", [item]))


def split_axis(array: Array) -> int | None:
    """The one axis along which a Dask array is split, if there is just one."""
    axes = [axis for axis, count in enumerate(getattr(array, "numblocks", ())) if count > 1]
    return axes[0] if len(axes) == 1 else None


def held(array: Array) -> Array:
    """The same array. On Dask it is computed once, and left with the workers."""
    return array.persist(optimize_graph=False) if is_distributed(array) else array


def beside(other: Any, array: Array) -> Array:
    """The array, on Dask if the other one is, so that work on it runs there too.

    An input that is read several times is left with the workers, if they have ample room.
    """
    if not (is_distributed(other) or is_distributed(array)):
        return array
    import dask.array as da

    array = da.from_array(array, -1, name=False) if array.ndim == 1 else da.asarray(array)
    return held(array) if array.nbytes < AMPLE * sum(current_cluster().limits) else array


def resident(array: Array, other: Any = None) -> Array:
    """As :func:`held`, in the chunks that a product takes. It follows the other one to Dask."""
    if not (is_distributed(array) or is_distributed(other)):
        return array
    graph = _Graph()
    parts = graph.parts([array], 0) if is_distributed(array) else chunk_spans([array], 0)
    kernel = graph.finish(graph.split(array, parts, 0))[0]
    if graph.workers:  # What it is made of is let go before any field takes room.
        sys.modules["distributed"].wait(kernel)
    return kernel


def fill(
    function: Callable[..., Any],
    arrays: Sequence[Array],
    shape: tuple[int, ...],
    dtype: DTypeLike,
    axis: int | None,
    least: int,
    like: Array = None,
) -> tuple[Array, list[Outcome]]:
    """The array that ``function`` writes, split by gathers again if ``like`` is; and the notes."""
    inner, axis = _axes(arrays, axis)
    parts = (graph := _Graph()).parts([*arrays, np.broadcast_to(np.zeros((), dtype), shape)], axis)
    sizes = [(*shape[:axis], part.stop - part.start, *shape[axis + 1 :]) for part in parts]
    works = [partial(_filled, function, size, dtype, inner, least) for size in sizes]
    done = graph.tasks(works, [graph.shares(array, parts, axis) for array in arrays])
    result = _Chunks(graph.pick(done, 0), parts, axis, shape, dtype)
    if like is not None and split_axis(like) == 2 and like.shape[2] == shape[2]:
        result = graph.split(result, _own_spans(like, 2), 2)
    return graph.finish(result, graph.pick(done, 1) if is_eager() else None)


def collect(
    function: Callable[..., Any], arrays: Sequence[Array], axis: int | None, least: int
) -> list[Outcome]:
    inner, axis = _axes(arrays, axis)
    parts = (graph := _Graph()).parts(arrays, axis)
    works = [partial(_collected, function, inner, least)] * len(parts)
    done = graph.tasks(works, [graph.shares(array, parts, axis) for array in arrays])
    return graph.joined(done).compute(optimize_graph=False)


def suits_every_worker(kernel: Array, x: Array) -> bool:
    """Whether a copy of the kernel on each worker is less than its share of fields like ``x``.

    Then the gathers stay where they are, and nothing has to move.
    """
    if split_axis(x) != 2 or split_axis(kernel) != 0:
        return False
    cluster = current_cluster()
    fits = kernel.nbytes < COPY_SHARE * cluster.least_memory
    return fits and kernel.size * max(len(cluster.limits), 1) <= FIELDS * x.size


def by_gathers(
    product: Callable[..., Any], kernel: Array, x: Array, shape: tuple[int, ...], dtype: DTypeLike
) -> Array:
    """What ``product(out, matrices, block)`` writes, on the workers that hold the gathers."""
    graph, parts, bands = _Graph(), _own_spans(x, 2), _own_spans(kernel, 0)
    matrices = [[share] * len(parts) for share in graph.shares(kernel, bands, 0)]
    works = [partial(_multiplied, product, shape[1], dtype, bands)] * len(parts)
    done = graph.tasks(works, [graph.shares(x, parts, 2), *matrices])
    return graph.finish(_Chunks(done, parts, 2, shape, dtype))[0]


@dataclass(frozen=True)
class _Chunks:
    """An array as the keys of its ``parts`` along ``axis``."""

    keys: list[Any]
    parts: list[slice]
    axis: int
    shape: tuple[int, ...]
    dtype: DTypeLike


@dataclass(frozen=True)
class _Pieces:
    """The keys whose values, joined along ``axis``, are one argument of a task."""

    keys: list[Any]
    axis: int


class _Graph:
    """Tasks that are sent at once."""

    def __init__(self) -> None:
        self.layer: dict[Any, Any] = {}
        self.inputs: list[Array] = []
        self.places: dict[Any, list[str]] = {}
        cluster = current_cluster()
        self.workers, self.roomy = cluster.threads, CHUNK_SHARE * cluster.least_memory > CHUNK_BYTES

    def parts(self, arrays: Sequence[Array], axis: int) -> list[slice]:
        """Gathers are alike, so each thread gets one chunk. Frequencies are not, and it gets two.

        The first Dask array stays where it is, if its chunks are of about the right size.
        """
        each = 1 if axis and largest(arrays) > LEAST_CHUNKS * BLOCK_BYTES else 2
        parts = chunk_spans(arrays, axis, each * max(len(self.workers), 2))
        first = next(filter(is_distributed, arrays))
        own = _own_spans(first, axis)
        near = min(first.chunks[axis]) and 1 / NEAR <= len(own) / len(parts) < NEAR
        return own if split_axis(first) == axis and near else parts

    def shares(self, array: Array, parts: list[slice], axis: int) -> list[Any]:
        """What each of ``parts`` along ``axis`` takes of any array."""
        if not isinstance(array, _Chunks):
            if not is_distributed(array):
                return [np.asarray(array[at(axis, part)]) for part in parts]
            array = self._chunks(array, parts, axis)
        name, shares = _name("piece"), []
        for part in parts:
            keys = []
            for key, own in zip(array.keys, array.parts, strict=True):
                start, stop = (
                    (own.start, own.stop) if array.axis == axis else (0, array.shape[axis])
                )
                cut = slice(max(part.start, start) - start, min(part.stop, stop) - start)
                if cut == slice(0, stop - start):
                    keys.append(key)
                elif cut.start < cut.stop:
                    keys.append(piece := (name, len(self.layer)))
                    self.layer[piece] = itemgetter(at(axis, cut)), key
            shares.append(_Pieces(keys, array.axis))
        return shares

    def tasks(self, works: Sequence[Callable[..., Any]], shares: list[list[Any]]) -> list[Any]:
        """The keys of ``work(*its shares)``, which are spread evenly over the workers."""
        keys = [(name, i) for name in [_name("chunk")] for i in range(len(works))]
        there_and_back = self.workers + self.workers[::-1] * (len(works) > len(self.workers))
        for i, (key, work, *own) in enumerate(zip(keys, works, *shares, strict=True)):
            needed = [piece for each in own if isinstance(each, _Pieces) for piece in each.keys]
            self.layer[key] = partial(_called, work, own, self.roomy), *needed
            self.places[key] = there_and_back[i * len(there_and_back) // len(works) :][:1]
        return keys

    def pick(self, keys: list[Any], index: int) -> list[Any]:
        name = _name("part")
        self.layer |= {(name, i): (itemgetter(index), key) for i, key in enumerate(keys)}
        return [(name, i) for i in range(len(keys))]

    def split(self, array: Array, parts: list[slice], axis: int) -> _Chunks:
        keys = self.tasks([_contiguous] * len(parts), [self.shares(array, parts, axis)])
        return _Chunks(keys, parts, axis, array.shape, array.dtype)

    def joined(self, keys: list[Any]) -> Any:
        """The delayed sum of the lists under ``keys``."""
        from dask.delayed import Delayed

        self.layer[name := _name("notes")] = _chained, *keys
        return Delayed(name, self._whole(name))

    def finish(
        self, chunks: _Chunks, noted: list[Any] | None = None
    ) -> tuple[Array, list[Outcome]]:
        """Start the work. With ``noted``, wait for those outcomes."""
        import dask
        import dask.array as da

        name, axis, ndim = _name("array"), chunks.axis, len(chunks.shape)
        for i, key in enumerate(chunks.keys):  # They get the keys that an array must have.
            own = (name, *(i * (each == axis) for each in range(ndim)))
            self.layer[own], self.places[own] = self.layer.pop(key), self.places.get(key, [])
        sizes: list[tuple[int, ...]] = [(length,) for length in chunks.shape]
        sizes[axis] = tuple(part.stop - part.start for part in chunks.parts)
        notes = [] if noted is None else [self.joined(noted)]
        meta = np.empty((0,) * ndim, chunks.dtype)
        array = da.Array(self._whole(name, *notes), name, sizes, meta=meta)
        array, *notes = dask.persist(array, *notes, optimize_graph=False)
        return array, notes[0].compute() if notes else []

    def _whole(self, name: str, *before: Any) -> Any:
        """The graph, with the tasks that ``before`` lacks as its layer ``name``."""
        from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

        last = {key: self.layer.pop(key) for key in list(self.layer) if key[0] == name}
        last = last or {name: self.layer.pop(name)}
        where = {"workers": partial(_place, self.places), "allow_other_workers": True}
        layer = MaterializedLayer(last | self.layer, annotations=where if self.workers else None)
        return HighLevelGraph.from_collections(name, layer, self.inputs)

    def _chunks(self, array: Array, parts: list[slice], axis: int) -> _Chunks:
        from dask.core import flatten

        if (own := split_axis(array)) is None:
            own, sizes = axis, tuple(part.stop - part.start for part in parts)
            if array.npartitions > 1:
                # Peer-to-peer rechunking restarts whole when a worker dies; plain tasks do not.
                wanted = [sizes if i == axis else -1 for i in range(array.ndim)]
                array = array.rechunk(wanted, method="tasks")
        self.inputs.append(array)
        keys = list(flatten(array.__dask_keys__()))
        return _Chunks(keys, _own_spans(array, own), own, array.shape, array.dtype)


def _axes(arrays: Sequence[Array], axis: int | None) -> tuple[int, int]:
    """That of the blocks within a chunk, and that of the chunks."""
    if axis is not None:
        return axis, axis
    return 0, next((own for own in map(split_axis, arrays) if own is not None), 0)


def _name(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def _place(places: dict[Any, list[str]], key: Any) -> list[str] | None:
    return places.get(key) or None


def _own_spans(array: Array, axis: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *np.cumsum(array.chunks[axis]).tolist()])]


@cache
def reuse_temporaries() -> None:
    """Dask's nanny has glibc return all but the smallest arrays to the system when they are freed.

    Clearing pages for the next block's then takes as long as the work. Whole chunks still go back.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, libc = -1, -3, ctypes.CDLL(None)  # As in malloc.h.
        libc.mallopt(mmap_threshold, 4 * BLOCK_BYTES)
        libc.mallopt(trim_threshold, 32 * BLOCK_BYTES)


def _called(work: Callable[..., Any], shares: list[Any], roomy: bool, *values: np.ndarray) -> Any:
    if roomy:  # Smaller chunks would pass for temporaries, and spilling them would free nothing.
        reuse_temporaries()
    rest = iter(values)

    def argument(share: Any) -> np.ndarray:
        if not isinstance(share, _Pieces):
            return share
        pieces = list(islice(rest, len(share.keys)))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, share.axis)

    return work(*map(argument, shares))


def _filled(
    function: Callable[..., Any],
    shape: tuple[int, ...],
    dtype: DTypeLike,
    axis: int,
    least: int,
    *arrays: np.ndarray,
) -> tuple[np.ndarray, list[Outcome]]:
    out = np.empty(shape, dtype)
    outcomes = run(function, (out, *arrays), axis, least, threads=False)
    return out.view(Objects) if out.dtype == object else out, outcomes


def _collected(
    function: Callable[..., Any], axis: int, least: int, *arrays: np.ndarray
) -> list[Outcome]:
    return run(function, arrays, axis, least, threads=False)


def _multiplied(
    product: Callable[..., Any],
    rows: int,
    dtype: DTypeLike,
    bands: list[slice],
    x: np.ndarray,
    *kernel: np.ndarray,
) -> np.ndarray:
    out = np.empty((len(x), rows, x.shape[2]), dtype)
    for band, matrices in zip(bands, kernel, strict=True):
        run(product, (out[band], matrices, x[band]), 0, 1, threads=False)
    return out


def _contiguous(chunk: np.ndarray) -> np.ndarray:
    return chunk.view(Objects) if chunk.dtype == object else np.ascontiguousarray(chunk)


def _chained(*lists: list[Outcome]) -> list[Outcome]:
    return [item for each in lists for item in each]
