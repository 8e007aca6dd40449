"""Plots of point-spread functions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import fft

from marchops.geometry import Area
from marchops.kernels.blocks import take
from marchops.operators import Fourier
from marchops.plotting.canvas import new_axes, plan, section
from marchops.schemes import Scheme

SYMBOLS = {"T": r"$\Gamma_1^+$", "Y1": r"$\Gamma_1^-$", "Y2": r"$\Gamma_2$"}


def psf(
    scheme: Scheme,
    inverse: str = "T",
    focal: int | None = None,
    *,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """One column of a scheme's current PSF, in x-t under the wavelet and in f-k.

    Under an area the second panel is its map at t = 0.

    Parameters
    ----------
    scheme : Scheme
    inverse : {"T", "Y1", "Y2"}
    focal : int, optional
        The column; the middle one by default.
    axes : sequence of Axes, optional

    Returns
    -------
    list of Axes
    """
    scheme.problem.stations.require_extent("A PSF", "plot the wavefields")
    left, right = axes = new_axes(2, axes, (4.6, 3.8), share=False)
    problem, band, points = scheme.problem, scheme.problem.band, scheme.problem.points
    focal = points.middle if focal is None else focal
    column, (row, x) = take(scheme.psf(inverse), [focal], axis=2)[..., 0], points.transect(focal)
    half = min(int(problem.edge.min() / band.dt) + 20, band.nfft // 2 - 1)
    transform = Fourier((2 * half + 1, len(points)), band, origin=half)
    traces = transform.H @ (column * problem.spectrum[:, None])
    section(left, traces.T[row], x, np.arange(-half, half + 1) * band.dt, clip=0.2 * traces.max())
    left.set(ylabel="Time (s)", title=f"{SYMBOLS[inverse]}, iteration {scheme.iteration}")
    if isinstance(points, Area):
        plan(right, points.on_grid(traces[half]), *points.axes, clip=0.2 * traces.max())
        right.set_title("At t = 0")
        return axes
    k = fft.fftshift(fft.fftfreq(4 * len(x), problem.points.step / 1e3))
    amplitude = np.abs(fft.fftshift(fft.fft(column, len(k)), axes=1))
    drawn = section(right, amplitude.T, k, band.f, cmap="viridis", vmin=0)
    right.set(xlabel="Wavenumber (1/km)", ylabel="Frequency (Hz)", title="Its spectrum")
    right.figure.colorbar(drawn, ax=right, label="Gain")
    return axes
