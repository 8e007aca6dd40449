"""Run a function over blocks of arrays: on this machine's threads, Dask's workers, or a device.

For blocks, only the kernels choose among these. Operators say along which axis their
work is independent, and never learn where the blocks run.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.arrays import (
    cast,
    dtype_of,
    full_precision,
    moved_to,
    namespace,
    on_device,
    pick,
    to_host,
    together,
)
from marchops.core.memory import Bytes, require_memory
from marchops.core.progress import progress_bar
from marchops.core.spans import Array, at
from marchops.kernels import workers
from marchops.kernels.threads import Outcome, note, release_pages, run
from marchops.kernels.workers import is_distributed

REMEMBERED_BYTES = 2**26  # Of what is taken from Dask. Several checks look at the same few shots.


def blockwise(
    function: Callable[..., Array],
    *arrays: Array,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    overwrite_first: bool = False,
    **split: Any,
) -> Array:
    """``function(*arrays)``, where that gives the same if it is called on blocks of them.

    The result has the ``shape`` and ``dtype`` of the first array, unless they are given. On the
    host it is split as by :func:`fill`, and may take the place of that array. If any array is on a
    device, the function is called once, and moves there what else it needs.
    """
    first = arrays[0]
    dtype = dtype_of(first) if dtype is None else dtype
    if (resident := next(filter(on_device, arrays), None)) is not None:
        with full_precision(resident):
            return cast(function(*arrays), dtype)
    write = partial(_assign, function)
    if overwrite_first:
        return overwrite(write, *arrays, **split)
    return fill(write, *arrays, shape=first.shape if shape is None else shape, dtype=dtype, **split)


def fill(
    function: Callable[..., Any],
    *arrays: Array,
    shape: Sequence[int],
    dtype: DTypeLike,
    axis: int | None = 0,
    least: int = 1,
    order: Literal["C", "F"] = "C",
    like: Array = None,
) -> Array:
    """A new array on the host, written block by block by a NumPy ``function(out, *blocks)``.

    The result and ``arrays`` are all split along ``axis``, in blocks about ``least`` long or more.
    An ``axis`` of None says that the function treats each sample alike, so that any split serves.
    One Dask array among ``arrays`` makes the result a Dask array that the workers hold. If they
    hold ``like`` by gathers, the result goes back to the same places.
    """
    arrays = tuple(map(to_host, arrays))
    if any(map(is_distributed, arrays)):
        out, outcomes = workers.fill(function, arrays, tuple(shape), dtype, axis, least, like)
    else:
        out = np.empty(shape, dtype, order)
        outcomes = run(function, (out, *arrays), axis or 0, least)
    _results(outcomes)
    return out


def overwrite(
    function: Callable[..., Any], x: Array, *arrays: Array, axis: int | None = None, least: int = 1
) -> Array:
    """As :func:`fill`, by ``function(out, x, *blocks)``. In memory ``out`` is ``x`` itself."""
    if any(map(is_distributed, (x, *arrays))):
        return fill(function, x, *arrays, shape=x.shape, dtype=x.dtype, axis=axis, least=least)
    _results(run(function, (x, x, *arrays), axis or 0, least))
    return x


def collect(
    function: Callable[..., Any], *arrays: Array, axis: int | None = 0, least: int = 1
) -> list[Any]:
    """The small results of ``function(*blocks)``, in the order of the blocks.

    On a device all is one block.
    """
    if any(map(on_device, arrays)):
        return [function(*arrays)]
    if any(map(is_distributed, arrays)):
        return _results(workers.collect(function, arrays, axis, least))
    return _results(run(function, arrays, axis or 0, least))


@contextmanager
def counted(
    function: Callable[..., Any], array: Array, label: str, progress: bool | None
) -> Iterator[Callable[..., Any]]:
    """A block function that also moves a bar along ``array``, if our threads are to run it."""
    if is_distributed(array) or on_device(array):
        yield function
        return
    with progress_bar(label, progress, total=len(array)) as bar:

        def counting(*blocks: Any) -> Any:
            result = function(*blocks)
            bar.update(len(blocks[0]))
            return result

        yield counting


def require_room(where: Any, needed: float, job: str, ways_out: str, limit: Bytes = None) -> None:
    """Refuse work on ``where`` that cannot fit. Dask spills to disk, and a device has its own."""
    if not (is_distributed(where) or on_device(where)):
        require_memory(needed, job, ways_out, limit)


def placed_like(other: Any, array: Array) -> Array:
    """The array where the other one is: on Dask, on a device or in memory."""
    if is_distributed(other):
        return workers.beside(other, to_host(array))
    return moved_to(other, array) if on_device(other) else np.asarray(to_host(array))


def take(array: Array, indices: Any, axis: int = 0) -> np.ndarray:
    """A few slices of any kind of array, in memory."""
    indices = np.asarray(indices)
    if on_device(array):
        taken = to_host(pick(array, indices.ravel(), axis))
        return taken.reshape(*array.shape[:axis], *indices.shape, *array.shape[axis + 1 :])
    if (
        hasattr(array, "dask")
        and array.nbytes * indices.size < REMEMBERED_BYTES * array.shape[axis]
    ):
        return _taken(_Named(array), tuple(indices.tolist()), axis).copy()
    taken = np.asarray(array[at(axis, indices)])
    release_pages(array)
    return taken


def gathers_of(array: Array, indices: np.ndarray) -> Array:
    """As :func:`take` along the first axis, but what is on Dask or a device stays there."""
    remote = hasattr(array, "__dask_graph__") or on_device(array)
    return pick(array, indices) if remote else take(array, indices)


def add(x: Array, *plus: Array, minus: Sequence[Array] = (), scale: float = 1.0) -> Array:
    """scale · x + Σ plus − Σ minus. It takes the place of ``x``, which nobody else may hold."""
    terms = together(x, *plus, *minus)
    return blockwise(partial(_add, scale, len(plus)), *terms, overwrite_first=True, axis=None)


def difference(x: Array, minus: Array) -> Array:
    """A new array."""
    return blockwise(partial(_add, 1, 0), *together(x, minus), axis=None)


def norm(array: Array, minus: Array | None = None) -> float:
    """The L2 norm of an array, or of a difference, without a whole temporary."""
    arrays = [array] if minus is None else together(array, minus)
    return float(np.sqrt(sum(collect(_energy, *arrays, axis=None))))


def fingerprint(*arrays: Array | None) -> str:
    """A digest of the arrays' shapes and values, however they are stored or split."""

    def digests(block: np.ndarray) -> bytes:
        return b"".join(hashlib.sha256(np.ascontiguousarray(row).data).digest() for row in block)

    total = hashlib.sha256()
    for array in map(to_host, arrays):
        total.update(b"none" if array is None else f"{array.shape} {array.dtype}".encode())
        if array is not None:
            total.update(b"".join(collect(digests, array if array.ndim > 1 else array[None])))
    return total.hexdigest()[:32]


class _Named(str):
    """A Dask array's name, which stands for its values, with the array for one look."""

    array: Array

    def __new__(cls, array: Array) -> "_Named":
        named = super().__new__(cls, array.name)
        named.array = array
        return named


@lru_cache(maxsize=2)
def _taken(named: _Named, indices: tuple[int, ...], axis: int) -> np.ndarray:
    return np.asarray(vars(named).pop("array")[at(axis, np.array(indices))])


def _results(outcomes: list[Outcome]) -> list[Any]:
    note(*(item for _, notes in outcomes for item in notes))
    return [result for result, _ in outcomes]


def _assign(function: Callable[..., Array], out: np.ndarray, *blocks: np.ndarray) -> None:
    out[...] = function(*blocks)


def _add(scale: float, added: int, x: Array, *terms: Array) -> Array:
    x = x if scale == 1 else scale * x
    for index, term in enumerate(terms):
        x = x + term if index < added else x - term
    return x


def _energy(block: Array, *others: Array) -> float:
    block = block - others[0] if others else block
    if on_device(block):
        return float(namespace(block).linalg.vector_norm(block)) ** 2
    return float(np.vdot(block, block).real)
