"""What the areal benchmarks share: the exact earth, its shots in a mapped file, and its score."""

import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED

import marchops as mo

sys.path.append(str(SHARED / "areal"))
from exact import DT, NT, Earth
from score import POINTS, errors

__all__ = ["DT", "POINTS", "Earth"]
CACHE = Path(tempfile.gettempdir(), "marchops-areas")


def survey_of(earth: Earth) -> mo.Survey:
    """Modelled once, a line of shots at a time, into a temporary file."""
    path, (x, y, _) = CACHE / f"{abs(hash(earth))}.npy", earth.stations.T
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        partial = path.with_suffix(".partial")
        np.lib.format.open_memmap(partial, "w+", "f4", (len(x), len(x), NT))
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            list(
                pool.map(
                    _model_line,
                    *zip(*[(earth, partial, i) for i in range(earth.side)], strict=True),
                )
            )
        partial.rename(path)
    return mo.Survey(np.load(path, mmap_mode="r"), DT, x, y=y)


def direct_of(earth: Earth, points: np.ndarray = POINTS) -> mo.DirectArrival:
    arrival = earth.green(points, direct=True)
    return mo.DirectArrival(arrival, DT, points[:, 0], earth.depth, y=points[:, 1])


def patch(side: int = 10) -> np.ndarray:
    """Focal points in the middle, with the scored ones among them."""
    return (np.indices((side, side)).reshape(2, -1).T - side // 2) * 25.0


def scored(fields: mo.Wavefields, earth: Earth) -> str:
    chosen = np.linalg.norm(POINTS[:, None] - fields.points.points, axis=2).argmin(axis=1)
    green = fields.gathers("g_plus", chosen) + fields.gathers("g_minus", chosen)
    return as_text(green[..., fields.t >= 0], earth)


def as_text(green: np.ndarray, earth: Earth) -> str:
    return "{whole:.3f} / {coda:.3f}".format(**errors(green, earth))


def afresh(job: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def _model_line(earth: Earth, path: Path, line: int) -> None:
    shots = slice(line * earth.side, (line + 1) * earth.side)
    np.load(path, mmap_mode="r+")[shots] = earth.reflection(shots)
