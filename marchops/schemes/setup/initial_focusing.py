"""The initial focusing function f0, from the direct arrival."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from marchops.core.arrays import conj, dtype_of, swapaxes, times, transpose
from marchops.data import DirectArrival
from marchops.geometry import Layout, fall
from marchops.kernels.blocks import Array, blockwise, take
from marchops.operators import MDC, Band, DipTransform, Fourier
from marchops.operators.base import real_type
from marchops.operators.fourier import GATHERS_A_BLOCK
from marchops.psf import paper
from marchops.schemes.setup.wavelet import DIRECT_LEVEL, direct_spectrum

END_TAPER = 0.2  # Keeps the ends of the line from diffracting into the plane wave.
BY_GATHERS: dict[str, Any] = {"axis": 2, "least": 2 * GATHERS_A_BLOCK}


@dataclass(frozen=True)
class Reversal:
    """f0 as the time-reversed direct arrival, with a weight a frequency and a gain a trace."""

    traces: Array
    band: Band
    weights: np.ndarray
    gain: np.ndarray

    def of(self, spectra: Array) -> Array:
        """From the spectra of the traces, which it overwrites."""
        reverse = partial(_reversed, self.weights)
        return blockwise(reverse, spectra, self.gain[None], overwrite_first=True, **BY_GATHERS)

    @property
    def by_gathers(self) -> tuple[Array, np.ndarray]:
        """The arrays of which :meth:`block` takes any few gathers, so that f0 need not be held."""
        return self.traces, self.gain[None]

    def block(self, traces: Array, gain: np.ndarray) -> Array:
        f0 = Fourier(traces.shape, self.band, dtype=self.weights.dtype) @ traces
        return _reversed(self.weights, f0, gain)


def direct_spectra(
    direct: DirectArrival, stations: Layout, band: Band, dtype: np.dtype
) -> tuple[Array, np.ndarray]:
    """Gdᵀ, (frequency, surface, focal), and the factors that free it of units and wavelet.

    With those, (frequency, 1, 1), a vertical plane wave passes from the surface with unit gain.
    """
    apexes = np.asarray(direct.traveltime)[direct.points.spread()].argmin(axis=1)
    scale = plane_wave_scale(direct, _around_apexes(stations, apexes), band, dtype)
    traces = transpose(direct.data)
    return Fourier(traces.shape, band, dtype=dtype) @ traces, scale


def plane_wave_scale(
    direct: DirectArrival, weights: np.ndarray, band: Band, dtype: np.dtype
) -> np.ndarray:
    """Those factors, from a few arrivals that are summed under (station, arrival) ``weights``."""
    amplitude = np.interp(band.f, *direct_spectrum(direct))
    amplitude = np.maximum(amplitude, DIRECT_LEVEL / 3 * amplitude.max())
    traces = take(direct.data, direct.points.spread()).T
    spectra = np.asarray(Fourier(traces.shape, band, dtype=dtype) @ traces)
    plane_wave = np.sum(weights * spectra, axis=1, dtype=complex) / band.weights[:, None]
    gain = np.median(np.abs(plane_wave) / amplitude[:, None])
    return (1 / (gain * amplitude * band.weights)).astype(real_type(dtype))[:, None, None]


def _around_apexes(stations: Layout, apexes: np.ndarray) -> np.ndarray:
    """(station, arrival) weights of a sum over the stations, which fade out towards the ends.

    An arrival is about symmetric, so its long side stands in for what its short side lacks.
    """
    centre = stations.index[apexes]
    away, rooms = stations.index[:, None] - centre, (centre, np.array(stations.shape) - 1 - centre)
    short, long = (
        fall(np.abs(away) / end(*rooms).clip(0.5), 1 - END_TAPER, 1)
        for end in (np.minimum, np.maximum)
    )
    on_long_side = (away > 0) == (rooms[1] > rooms[0])
    return np.asarray(np.where(on_long_side, 2 * long - short, short).prod(axis=2))


def invert_direct(
    transposed: Array, f: np.ndarray, wavelet: np.ndarray, points: Layout, dips: Any, settings: Any
) -> Array:
    """Solve Gd f0 = B, where B is an identity limited to ``wavelet`` and to ``dips``."""
    solver, damping = settings.solver, settings.direct_damping
    dtype = dtype_of(transposed)

    def solve(block: Array, f: np.ndarray, w: np.ndarray) -> Array:
        B = DipTransform(block.shape, f, points, dips, axis=2, dtype=dtype)
        Gd, delta = MDC(swapaxes(B.project(block))), MDC(times(B.identity(block), w[:, None, None]))
        return B.H @ MDC.of(paper.initial(Gd, delta, solver, damping)).kernel

    return blockwise(solve, transposed, f, wavelet.astype(dtype))


def _reversed(weights: np.ndarray, spectra: Array, gain: np.ndarray) -> Array:
    return times(times(conj(spectra), weights), gain)
