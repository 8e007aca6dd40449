"""The same jobs on NumPy and on other devices: their seconds, and how far the results differ.

python benchmarks/devices.py line|paper DEVICE [DEVICE ...]

``line`` is the line of the other timings, and ``paper`` the paper's second example at its full
size. The first device is the reference. Each time runs from arrays on the host to the result on the
device, and is that of a second call, so that it leaves out compiling and starting the GPU.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import paper_size
from common import row, timed, timing_line

import marchops as mo
from marchops.core.arrays import to_host
from marchops.modelling import Layered, live_pattern

Job = Callable[[str], Any]


def on_the_line() -> dict[str, Job]:
    complete, gappy, direct, _ = timing_line()
    return {
        "standard": lambda name: mo.standard(complete.to_device(name), direct, 12).g_minus,
        "decomposed": lambda name: mo.decomposed(gappy.to_device(name), direct, 12).g_minus,
        "full_wavefield": lambda name: mo.full_wavefield(gappy.to_device(name), direct, 10).g_minus,
        "reconstruct": lambda name: mo.reconstruct(gappy.to_device(name)).data,
        "standard, redatum": lambda name: (
            mo.redatum(mo.standard(complete.to_device(name), direct, 12)).data
        ),
    }


def at_the_papers_size() -> dict[str, Job]:
    scheme, iterations, density = paper_size.EXAMPLES["second"]
    earth = Layered(paper_size.INTERFACES, paper_size.VELOCITY, density)
    survey = earth.survey(*paper_size.GRID).masked(live_pattern(len(paper_size.X), 0.5))
    direct = earth.direct_arrival(*paper_size.GRID, depth=paper_size.DEPTH)
    return {
        "full_wavefield": lambda name: scheme(survey.to_device(name), direct, iterations).g_minus
    }


def finished(job: Job, device: str) -> Any:
    """Reading one value waits for the device."""
    result = job(device)
    float(result[0, 0, 0])
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore", mo.MarchopsWarning)
    size, *devices = sys.argv[1:]
    for title, job in (on_the_line() if size == "line" else at_the_papers_size()).items():
        reference = None
        for device in devices:
            if device != "cpu":
                finished(job, device)
            result, seconds = timed(finished, job, device)
            result = to_host(result)
            reference = result if reference is None else reference
            difference = np.linalg.norm(result - reference) / np.linalg.norm(reference)
            row(title, device, f"{seconds:.2f} s", f"{difference:.1e}")
