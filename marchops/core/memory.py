"""Refuse work that cannot fit, before it starts."""

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import product
from pathlib import Path
from typing import TypeAlias

import humanfriendly
import numpy as np
import psutil
from numpy.typing import DTypeLike

from marchops.core.errors import InputError

Bytes: TypeAlias = float | str | None

# Each of the process's limits, and psutil's name for the memory that counts towards it.
PROCESS_LIMITS = {"RLIMIT_AS": "vms", "RLIMIT_DATA": "data"}
# Where each version of Linux's control groups keeps a group's limits. Above memory.high, a process
# is slowed almost to a halt.
GROUP_LIMITS = {
    "": ("/sys/fs/cgroup", "memory.max", "memory.high"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}
# For each of those files, the one with the group's use, and the entries of memory.stat that count
# the cached files within it, which Linux gives up when it must.
GROUP_USE = {
    "memory.high": ("memory.current", ("active_file", "inactive_file")),
    "memory.max": ("memory.current", ("active_file", "inactive_file")),
    "memory.limit_in_bytes": (
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}
OWN_GROUPS = Path("/proc/self/cgroup")
MOSTLY_EMPTY = 1 / 3  # The share of traces that are not all zero, below which only those are held.
ROOMY = 0.25  # Of the memory. Traces that take more leave too little to work on them.

_limit: ContextVar[Bytes] = ContextVar("limit", default=None)


def require_memory(needed: float, job: str, ways_out: str, limit: Bytes = None) -> None:
    if needed > (allowed := allowed_memory(limit)):
        raise InputError(
            f"{job} needs about {needed / 1e9:.3g} GB of memory, and {allowed / 1e9:.3g} GB is "
            f"{'free' if memory_limit(limit) is None else 'allowed'}: {ways_out}."
        )


def memory_limit(given: Bytes = None) -> Bytes:
    """That which is given, or else the job's, or else ``MARCHOPS_MEMORY_LIMIT``."""
    stated = given, _limit.get(), os.environ.get("MARCHOPS_MEMORY_LIMIT") or None
    return next((limit for limit in stated if limit is not None), None)


def allowed_memory(given: Bytes = None) -> float:
    """The bytes of :func:`memory_limit`, or else those that are free."""
    return available() if (limit := memory_limit(given)) is None else parse_bytes(limit)


@contextmanager
def limited_to(limit: Bytes) -> Iterator[None]:
    token = _limit.set(_limit.get() if limit is None else limit)
    try:
        yield
    finally:
        _limit.reset(token)


def sparse_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> np.ndarray:
    """Zeros, of which only the pages that are written take memory."""
    if sys.platform != "linux":
        return np.zeros(shape, dtype)
    # NumPy's own would be counted against the memory in advance, and come in huge pages.
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | getattr(mmap, "MAP_NORESERVE", 0x4000)
    pages = mmap.mmap(-1, np.dtype(dtype).itemsize * int(np.prod(shape)), flags)
    with suppress(OSError):
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, dtype).reshape(shape)


def zeros_for(traces: int, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros into which so many traces will be written, along the last axis."""
    few = traces < 2 * MOSTLY_EMPTY * np.prod(shape[:-1])
    return sparse_zeros(shape, dtype) if few else np.zeros(shape, dtype)


def available() -> float:
    """The least that the machine, a container or batch job, and ``ulimit`` leave."""
    process = psutil.Process()
    used, left = process.memory_info(), [float(psutil.virtual_memory().available)]
    own = used.rss - getattr(used, "shared", 0)  # The pages of mapped files are given up too.
    left += [limit - max(_group_use(path), own) for path, limit in _group_limits()]
    for name, counted in PROCESS_LIMITS.items():
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) >= 0:
            left.append(limit - getattr(used, counted))
    return max(min(left), 0)


def _group_limits() -> Iterator[tuple[Path, int]]:
    """Those of this process's control groups, and of every group above, with their files."""
    for line in OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.is_file() else ():
        _, controllers, group = line.split(":", 2)
        for root, *names in (
            GROUP_LIMITS[key] for key in {*controllers.split(",")} & {*GROUP_LIMITS}
        ):
            for folder, name in product((own := Path(group.lstrip("/")), *own.parents), names):
                path = Path(root, folder, name)
                if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
                    yield path, int(text)


def _group_use(limit: Path) -> int:
    """What all processes under this limit hold, or 0 if the group does not say."""
    total, cached = GROUP_USE[limit.name]
    used = 0
    with suppress(OSError, ValueError):
        used = int(limit.with_name(total).read_text())
        entries = dict(map(str.split, limit.with_name("memory.stat").read_text().splitlines()))
        used -= sum(int(entries.get(name, 0)) for name in cached)
    return used


def parse_bytes(size: float | str) -> float:
    """Bytes, from a number or from text such as ``"18 GB"`` or ``"512MiB"``."""
    try:
        count = float(size)
    except (TypeError, ValueError):
        count = 0
        with suppress(humanfriendly.InvalidSize):
            count = humanfriendly.parse_size(str(size))
    if not count > 0:
        raise InputError(f"The memory limit is {size!r}: give bytes, or a size such as '18GB'.")
    return count
