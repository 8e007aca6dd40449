"""The error estimate of a reconstruction, over its true error, on 81 stations of four lines."""

import warnings
from collections.abc import Iterator

import numpy as np
from common import SHARED, row

import marchops as mo
from marchops.modelling import example_line, live_pattern

LINES = "syncline/line.npz", "marine/shelf.npz", "gathers/pylops_example.npz"
PATTERNS = [("regular", 0), *((kind, s) for kind in ("random", "gaps", "clusters") for s in (8, 9))]


def surveys() -> Iterator[mo.Survey]:
    yield example_line(81, 128)[0]
    for line in (np.load(SHARED / name) for name in LINES if SHARED.is_dir()):
        middle = slice(len(line["x"]) // 2 - 40, len(line["x"]) // 2 + 41)
        data = line["reflection"][middle, middle, :200].astype("f4")
        yield mo.Survey(data, float(line["dt"]), line["x"][middle])


def ratio(complete: mo.Survey, live: np.ndarray) -> float:
    survey = complete.masked(live)
    error = np.linalg.norm(mo.reconstruct(survey).data - complete.data)
    return mo.estimate_error(survey).error * np.linalg.norm(complete.data) / error


if __name__ == "__main__":
    warnings.simplefilter("ignore", mo.MarchopsWarning)
    row("Dead shots", "Lowest", "Median", "Highest")
    for dead in (0.5, 0.75, 0.8):
        patterns = [live_pattern(81, dead, kind, seed=seed) for kind, seed in PATTERNS]
        ratios = [ratio(complete, live) for complete in surveys() for live in patterns]
        row(f"{dead:.0%}", *(f"{each:.2f}" for each in np.quantile(ratios, (0, 0.5, 1))))
