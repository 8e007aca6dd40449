"""Dask's workers as processes: how many there are, and their memory."""

import ctypes
import os
import platform
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from math import inf

from marchops.kernels.threads import BLOCK_BYTES

CURRENT = 1.0  # Seconds for which a list of the workers serves. Asking takes as long as a task.


@dataclass(frozen=True)
class Cluster:
    """Each worker's address, once for each of its threads; and its bytes, or 0 without a limit."""

    threads: list[str]
    limits: list[float]

    @property
    def least_memory(self) -> float:
        """That any one thread has."""
        sharing = len(self.threads) / max(len(self.limits), 1)
        return min((limit / sharing for limit in self.limits if limit), default=inf)


def current_cluster() -> Cluster:
    """It is empty if Dask runs in this process."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            return _asked(distributed.default_client().id, time.monotonic() // CURRENT)
    return Cluster([], [])


@cache
def reuse_temporaries() -> None:
    """Dask's nanny has glibc return all but the smallest arrays to the system when they are freed.

    Clearing pages for the next block's then takes as long as the work. Whole chunks still go back.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, libc = -1, -3, ctypes.CDLL(None)  # As in malloc.h.
        libc.mallopt(mmap_threshold, 4 * BLOCK_BYTES)
        libc.mallopt(trim_threshold, 32 * BLOCK_BYTES)


@lru_cache(maxsize=1)
def _asked(client_id: str, period: float) -> Cluster:
    """The arguments say only when to ask again. Tasks for a worker that has gone run elsewhere."""
    workers = sys.modules["distributed"].default_client().scheduler_info(-1)["workers"]
    threads = [address for address in sorted(workers) for _ in range(workers[address]["nthreads"])]
    return Cluster(threads, [each["memory_limit"] or 0 for each in workers.values()])
