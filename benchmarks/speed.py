"""Time and peak memory of each job on the shared line, in products.

python benchmarks/speed.py [JOB ...]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from common import peak_memory, product_seconds, row, shared_line, timed
from pylops.waveeqprocessing import Marchenko

import marchops as mo

COMPLETE, GAPPY, DIRECT, MODEL = shared_line()


def in_time(scheme: Callable[..., mo.Wavefields], survey: mo.Survey, **options: Any) -> object:
    fields = scheme(survey, DIRECT, **options)
    return fields.g_minus, fields.g_plus, fields.f1_minus, fields.f1_plus


def peer() -> object:
    solver = Marchenko(
        COMPLETE.data, COMPLETE.dt, dr=COMPLETE.dx, nfmax=277, toff=0.04, nsmooth=3, dtype="float32"
    )
    first = DIRECT.data.swapaxes(0, 1)
    return solver.apply_multiplepoints(
        DIRECT.traveltime.T, G0=first, greens=True, usematmul=True, iter_lim=6
    )


JOBS: dict[str, Callable[[], object]] = {
    "standard": partial(in_time, mo.standard, COMPLETE),
    "decomposed": partial(in_time, mo.decomposed, GAPPY),
    "full_wavefield": partial(in_time, mo.full_wavefield, GAPPY),
    "frozen": partial(in_time, mo.decomposed, GAPPY, frozen=True),
    "reconstruct": partial(mo.reconstruct, GAPPY),
    "pylops": peer,
}

if __name__ == "__main__":
    row("Job", "Products", "Seconds", "Peak GB", "Seconds a product")
    for name in sys.argv[1:] or JOBS:
        unit = product_seconds()
        with peak_memory() as peak:
            seconds = timed(JOBS[name])[1]
        row(name, round(seconds / unit), seconds, peak[0], unit)
