"""The reflection response at the focal level."""

import numpy as np

from marchops.data import Survey, Wavefields
from marchops.errors import InputError
from marchops.geometry import Layout
from marchops.kernels.blocks import Array
from marchops.operators import MDC, DipFilter, Fourier, WaveletFilter
from marchops.progress import meanwhile
from marchops.schemes.defaults import LEAST_FOCAL_POINTS
from marchops.solvers import Inverse
from marchops.solvers.choice import SolverLike
from marchops.solvers.report import watched, with_misfits

DIPS = (0.65, 0.85)  # Of the steepest slope of td, which only the ends of the line see.
WEAK = 0.05  # Where the wavelet is below this share of its peak, the window's leakage dominates.


def redatum(
    fields: Wavefields,
    *,
    solver: SolverLike = None,
    damping: float = 0.03,
    dips: tuple[float, float] | None = None,
    progress: bool | None = None,
) -> Survey:
    """Deconvolve G⁻ by G⁺: the response of the medium below the focal level, as if alone.

    Parameters
    ----------
    fields : Wavefields
        For a regular line, or plane, of focal points.
    solver : Solver or callable, optional
        The default is ``LSQR()``.
    damping : float
        As a fraction of each frequency's largest singular value of G⁺.
    dips : (float, float), optional
        Slownesses, in s/m, between which steep events are tapered away along sources and
        receivers. The default is 0.65 to 0.85 of the steepest slope of the travel times, beyond
        which the surface sees little.
    progress : bool, optional

    Returns
    -------
    Survey
        With a source and a receiver at each focal point, and no wavelet. It holds the dips that
        reach the surface, and the times up to the record's length less twice the travel time.

    Notes
    -----
    G⁻ = G⁺ R_A, in damped least squares for each frequency.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equation 28.

    Examples
    --------
    >>> import marchops as mo
    >>> redatum(mo.standard(*mo.modelling.example_line(stations=21)))
    Survey(21 stations 20 m apart at 500 m depth, 192 samples of 8 ms, live: 21 sources, ...)
    """
    with watched() as reports, meanwhile("redatuming", progress):
        spectra = deconvolved(fields, solver, damping, dips)
    band, count = fields.band, len(fields.focal_x)
    amplitude = np.abs(fields.wavelet) / np.abs(fields.wavelet).max()
    gain = amplitude**2 / (amplitude**2 + WEAK**2) * band.weights / band.dt
    flat = WaveletFilter(spectra.shape, gain / fields.points.cell, dtype=spectra.dtype)
    data = Fourier((fields.samples, count, count), band, dtype=spectra.dtype).H @ flat @ spectra
    live = np.ones((count, count), bool)
    deep = Survey(
        data.T, band.dt, fields.focal_x, live_traces=live, depth=fields.depth, y=fields.focal_y
    )
    deep.origin, deep.misfits = fields.origin, with_misfits({}, reports)
    deep.frame = fields.frame
    return deep


def deconvolved(
    fields: Wavefields, solver: SolverLike, damping: float, dips: tuple[float, float] | None
) -> Array:
    """The X that solves G⁺ X = G⁻, shaped (frequency, focal, focal)."""
    if not isinstance(fields, Wavefields):
        raise InputError(f"Got a {type(fields).__name__}: give the Wavefields of a scheme.")
    require_regular(fields.points)
    count = len(fields.focal_x)
    inverse = Inverse(
        MDC(fields.spectra["g_plus"], count), solver, damping=damping, name="redatuming"
    )
    return within_dips(inverse @ fields.spectra["g_minus"], fields, dips)


def within_dips(response: Array, fields: Wavefields, dips: tuple[float, float] | None) -> Array:
    """A (frequency, focal, focal) response without its steep events."""
    points = fields.points
    if dips is None:
        slowness = points.steepest_slope(fields.window_edge)
        dips = DIPS[0] * slowness, DIPS[1] * slowness
    for axis in (1, 2):
        gentle = DipFilter(
            response.shape, fields.band.f, points, dips, axis=axis, dtype=response.dtype
        )
        response = gentle @ response
    return response


def require_regular(points: Layout) -> None:
    if not points.regular or min(points.shape) < LEAST_FOCAL_POINTS:
        raise InputError(
            f"Deconvolving needs a regular {points.noun} of at least {LEAST_FOCAL_POINTS} focal "
            f"points a side, and these {len(points)} are none: use one below every station."
        )
