"""The terms of double focusing, matched to the data by local filters."""

from dataclasses import replace
from functools import partial

import numpy as np

from marchops.kernels.blocks import Array, fill
from marchops.operators import Fourier
from marchops.solvers.choice import SolverLike
from marchops.surface.subtraction import Rules, Trust

# These terms are nearly right, and a target's primaries often lie along its multiples. So only what
# is within a third of silence pulls at the filters.
FIRM = Trust(silent=0.3, sharpness=2.5, least_hold=0.15, ridge=1, usual_misfit=0)


def matched(
    fourier: Fourier, total: Array, terms: list[Array], frequency: float, solver: SolverLike
) -> Array:
    """The spectra ``total``, in which each of ``terms`` has gone through local filters.

    Each source's gather has its own. ``frequency`` is the wavelet's centre.
    """
    period, receivers = 1 / (frequency * fourier.band.dt), fourier.dims[1]
    rules = Rules.of(
        period, patch=(1, 2 * receivers, round(8 * period)), length=round(period), solver=solver
    )
    rules = replace(rules, trust=FIRM)
    traces = [fourier.H @ each for each in (total, *terms)]
    change = partial(_change, rules)
    found = fill(change, *traces, shape=fourier.dims, dtype=traces[0].dtype, axis=2, order="F")
    return total + fourier @ found


def _change(rules: Rules, out: np.ndarray, total: np.ndarray, *terms: np.ndarray) -> None:
    for source in range(total.shape[2]):
        models = -np.array([[each[..., source].T for each in terms]])
        size = float(np.abs(models).max())
        model = models.sum(axis=1)
        data = total[..., source].T + model
        change = model - size * rules.local(data / size, models / size) if size else model
        out[..., source] = change[0].T
