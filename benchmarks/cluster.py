"""The shared line on Dask workers whose memory limit is below the job's data."""

import logging
import tempfile
from pathlib import Path

import numpy as np
from common import shared_line, timed
from distributed import Client, LocalCluster

import marchops as mo

LIMIT = 600e6
ITERATIONS = 2


def main(folder: Path) -> None:
    _, survey, direct, _ = shared_line()
    survey.save(folder / "survey.zarr")
    direct.save(folder / "direct.zarr")
    options = {"iterations": ITERATIONS, "dtype": "float64"}
    local, alone = timed(mo.full_wavefield, survey, direct, **options)
    size = sum(field.nbytes for field in local.spectra.values())
    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": LIMIT}
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with LocalCluster(**workers, **quiet) as cluster, Client(cluster):
        inputs = mo.load(folder / "survey.zarr"), mo.load(folder / "direct.zarr")
        fields, seconds = timed(mo.full_wavefield, *inputs, **options)
        fields.save(folder / "fields.zarr")
    ours, theirs = (
        each.gathers("g_minus", 100) for each in (mo.load(folder / "fields.zarr"), local)
    )
    print(
        f"The four results alone hold {size / 1e6:.0f} MB; each worker may use {LIMIT / 1e6:.0f}."
    )
    print(f"{seconds:.0f} s on Dask, and {alone:.0f} s without it.")
    print(f"Relative difference: {np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.1e}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
