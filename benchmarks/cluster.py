"""The timing line on two local Dask workers, against the same job without Dask.

python benchmarks/cluster.py [JOB ...]

The inputs are Zarr stores, and the four fields end up with the workers, in the time domain.
``spilling`` gives each worker less memory than the job's results take.
"""

import logging
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import row, timed, timing_line
from distributed import Client, LocalCluster, wait

import marchops as mo

JOBS = {
    "standard": (mo.standard, "complete", "auto"),
    "decomposed": (mo.decomposed, "gappy", "auto"),
    "full_wavefield": (mo.full_wavefield, "gappy", "auto"),
    "inversion": (partial(mo.inversion, iterations=5), "complete", "auto"),
    "spilling": (partial(mo.full_wavefield, iterations=2, dtype="float64"), "gappy", 500e6),
}
QUIET = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
RUNS = 5


def in_time(scheme: Callable[..., mo.Wavefields], *inputs: object) -> mo.Wavefields:
    fields = scheme(*inputs)
    traces = fields.g_minus, fields.g_plus, fields.f1_minus, fields.f1_plus
    if not isinstance(traces[0], np.ndarray):
        wait(traces)
    return fields


def once(scheme: Callable[..., mo.Wavefields], *inputs: object) -> tuple[np.ndarray, float]:
    """One gather of the result, and the seconds."""
    fields, seconds = timed(in_time, scheme, *inputs)
    return fields.gathers("g_minus", 100), seconds


def main(folder: Path) -> None:
    warnings.filterwarnings("ignore", "The solver stopped short")  # The inversion, on purpose.
    inputs = dict(zip(("complete", "gappy", "direct"), timing_line(), strict=False))
    for name, each in inputs.items():
        each.save(folder / f"{name}.zarr")
    row("Job", "Seconds on Dask", "Without", "Ratio", "Difference")
    for name in sys.argv[1:] or JOBS:
        scheme, survey, limit = JOBS[name]
        workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": limit}
        with LocalCluster(**workers, **QUIET) as cluster, Client(cluster):
            stored = [mo.load(folder / f"{each}.zarr") for each in (survey, "direct")]
            times = []
            for _ in range(RUNS):  # In turn, since the machine's speed drifts.
                local, alone = once(scheme, inputs[survey], inputs["direct"])
                remote, seconds = once(scheme, *stored)
                times.append((seconds, alone))
        seconds, alone = np.median(times, axis=0).tolist()
        difference = np.linalg.norm(remote - local) / np.linalg.norm(local)
        row(name, seconds, alone, seconds / alone, float(difference))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
