"""Each method on the exact areal survey: its error, time and memory.

python benchmarks/areal_methods.py SIDE PATTERN [METHOD ...]
"""

import sys
import warnings

import numpy as np
from areas import POINTS, Earth, afresh, direct_of, scored, survey_of
from common import peak_memory, row, timed

import marchops as mo

PATTERNS = {
    "complete": lambda side: np.ones(side**2, bool),
    "half": lambda side: np.random.default_rng(0).random(side**2) < 0.5,
    "1-in-2": lambda side: np.arange(side**2) // side % 2 == 0,
    "1-in-3": lambda side: np.arange(side**2) // side % 3 == 1,
}
METHODS = {
    "uncorrected": mo.standard,
    "spacings": lambda *inputs: mo.standard(*inputs, weights="spacing"),
    "reconstructed": lambda survey, direct: mo.standard(mo.reconstruct(survey), direct),
    "decomposed": mo.decomposed,
    "full_wavefield": mo.full_wavefield,
    "frozen": lambda *inputs: mo.full_wavefield(*inputs, frozen=True),
}


def measure(earth: Earth, pattern: str, method: str) -> tuple:
    warnings.filterwarnings("ignore", ".*traces are dead")
    survey = survey_of(earth).masked(PATTERNS[pattern](earth.side))
    plane = method in ("decomposed", "full_wavefield", "frozen")
    direct = direct_of(earth, earth.stations[:, :2] if plane else POINTS)
    with peak_memory() as peak:
        fields, seconds = timed(METHODS[method], survey, direct)
    return scored(fields, earth), seconds, peak[0]


if __name__ == "__main__":
    side, pattern, *methods = sys.argv[1:]
    survey_of(earth := Earth(int(side)))
    row("Side", "Shots", "Method", "Whole / coda", "Seconds", "Peak GB")
    for method in methods or METHODS:
        row(side, pattern, method, *afresh(measure, earth, pattern, method))
