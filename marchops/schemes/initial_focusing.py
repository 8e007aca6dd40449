"""The initial focusing function f0, from the direct arrival."""

from typing import Any

import numpy as np

from marchops.data import DirectArrival
from marchops.geometry import Layout
from marchops.kernels.blocks import Array, fill, take
from marchops.operators import MDC, Band, DipTransform, Fourier
from marchops.operators.base import real_type
from marchops.schemes import paper
from marchops.schemes.wavelet import DIRECT_LEVEL, direct_spectrum

END_TAPER = 0.2  # Keeps the ends of the line from diffracting into the plane wave.


def direct_spectra(direct: DirectArrival, stations: Layout, band: Band, dtype: np.dtype) -> Array:
    """Gdᵀ, (frequency, surface, focal), free of its units and its wavelet's amplitude.

    It is scaled so that a vertical plane wave passes from the surface with unit gain.
    """
    amplitude = np.interp(band.f, *direct_spectrum(direct))
    amplitude = np.maximum(amplitude, DIRECT_LEVEL / 3 * amplitude.max())
    traces = direct.data.T
    spectra = Fourier(traces.shape, band, dtype=dtype) @ traces
    gathers = take(spectra, direct.points.spread(), axis=2).astype(complex)
    plane_wave = stations.taper(END_TAPER) @ gathers / band.weights[:, None]
    gain = np.median(np.abs(plane_wave) / amplitude[:, None])
    spectra *= (1 / (gain * amplitude * band.weights)).astype(real_type(dtype))[:, None, None]
    return spectra


def invert_direct(
    transposed: Array, f: np.ndarray, wavelet: np.ndarray, points: Layout, dips: Any, settings: Any
) -> Array:
    """Solve Gd f0 = B, where B is an identity limited to ``wavelet`` and to ``dips``."""
    solver, damping = settings.solver, settings.direct_damping

    def solve(out: np.ndarray, block: np.ndarray, f: np.ndarray, w: np.ndarray) -> None:
        B = DipTransform(block.shape, f, points, dips, axis=2, dtype=block.dtype)
        Gd, delta = MDC(B.project(block).swapaxes(1, 2)), MDC(B.identity() * w[:, None, None])
        out[...] = B.H @ MDC.of(paper.initial(Gd, delta, solver, damping)).kernel

    dtype = transposed.dtype
    return fill(solve, transposed, f, wavelet.astype(dtype), shape=transposed.shape, dtype=dtype)
