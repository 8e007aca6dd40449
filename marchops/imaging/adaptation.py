"""The terms of double focusing, matched to the data: by one scale, and then by local filters."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from marchops.checks.gain import TOO_STRONG, largest_gain
from marchops.core.errors import warn
from marchops.kernels.blocks import Array, fill
from marchops.operators import Fourier
from marchops.schemes import Problem
from marchops.solvers.choice import SolverLike
from marchops.surface.silence import ORDERS, Scan
from marchops.surface.subtraction import Rules, Trust

BEAMS, BEAM_WIDTH = 25, 0.5  # In wavelengths along the level, of the steepest wave.
SCALES = np.geomspace(1 / 3, 3, 441)  # A step is 0.5%, and 1 is among them.
DOUBT = 0.08  # A smaller error of scale is left to the filters, and gets no warning.
# These terms are nearly right, and a target's primaries often lie along its multiples. So only what
# is within a third of silence pulls at the filters.
FIRM = Trust(silent=0.3, sharpness=2.5, least_hold=0.15, ridge=1, usual_misfit=0)


def matching_scale(problem: Problem, terms: Iterable[tuple[Array, Array]]) -> float:
    """The factor on R that silences the most of the focused vertical beams.

    Term n of f1⁺ and of G⁻ grows as its power 2 n, so one pass gives the result for every factor.
    """
    points = problem.points
    centres, period = points.spread(count=BEAMS), 1 / problem.centre_frequency
    widths = points.distances(centres) * problem.resolved.focal_slowness / (BEAM_WIDTH * period)
    beams = np.exp(-0.5 * widths**2) * points.bell()[centres, None]
    beams = beams.T.astype(problem.dtype)
    sent = [[np.asarray(each @ beams) for each in term] for term in islice(terms, ORDERS)]
    down, green = np.array(sent).swapaxes(0, 1)
    pairs = np.einsum("ifsb,jfsb->ijfb", down, green, optimize=True)
    # Analytic traces, from a wavelet after the level to the last time that the record holds.
    last = problem.samples * problem.band.dt - 2 * np.median(problem.traveltime.min(axis=0))
    t = np.arange(0.6 * period, max(last, 2 * period), period / 4)
    wavelet = np.abs(problem.spectrum).clip(0.05 * np.abs(problem.spectrum).max())
    traces = np.exp(2j * np.pi * np.outer(t, problem.band.f)) / wavelet @ pairs
    scales = SCALES[: max(np.searchsorted(SCALES * largest_gain(problem.survey), TOO_STRONG), 1)]
    by_order = np.zeros((2 * ORDERS - 1, traces[0, 0].size), complex)
    np.add.at(by_order, np.add.outer(*[np.arange(ORDERS)] * 2), traces.reshape(ORDERS, ORDERS, -1))
    return _if_trusted(Scan.of(by_order[0], by_order[1:], scales))


def _if_trusted(scan: Scan) -> float:
    """Its best factor, or else 1."""
    scale = round(scan.best, 3)
    if abs(np.log(scale)) <= DOUBT or not scan.overrules(1):
        return 1.0
    taken = scan.silenced > scan.chance
    if not scan.clear:
        warn(
            "Few multiples stand clear of the primaries. "
            + (
                f"They suggest R times {scale:.2f}, which may be a quarter off, and was applied."
                if taken
                else "They confirm no scale, and R was left as it is."
            )
            + " If you know the scale, use survey.scaled (--scale) and adaptive=False "
            "(--double-focus plain)."
        )
    return scale if taken else 1.0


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
