"""How a large array is cut into pieces: blocks for the cache, chunks for workers and stores."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from marchops.core.arrays import Array
from marchops.core.cluster import current_cluster

TRACES_AT_ONCE = 2048  # Enough to pay for a call, and few enough for their spectra to be small.
BLOCK_BYTES = 2**21  # A block and its temporaries stay in the processor's cache.
CHUNK_BYTES = 2**25  # A task is long enough to hide the scheduler's overhead.
CHUNK_SHARE = 1 / 64  # Of the smallest worker's memory, so that a task's chunks are not spilled.
LEAST_CHUNKS = 4  # So that even a small array is shared among a few workers.


def spans(arrays: Sequence[Array], axis: int, size: int, least: int = 1) -> list[slice]:
    """Even slices along ``axis`` that take up to ``size`` bytes from the largest array.

    They are about ``least`` long if that is more.
    """
    length = arrays[0].shape[axis]
    step = max(least, size * length // max(largest(arrays), 1))
    if any(array.dtype == object for array in arrays):  # Each is large by itself.
        step = least
    parts = -(-length // step)
    return [
        slice(*ends) for ends in pairwise(-(-i * length // max(parts, 1)) for i in range(parts + 1))
    ]


def chunk_spans(arrays: Sequence[Array], axis: int, multiple: int = LEAST_CHUNKS) -> list[slice]:
    """Slices of the size that a worker handles, or that a store holds, at once."""
    length, size = arrays[0].shape[axis], largest(arrays)
    chunk = int(min(CHUNK_BYTES, CHUNK_SHARE * current_cluster().least_memory))
    parts = max(multiple * -(-size // (multiple * chunk)), 1)
    return spans(arrays, axis, 0, 1 if arrays[0].dtype == object else -(-length // parts))


def largest(arrays: Sequence[Array]) -> int:
    return max(array.size * array.dtype.itemsize for array in arrays)


def at(axis: int, span: Any) -> tuple[Any, ...]:
    return (slice(None),) * axis + (span,)
