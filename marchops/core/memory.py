"""Refuse work that cannot fit, before it starts."""

import mmap
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
import psutil

from marchops.core.errors import InputError

Bytes: TypeAlias = float | str | None

UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
# Each of the process's limits, and psutil's name for the memory that counts towards it.
PROCESS_LIMITS = {"RLIMIT_AS": "vms", "RLIMIT_DATA": "data"}
# Where each version of Linux's control groups keeps a group's limit.
GROUP_LIMITS = {
    "": ("/sys/fs/cgroup", "memory.max"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}
OWN_GROUPS = Path("/proc/self/cgroup")


def require_memory(needed: float, job: str, ways_out: str, limit: Bytes = None) -> None:
    """``limit`` defaults to ``MARCHOPS_MEMORY_LIMIT``, and then to the memory that is free."""
    limit = os.environ.get("MARCHOPS_MEMORY_LIMIT") or None if limit is None else limit
    allowed = available() if limit is None else parse_bytes(limit)
    if needed > allowed:
        raise InputError(
            f"{job} needs about {needed / 1e9:.3g} GB of memory, and {allowed / 1e9:.3g} GB is "
            f"{'free' if limit is None else 'allowed'}: {ways_out}."
        )


def sparse_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Single-precision zeros, of which only the pages that are written take memory."""
    if sys.platform != "linux":
        return np.zeros(shape, np.float32)
    # NumPy's own would be counted against the memory in advance, and come in huge pages.
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | getattr(mmap, "MAP_NORESERVE", 0x4000)
    pages = mmap.mmap(-1, 4 * int(np.prod(shape)), flags)
    with suppress(OSError):
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, np.float32).reshape(shape)


def available() -> float:
    """The least that the machine, a container or batch job, and ``ulimit`` leave."""
    process = psutil.Process()
    used, left = process.memory_info(), [float(psutil.virtual_memory().available)]
    left += [limit - used.rss for limit in _group_limits()]
    for name, counted in PROCESS_LIMITS.items():
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) >= 0:
            left.append(limit - getattr(used, counted))
    return max(min(left), 0)


def _group_limits() -> Iterator[int]:
    """Those of this process's control groups, and of every group above them."""
    for line in OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.is_file() else ():
        _, controllers, group = line.split(":", 2)
        for root, name in (
            GROUP_LIMITS[key] for key in {*controllers.split(",")} & {*GROUP_LIMITS}
        ):
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                path = Path(root, folder, name)
                if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
                    yield int(text)


def parse_bytes(size: float | str) -> float:
    """Bytes, from a number or from text such as ``"18 GB"`` or ``"512MiB"``."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d+)?|inf)\s*([kmgt]?)(i?)b?\s*", str(size).lower())
    if not match or not float(match[1]):
        raise InputError(f"The memory limit is {size!r}: give bytes, or a size such as '18GB'.")
    unit = 1024 ** list(UNITS).index(match[2]) if match[3] else UNITS[match[2]]
    return float(match[1]) * unit
