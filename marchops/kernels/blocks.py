"""Run a function over blocks of arrays, on this machine's threads or on Dask's workers.

For blocks, only the kernels choose between the two. Operators say along which axis their
work is independent, and never learn where the blocks run.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from marchops.core.memory import Bytes, require_memory
from marchops.core.progress import progress_bar
from marchops.core.spans import Array, at
from marchops.kernels import workers
from marchops.kernels.threads import Outcome, note, release_pages, run
from marchops.kernels.workers import is_distributed

REMEMBERED_BYTES = 2**26  # Of what is taken from Dask. Several checks look at the same few shots.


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
    """A new array, written block by block by ``function(out, *blocks)``.

    The result and ``arrays`` are all split along ``axis``, in blocks about ``least`` long or more.
    An ``axis`` of None says that the function treats each sample alike, so that any split serves.
    One Dask array among ``arrays`` makes the result a Dask array that the workers hold. If they
    hold ``like`` by gathers, the result goes back to the same places.
    """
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
    """The small results of ``function(*blocks)``, in the order of the blocks."""
    if any(map(is_distributed, arrays)):
        return _results(workers.collect(function, arrays, axis, least))
    return _results(run(function, arrays, axis or 0, least))


@contextmanager
def counted(
    function: Callable[..., Any], array: Array, label: str, progress: bool | None
) -> Iterator[Callable[..., Any]]:
    """A block function that also moves a bar along ``array``, unless workers are to run it."""
    if is_distributed(array):
        yield function
        return
    with progress_bar(label, progress, total=len(array)) as bar:

        def counting(*blocks: Any) -> Any:
            result = function(*blocks)
            bar.update(len(blocks[0]))
            return result

        yield counting


def require_room(where: Any, needed: float, job: str, ways_out: str, limit: Bytes = None) -> None:
    """Refuse work on ``where`` that cannot fit. Dask's workers spill to disk, so there all does."""
    if not is_distributed(where):
        require_memory(needed, job, ways_out, limit)


def placed_like(other: Any, array: Array) -> Array:
    """The array on Dask if the other one is, and in memory if it is not."""
    return workers.beside(other, array) if is_distributed(other) else np.asarray(array)


def take(array: Array, indices: Any, axis: int = 0) -> np.ndarray:
    """A few slices of any kind of array, in memory."""
    indices = np.asarray(indices)
    if (
        hasattr(array, "dask")
        and array.nbytes * indices.size < REMEMBERED_BYTES * array.shape[axis]
    ):
        return _taken(_Named(array), tuple(indices.tolist()), axis).copy()
    taken = np.asarray(array[at(axis, indices)])
    release_pages(array)
    return taken


def gathers_of(array: Array, indices: np.ndarray) -> Array:
    """As :func:`take` along the first axis, but what is on Dask stays there."""
    remote = hasattr(array, "__dask_graph__")
    return array[indices] if remote else take(array, indices)


def add(x: Array, *plus: Array, minus: Sequence[Array] = (), scale: float = 1.0) -> Array:
    """scale · x + Σ plus − Σ minus. It takes the place of ``x``, which nobody else may hold."""
    return overwrite(partial(_add, scale, len(plus)), x, *plus, *minus)


def difference(x: Array, minus: Array) -> Array:
    """A new array."""
    subtract = partial(_add, 1, 0)
    return fill(subtract, x, minus, shape=x.shape, dtype=x.dtype, axis=None)


def norm(array: Array, minus: Array | None = None) -> float:
    """The L2 norm of an array, or of a difference, without a whole temporary."""
    arrays = [array] if minus is None else [array, minus]
    return float(np.sqrt(sum(collect(_energy, *arrays, axis=None))))


def fingerprint(*arrays: Array | None) -> str:
    """A digest of the arrays' shapes and values, however they are stored or split."""

    def digests(block: np.ndarray) -> bytes:
        return b"".join(hashlib.sha256(np.ascontiguousarray(row).data).digest() for row in block)

    total = hashlib.sha256()
    for array in arrays:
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


def _add(scale: float, added: int, out: np.ndarray, x: np.ndarray, *terms: np.ndarray) -> None:
    if scale != 1 or not terms:  # On Dask ``out`` is a new array, and must be written.
        x = np.multiply(x, scale, out=out)
    for index, term in enumerate(terms):
        x = (np.add if index < added else np.subtract)(x, term, out=out)


def _energy(block: np.ndarray, *others: np.ndarray) -> float:
    block = block - others[0] if others else block
    return float(np.vdot(block, block).real)
