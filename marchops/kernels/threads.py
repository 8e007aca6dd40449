"""Run a function over blocks that stay in the cache, on this process's threads."""

import mmap
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from marchops.core.progress import if_long
from marchops.core.spans import BLOCK_BYTES, Array, at, largest, spans

Outcome: TypeAlias = tuple[Any, list[Any]]
"""What a block function returned, and what it noted."""

MAPPED_BYTES = 2**26  # Of a mapped file, after which its pages are given back.

_thread = threading.local()


def thread_count() -> int:
    """As many threads as BLAS would use, so that OMP_NUM_THREADS and threadpoolctl rule both."""
    counts = [library["num_threads"] for library in _blas().info()]
    return max(counts, default=os.cpu_count() or 1)


def inside_block() -> bool:
    """If so, other threads may be running the same function, and this one starts no more."""
    return getattr(_thread, "busy", False)


@contextmanager
def noting(eager: bool = True) -> Iterator[list[Any]]:
    """Gather what is passed to :func:`note` meanwhile, also in blocks that run elsewhere.

    Unless it is ``eager``, blocks on Dask are left running and not asked for notes. Whatever
    solves in them has a ``noting`` of its own.
    """
    outer = getattr(_thread, "notes", None), is_eager()
    _thread.notes, _thread.eager = [], eager
    try:
        yield _thread.notes
    finally:
        _thread.notes, _thread.eager = outer


def is_eager() -> bool:
    return getattr(_thread, "eager", True)


def note(*items: Any) -> bool:
    """Hand ``items`` to the innermost :func:`noting`, and say whether there is one."""
    if (notes := getattr(_thread, "notes", None)) is not None:
        notes.extend(items)
    return notes is not None


def run(
    function: Callable[..., Any],
    arrays: Sequence[Array],
    axis: int,
    least: int,
    threads: bool = True,
) -> list[Outcome]:
    """``function(*blocks)`` for each block along ``axis``."""
    if inside_block():
        return [(function(*map(np.asarray, arrays)), [])]
    parts, finished = spans(arrays, axis, BLOCK_BYTES, least), count(1)
    every = 1 + MAPPED_BYTES * len(parts) // max(largest(arrays), 1)

    def call(span: slice) -> Outcome:
        _thread.busy = True
        try:
            with noting() as notes:
                return function(*(np.asarray(array[at(axis, span)]) for array in arrays)), notes
        finally:
            _thread.busy = False
            if next(finished) % every == 0:
                release_pages(*arrays)

    workers = min(thread_count(), len(parts)) if threads else 1
    if workers <= 1:
        results = list(if_long(map(call, parts), len(parts)))
    else:
        with _blas().limit(limits=1), ThreadPoolExecutor(workers) as pool:
            results = list(if_long(pool.map(call, parts), len(parts)))
    release_pages(*arrays)
    return results


def release_pages(*arrays: Array) -> None:
    """Keep a read-only mapped file from counting as this process's memory."""
    for array in arrays:
        if isinstance(array, np.memmap) and array.mode == "r" and hasattr(mmap, "MADV_DONTNEED"):
            mapping = getattr(array, "_mmap", None)
            if mapping is not None:
                mapping.madvise(mmap.MADV_DONTNEED)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
