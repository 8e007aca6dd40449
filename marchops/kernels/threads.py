"""Run a function over blocks that stay in the cache, on this process's threads."""

import itertools
import mmap
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from marchops.core.spans import BLOCK_BYTES, Array, at, largest, spans

Outcome: TypeAlias = tuple[Any, list[Any]]
"""What a block function returned, and what it noted."""

MAPPED_BYTES = 2**26  # Of a mapped file, after which its pages are given back.
THREAD_VARIABLES = "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"  # The particular one goes first.

_thread = threading.local()


def thread_count() -> int:
    """As many threads as BLAS would use, so that OMP_NUM_THREADS and threadpoolctl rule both."""
    if share := getattr(_thread, "share", None):
        return int(share)
    counts = [library.num_threads for library in _blas().lib_controllers]
    return max(counts) if counts else _threads_without_blas()


def _threads_without_blas() -> int:
    """threadpoolctl cannot see Apple's Accelerate. OpenMP allows a list, for nested levels."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for name in THREAD_VARIABLES:
        first = os.environ.get(name, "").partition(",")[0].strip()
        if first.isdecimal() and int(first):
            return int(first)
    return cores or 1


@contextmanager
def side_by_side(count: int) -> Iterator[ThreadPoolExecutor]:
    """Runs so many long tasks at once, which share the threads among them.

    On leaving, those that still run are stopped at their next block.
    """
    share, stop = max(thread_count() // count, 1), threading.Event()

    def start() -> None:
        _thread.share, _thread.stop = share, stop

    with _blas_on_one_thread():
        pool = ThreadPoolExecutor(count, "marchops-piece", start)
        try:
            yield pool
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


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
    parts, finished = spans(arrays, axis, BLOCK_BYTES, least), itertools.count(1)
    every = 1 + MAPPED_BYTES * len(parts) // max(largest(arrays), 1)
    stop = getattr(_thread, "stop", None)

    def call(span: slice) -> Outcome:
        if stop and stop.is_set():
            raise CancelledError
        _thread.busy = True
        try:
            with noting() as notes:
                return function(*(np.asarray(array[at(axis, span)]) for array in arrays)), notes
        finally:
            _thread.busy = False
            if next(finished) % every == 0:
                release_pages(*arrays)

    # BLAS's own threads spin after their work, and slow ours. They only pay on one large block.
    if threads and (len(parts) > 1 or largest(arrays) <= BLOCK_BYTES):
        helpers = thread_count() - 1
        with _blas_on_one_thread():
            results = _with_helpers(call, parts, helpers)
    else:
        results = list(map(call, parts))
    release_pages(*arrays)
    return results


def _with_helpers(call: Callable[[slice], Outcome], parts: list[slice], helpers: int) -> list:
    """This thread and its helpers each take the next part. The earliest failure is raised."""
    waiting, outcomes, failures = deque(enumerate(parts)), {}, {}

    def take_all() -> None:
        while True:
            try:
                index, span = waiting.popleft()
            except IndexError:
                return
            try:
                outcomes[index] = call(span)
            except Exception as failure:
                failures[index] = failure
                waiting.clear()

    pool = _pool(max(helpers, os.cpu_count() or 1))
    running = [pool.submit(take_all) for _ in range(min(helpers, len(parts) - 1))]
    try:
        take_all()
    finally:  # Nothing may write to the arrays after an interrupt.
        waiting.clear()
        for helper in running:
            if not helper.cancel():
                helper.result()
    if failures:
        raise failures[min(failures)]
    return [outcomes[index] for index in range(len(parts))]


def release_pages(*arrays: Array) -> None:
    """Keep a read-only mapped file from counting as this process's memory."""
    for array in arrays:
        if isinstance(array, np.memmap) and array.mode == "r" and hasattr(mmap, "MADV_DONTNEED"):
            mapping = getattr(array, "_mmap", None)
            if mapping is not None:
                mapping.madvise(mmap.MADV_DONTNEED)


@contextmanager
def _blas_on_one_thread() -> Iterator[None]:
    """A count of 1 is left alone, because another thread may be about to raise it again."""
    counts = [(library, library.num_threads) for library in _blas().lib_controllers]
    lowered = [(library, count) for library, count in counts if count > 1]
    try:
        for library, _ in lowered:
            library.set_num_threads(1)
        yield
    finally:
        for library, count in lowered:
            library.set_num_threads(count)


@cache
def _pool(most: int) -> ThreadPoolExecutor:
    """It is kept, because starting threads costs more than a product with one gather does."""
    return ThreadPoolExecutor(most, "marchops")


if hasattr(os, "register_at_fork"):  # A forked process has none of the pool's threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
