"""The terms of the series, matched to the data: first by one scale, then by local filters.

A multiple that has been cancelled leaves silence. Least energy alone would also turn a multiple
against the primary that it lies on, so here only what can be silenced counts.
"""

from collections.abc import Iterable
from functools import partial
from itertools import islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.signal import windows

from marchops.checks.gain import TOO_STRONG, largest_gain
from marchops.core.errors import warn
from marchops.kernels.blocks import Array, fill
from marchops.operators import MDC, Fourier
from marchops.schemes import Problem
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike

ORDERS = 6  # As in the twelve iterations of the standard scheme.
BEAMS, BEAM_WIDTH = 25, 0.5  # In wavelengths along the level, of the steepest wave.
SCALES = np.geomspace(1 / 3, 3, 441)  # A step is 0.5%, and 1 is among them.
# A sample counts as silenced within this share of what it was, and its growth costs so much beside
# that. Without the second, 2 of 120 random earths got a wrong factor for a right R.
SILENT, GROWTH = 0.3, 0.3
HOLD = 0.04  # The cost of the squared logarithm of the factor. Without it, that is 0.5% too high.
DOUBT = 0.08  # A smaller error of scale is left to the filters, and gets no warning.
LEAST_GAIN = 0.02  # Without strong multiples, chance silences about a hundredth of the samples.
# A multiple that lies on other events can feign a gain below this, though only for a factor that
# the scale's own check could not tell from 1. Without the limit, 4 of those earths did.
CLEAR = 0.08
TAPS, PATCH = 5, 8  # The filters' samples; and their patches' length, in periods.
# What a filter's change costs, beside the misfit in units of the predicted multiple. A multiple
# alone has a weight of 1 / SILENT² against it, and one on a primary of its own size about SILENT⁴.
TRUST = 0.3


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
    powers = scales[:, None, None] ** (2 * np.add.outer(*[np.arange(ORDERS)] * 2))
    before = np.abs(traces[0, 0]).clip(1e-300)
    left = np.abs(np.tensordot(powers, traces, 2)) / before
    costs = GROWTH * np.sqrt(left) - np.exp(-((left / SILENT) ** 2))
    costs = np.average(costs, (1, 2), np.sqrt(before)) + HOLD * np.log(scales) ** 2
    best = float(scales[costs.argmin()].round(3))
    return _if_trusted(best, np.interp(1, scales, costs, right=np.inf) - costs.min())


def _if_trusted(scale: float, gained: float) -> float:
    """Or else 1. ``gained`` is the share of the samples that the scale silences and 1 does not."""
    if abs(np.log(scale)) <= DOUBT or gained <= LEAST_GAIN:
        return 1.0
    if gained >= CLEAR:
        return scale
    taken = not 1 / TOO_STRONG < scale < TOO_STRONG
    warn(
        f"Few multiples stand clear of the primaries. They suggest R times {scale:.2f}, which may "
        f"be a quarter off, and was {'' if taken else 'not '}applied. If you know the scale, use "
        "survey.scaled (--scale) and adaptive=False (--double-focus plain)."
    )
    return scale if taken else 1.0


def matched(
    fourier: Fourier, total: Array, terms: list[Array], frequency: float, solver: SolverLike
) -> Array:
    """The spectra ``total``, in which each of ``terms`` has gone through local filters.

    Each source's gather has its own, in overlapping patches of time. ``frequency`` is the
    wavelet's centre.
    """
    samples = 1 / (frequency * fourier.band.dt)
    step, half = max(1, round(samples / 6)), max(2, round(PATCH * samples / 2))
    traces = [fourier.H @ each for each in (total, *terms)]
    change = partial(_change, step, half, solver)
    found = fill(change, *traces, shape=fourier.dims, dtype=traces[0].dtype, axis=2, order="F")
    return total + fourier @ found


def _change(
    step: int, half: int, solver: SolverLike, out: np.ndarray, total: np.ndarray, *terms: np.ndarray
) -> None:
    """In each patch, the small filters c for which total + terms ∗ c is silent where it can be."""
    count, reach = -(-len(total) // half) + 1, step * (TAPS // 2)
    fade = np.sqrt(windows.hann(2 * half, sym=False)).astype(out.dtype)[:, None]

    def patches(gather: np.ndarray, shift: int = 0, fade: Array = fade) -> np.ndarray:
        padded = np.pad(gather, ((half + reach + shift, 2 * half + 2 * reach), (0, 0)))[reach:]
        cut = sliding_window_view(padded, 2 * half, axis=0)[::half][:count].swapaxes(1, 2)
        return (cut * fade).reshape(count, -1)

    for source in range(total.shape[2]):
        gather, *own = (each[..., source] for each in (total, *terms))
        size = float(np.abs(sum(own)).max()) or 1.0
        left, predicted = (
            patches(gaussian_filter1d((each / size) ** 2, 2 * step, axis=0), fade=1)
            for each in (gather, sum(own))
        )
        silence = SILENT**2 * predicted / (SILENT**2 * predicted + left + 1e-12)
        weights = silence**1.5 / (SILENT * size * (predicted + 1e-12) ** 0.25)
        shifts = range(-reach, reach + 1, step)
        columns = np.stack([patches(each, by) for each in own for by in shifts], 1)
        hold = np.sqrt(TRUST * np.sqrt(predicted).sum(axis=1) / 2)[:, None, None]
        rows = [columns * weights[:, None], hold * np.eye(columns.shape[1], dtype=out.dtype)]
        wanted = np.pad(-patches(gather) * weights, ((0, 0), (0, columns.shape[1])))[..., None]
        A = MDC(np.concatenate(rows, axis=2).swapaxes(1, 2))
        filters = Inverse(A, solver, name="matching") @ wanted
        change = (filters.swapaxes(1, 2) @ columns).reshape(count, 2 * half, -1) * fade
        joined = change[1:, :half] + change[:-1, half:]
        out[..., source] = joined.reshape(-1, total.shape[1])[: len(total)]
