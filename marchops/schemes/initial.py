"""The initial focusing function f0, from the direct arrival."""

import numpy as np
from scipy.signal.windows import tukey

from marchops.blocks import Array, fill, take
from marchops.data import DirectArrival
from marchops.data.spectrum import spread
from marchops.operators import MDC, Band, DipTransform, Fourier
from marchops.operators.base import real_type
from marchops.schemes.settings import DIRECT_LEVEL, direct_spectrum
from marchops.solvers import Inverse, Report, Solver


def direct_spectra(direct: DirectArrival, band: Band, dtype: np.dtype) -> Array:
    """Gdᵀ, (frequency, surface, focal), free of its units and its wavelet's amplitude.

    It is scaled so that a vertical plane wave passes from the surface with unit gain.
    """
    amplitude = np.interp(band.f, *direct_spectrum(direct))
    amplitude = np.maximum(amplitude, DIRECT_LEVEL / 3 * amplitude.max())
    traces = direct.data.T
    spectra = Fourier(traces.shape, band, dtype=dtype) @ traces
    gathers = take(spectra, spread(np.ones(len(direct.x), bool)), axis=2).astype(complex)
    plane_wave = tukey(gathers.shape[1], 0.2) @ gathers / band.weights[:, None]
    gain = np.median(np.abs(plane_wave) / amplitude[:, None])
    spectra *= (1 / (gain * amplitude * band.weights)).astype(real_type(dtype))[:, None, None]
    return spectra


def invert_direct(
    transposed: Array,
    band: Band,
    wavelet: np.ndarray,
    focal_dx: float,
    dips: tuple[float, float],
    solver: Solver,
    damping: float,
    reports: list[Report],
) -> Array:
    """Solve Gd f0 = B, where B is an identity limited to ``wavelet`` and to ``dips``."""

    def solve(out: np.ndarray, block: np.ndarray, f: np.ndarray, w: np.ndarray) -> Report | None:
        B = DipTransform(block.shape, f, focal_dx, dips, axis=2, dtype=block.dtype)
        inverse = Inverse(MDC(B.project(block).swapaxes(1, 2), B.dimsd[2]), solver, damping=damping)
        out[...] = B.H @ (inverse @ B.identity() * w[:, None, None])
        return inverse.report

    shape, dtype = transposed.shape, transposed.dtype
    wavelet = wavelet.astype(dtype)
    return fill(solve, transposed, band.f, wavelet, shape=shape, dtype=dtype, reports=reports)
