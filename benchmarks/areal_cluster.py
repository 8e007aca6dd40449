"""The exact areal survey on three Dask workers, of which one is killed."""

import logging
import os
import signal
import tempfile
from pathlib import Path

import numpy as np
from areas import Earth, direct_of, patch, survey_of
from common import row, timed
from distributed import Client, LocalCluster, futures_of

import marchops as mo

ITERATIONS = 4


def largest_share(client: Client, kernel: object) -> float:
    """Of R's chunks, on any one worker."""
    holders = list(client.who_has(futures_of(getattr(kernel, "arrays", [kernel])[0])).values())
    return max(sum(worker in each for each in holders) for worker in client.nthreads()) / len(
        holders
    )


def received(client: Client) -> float:
    """All that the workers have fetched from each other, in GB."""
    each = client.run(
        lambda dask_worker: sum(t["total"] for t in dask_worker.transfer_incoming_log)
    )
    return sum(each.values()) / 1e9


def main(folder: Path) -> None:
    earth = Earth()
    survey, direct = survey_of(earth), direct_of(earth, patch(5))
    survey.save(folder / "dense.zarr")
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    row("R", "GB", "Most on a worker", "GB moved a step", "Seconds a step", "Locally", "Difference")
    for kind, made in {"Dense": lambda each: each, "Compressed": mo.compress}.items():
        local = mo.schemes.Scheme(made(survey), direct)
        alone = timed(local.run, 2)[1] / 2
        with (
            LocalCluster(n_workers=3, threads_per_worker=1, **quiet) as cluster,
            Client(cluster) as client,
        ):
            scheme = mo.schemes.Scheme(made(mo.load(folder / "dense.zarr")), direct)
            kernel, _, before = scheme.reflection.kernel, scheme.step(), received(client)
            seconds = timed(scheme.run, 3)[1] / 2
            moved, share = (received(client) - before) / 2, largest_share(client, kernel)
            size = kernel.nbytes / 1e9
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
            ours = np.asarray(scheme.run(ITERATIONS).spectra["g_plus"])
        theirs = local.run(ITERATIONS).spectra["g_plus"]
        difference = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
        row(kind, size, share, moved, seconds, alone, difference)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
