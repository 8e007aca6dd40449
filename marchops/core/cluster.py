"""Dask's workers as processes: how many there are, and their memory."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any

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


def current_client() -> Any:
    """Dask's, or None."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            return distributed.default_client()
    return None


def current_cluster() -> Cluster:
    """It is empty if Dask runs in this process."""
    client = current_client()
    return Cluster([], []) if client is None else _asked(client.id, time.monotonic() // CURRENT)


@lru_cache(maxsize=1)
def _asked(client_id: str, period: float) -> Cluster:
    """The arguments say only when to ask again. Tasks for a worker that has gone run elsewhere."""
    workers = sys.modules["distributed"].default_client().scheduler_info(-1)["workers"]
    threads = [address for address in sorted(workers) for _ in range(workers[address]["nthreads"])]
    return Cluster(threads, [each["memory_limit"] or 0 for each in workers.values()])
