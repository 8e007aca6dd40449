"""What the benchmarks share: the unit of time, peak memory and the line that is timed."""

import importlib
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from types import ModuleType
from typing import Any

import numpy as np
import psutil

import marchops as mo

SHARED = Path(os.environ.get("MARCHOPS_SHARED", Path(__file__).parents[2] / "shared"))
TIMING_EARTH = mo.modelling.Layered(
    [250, 520, 800, 1130, 1290, 1480],
    velocity=[1900, 2000, 2150, 2250, 2350, 2450, 2550],
    density=[1200, 2900, 1400, 2400, 1700, 2100, 1800],
)


def timed(job: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = job(*arguments, **options)
    return result, time.perf_counter() - start


def product_seconds() -> float:
    """The unit: one matmul of two complex64 arrays of shape (277, 201, 201)."""
    a, b = np.random.default_rng(0).standard_normal((2, 277, 201, 402), "f4").view("c8")
    return float(np.median([timed(np.matmul, a, b)[1] for _ in range(9)]))


@contextmanager
def peak_memory() -> Iterator[list[float]]:
    """A list whose one entry becomes the process's largest resident size, in GB."""
    peak, done, process = [0.0], Event(), psutil.Process()

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], process.memory_info().rss / 1e9)

    thread = Thread(target=watch)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()


def timing_line() -> tuple[mo.Survey, mo.Survey, mo.DirectArrival, mo.Model]:
    """The complete survey, that with half of its shots dead, the direct arrival and the model."""
    warnings.filterwarnings("ignore", "A PSF bridges")  # That changes no time.
    x = 20.0 * np.arange(-100, 101)
    complete = TIMING_EARTH.survey(x, 0.008, 384)
    direct = TIMING_EARTH.direct_arrival(x, 0.008, 384, depth=1000)
    model = TIMING_EARTH.model(x, np.arange(0, 1601, 5)).smoothed(20)
    return complete, complete.masked(mo.modelling.live_pattern(len(x))), direct, model


def whole_score() -> ModuleType:
    """The shared measure of whole gathers."""
    sys.path.append(str(SHARED / "gathers"))
    return importlib.import_module("score")


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)
