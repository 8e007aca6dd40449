"""Refuse work that cannot fit, before it starts."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import psutil

from marchops.errors import InputError

Bytes: TypeAlias = float | str | None

UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, job: str, ways_out: str, limit: Bytes = None) -> None:
    """``limit`` defaults to ``MARCHOPS_MEMORY_LIMIT``, and then to the memory that is free."""
    limit = os.environ.get("MARCHOPS_MEMORY_LIMIT") or None if limit is None else limit
    allowed = available() if limit is None else parse_bytes(limit)
    if needed > allowed:
        raise InputError(
            f"{job} needs about {needed / 1e9:.3g} GB of memory, and {allowed / 1e9:.3g} GB is "
            f"{'free' if limit is None else 'allowed'}: {ways_out}."
        )


def available() -> float:
    limits = [float(psutil.virtual_memory().available)]
    for path in map(Path, CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text) - psutil.Process().memory_info().rss)
    return min(limits)


def parse_bytes(size: float | str) -> float:
    """Bytes, from a number or from text such as ``"18 GB"`` or ``"512MiB"``."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d+)?|inf)\s*([kmgt]?)(i?)b?\s*", str(size).lower())
    if not match or not float(match[1]):
        raise InputError(f"The memory limit is {size!r}: give bytes, or a size such as '18GB'.")
    unit = 1024 ** list(UNITS).index(match[2]) if match[3] else UNITS[match[2]]
    return float(match[1]) * unit
