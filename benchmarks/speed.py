"""Time and peak memory of each job on the timing line, in units.

python benchmarks/speed.py [JOB ...]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from common import peak_memory, product_seconds, row, timed, timing_line

import marchops as mo

COMPLETE, GAPPY, DIRECT, MODEL = timing_line()


def in_time(scheme: Callable[..., mo.Wavefields], survey: mo.Survey, **options: Any) -> object:
    fields = scheme(survey, DIRECT, **options)
    return fields.g_minus, fields.g_plus, fields.f1_minus, fields.f1_plus


JOBS: dict[str, Callable[[], object]] = {
    "standard": partial(in_time, mo.standard, COMPLETE),
    "decomposed": partial(in_time, mo.decomposed, GAPPY),
    "full_wavefield": partial(in_time, mo.full_wavefield, GAPPY),
    "frozen": partial(in_time, mo.decomposed, GAPPY, frozen=True),
    "reconstruct": partial(mo.reconstruct, GAPPY),
    "one_arrival": partial(mo.direct_arrival, COMPLETE, MODEL, DIRECT.depth, [0]),
}

if __name__ == "__main__":
    row("Job", "Units", "Seconds", "Peak GB", "Seconds a unit")
    for name in sys.argv[1:] or JOBS:
        unit = product_seconds()
        with peak_memory() as peak:
            seconds = timed(JOBS[name])[1]
        unit = (unit + product_seconds()) / 2  # The machine's speed drifts.
        row(name, round(seconds / unit), seconds, peak[0], unit)
