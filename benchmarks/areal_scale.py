"""Compression, and the standard scheme for 100 focal points, as the side grows.

python benchmarks/areal_scale.py SIDE ...

The shots of 81 × 81 stations take 28 GB of temporary disk space.
"""

import sys

import numpy as np
from areas import CACHE, Earth, afresh, direct_of, patch, scored, survey_of
from common import peak_memory, row, timed

import marchops as mo
from marchops.operators import MDC

FREQUENCIES = 82  # Of the dense spectra in the shared README: 256 samples, up to 40 Hz.
LARGEST_DENSE = 49


def compressed(earth: Earth) -> tuple:
    with peak_memory() as peak:
        small, seconds = timed(mo.compress, survey_of(earth))
    small.save(CACHE / "small.npz")
    return small.nbytes / 1e9, seconds, peak[0]


def standard(earth: Earth, dense: bool) -> tuple:
    survey = survey_of(earth) if dense else mo.load(CACHE / "small.npz")
    direct = direct_of(earth, patch())
    with peak_memory() as peak:
        scheme, setting_up = timed(mo.schemes.Scheme, survey, direct)
        fields, seconds = timed(scheme.run)
        g_minus = fields.g_minus
    R = MDC(scheme.reflection.kernel, 3)
    product = min(timed(R.dot, np.ones(R.dims, R.dtype))[1] for _ in range(3))
    return g_minus, setting_up + seconds, peak[0], product, scored(fields, earth)


if __name__ == "__main__":
    row("Side", "R", "GB", "Seconds", "Peak GB", "Product of 3, s", "Whole / coda", "Change of G⁻")
    for side in map(int, sys.argv[1:]):
        survey_of(earth := Earth(side))
        size, *costs = afresh(compressed, earth)
        row(side, "Compressing", size, *costs)
        ours, *costs = afresh(standard, earth, False)
        row(side, "Compressed", size, *costs)
        if side <= LARGEST_DENSE:
            theirs, *costs = afresh(standard, earth, True)
            change = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
            row(side, "Dense", side**4 * FREQUENCIES * 8e-9, *costs, change)
