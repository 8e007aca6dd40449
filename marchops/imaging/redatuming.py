"""The reflection response at the focal level."""

import numpy as np

from marchops.blocks import Array
from marchops.data import Survey, Wavefields
from marchops.data.checks import spacing
from marchops.errors import InputError, warn
from marchops.operators import MDC, Fourier, WaveletFilter
from marchops.schemes.settings import LEAST_FOCAL_POINTS
from marchops.solvers import Inverse
from marchops.solvers.inverse import SolverLike

WEAK = 0.05  # Where the wavelet is below this share of its peak, the window's leakage dominates.


def redatum(fields: Wavefields, *, solver: SolverLike = None, damping: float = 0.03) -> Survey:
    """Deconvolve G⁻ by G⁺: the response of the medium below the focal level, as if alone.

    Parameters
    ----------
    fields : Wavefields
        For a regular line of focal points.
    solver : Solver or callable, optional
        The default is ``LSQR()``.
    damping : float
        As a fraction of each frequency's largest singular value of G⁺.

    Returns
    -------
    Survey
        With a source and a receiver at each focal point, and no wavelet. It holds the dips that
        reach the surface, and the times up to the record's length less twice the travel time.

    Examples
    --------
    >>> import marchops as mo
    >>> redatum(mo.standard(*mo.modelling.example_line(stations=21)))
    Survey(21 stations 20 m apart at 500 m depth, 192 samples of 8 ms, live: 21 sources, ...)
    """
    spectra, band, count = deconvolved(fields, solver, damping), fields.band, len(fields.focal_x)
    amplitude = np.abs(fields.wavelet) / np.abs(fields.wavelet).max()
    gain = amplitude**2 / (amplitude**2 + WEAK**2) * band.weights / band.dt
    flat = WaveletFilter(spectra.shape, gain / abs(spacing(fields.focal_x)), dtype=spectra.dtype)
    data = Fourier((fields.samples, count, count), band, dtype=spectra.dtype).H @ flat @ spectra
    live = np.ones((count, count), bool)
    deep = Survey(data.T, band.dt, fields.focal_x, live_traces=live, depth=fields.depth)
    deep.origin = fields.origin
    return deep


def deconvolved(fields: Wavefields, solver: SolverLike, damping: float) -> Array:
    """The X that solves G⁺ X = G⁻, shaped (frequency, focal, focal)."""
    if not isinstance(fields, Wavefields):
        raise InputError(f"Got a {type(fields).__name__}: give the Wavefields of a scheme.")
    count = len(fields.focal_x)
    if count < LEAST_FOCAL_POINTS or np.isnan(spacing(fields.focal_x)):
        raise InputError(
            f"Redatuming needs a regular line of at least {LEAST_FOCAL_POINTS} focal points, and "
            f"these {count} are none: run the scheme with a focal point below every station."
        )
    inverse = Inverse(MDC(fields.spectra["g_plus"], count), solver, damping=damping)
    found = inverse.solve(fields.spectra["g_minus"])
    if found.stopped_short:
        warn(f"The solver stopped short, at residual {found.residual:.2g}: allow more iterations.")
    return found.value
