"""Marchenko multiple elimination."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.checks.diagnosis import warn_of_aliasing
from marchops.checks.timing import warn_of_timing
from marchops.checks.verdicts import cause_of_divergence, warn_of_survey
from marchops.core.errors import InputError, require_count, warn
from marchops.core.memory import Bytes
from marchops.data import Primaries, Survey
from marchops.data.devices import in_numpy
from marchops.data.response import masked_kernel
from marchops.kernels.blocks import gathers_of, require_room
from marchops.operators import Band, Fourier, WaveletFilter
from marchops.schemes.running.history import DIVERGES
from marchops.schemes.setup.settings import precision
from marchops.schemes.setup.wavelet import WaveletLike, choose_wavelet
from marchops.schemes.surface_equations import Surface
from marchops.schemes.sweep import STRIDE, Sweep

SILENT = 1e-4  # Of the shots' energy. The multiples of what is left out are smaller by that share.


@in_numpy
def eliminate_multiples(
    survey: Survey,
    shots: ArrayLike | None = None,
    iterations: int = 2,
    *,
    compensate: bool = False,
    wavelet: WaveletLike = None,
    band: tuple[float, float] | None = None,
    window_offset: float | None = None,
    taper: float | None = None,
    dtype: DTypeLike = "float32",
    progress: bool | None = None,
    memory_limit: Bytes = None,
) -> Primaries:
    """Primaries at the surface, with no velocity model.

    The Marchenko equations are solved under a window that ends at each output time in turn.
    Each step starts from the last one's solution, and advances 0.6 of the window's offset.

    Parameters
    ----------
    survey : Survey
        Without dead traces.
    shots : int or array of int, optional
        Station indices of the shots to process. The default is every live one.
    iterations : int
        A step. Each is a convolution and a correlation with R.
    compensate : bool
        Also undo the transmission losses.
    wavelet, band, window_offset, taper, dtype, progress, memory_limit
        As in :func:`standard`.

    Returns
    -------
    Primaries

    Notes
    -----
    For a shot d, the primary at time t is that sample of u = d + R θ R* θ u. The window θ runs
    from ε to t − ε, or with ``compensate`` to t + ε.

    References
    ----------
    Zhang & Staring (2018), Journal of Applied Geophysics 159, 429; Zhang et al. (2019),
    Geophysics 84, Q27.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> eliminate_multiples(example_line(stations=21, samples=96)[0], shots=[10])
    Primaries(1 shots, 21 receivers, 96 samples of 8 ms, with transmission losses)
    """
    shots, dtype = _chosen(survey, shots), precision(dtype)
    require_count("iterations", iterations)
    pulse = choose_wavelet(survey, None, wavelet, band)
    offset, taper = pulse.window(window_offset, taper)
    surface = Surface(survey, shots, pulse, offset, taper, dtype)
    dt, samples, stations = survey.dt, len(survey.t), len(survey.x)
    kept = surface.band(samples, samples)
    size = 9 * len(kept) * stations * len(shots) * dtype.itemsize
    size += survey.response.kernel_bytes(kept, dtype)
    ways_out = "process fewer shots at a time"
    require_room(survey.data, size, "Multiple elimination", ways_out, memory_limit)
    warn_of_survey(survey)
    warn_of_aliasing(survey, pulse.high)
    warn_of_timing(survey)

    recorded = _recorded(surface, kept)
    stride = max(STRIDE * offset, dt)
    # With the output time inside the window, its primary comes without transmission losses.
    lag = (offset + stride / 2) * (-1 if compensate else 1)
    times = np.arange(0, samples * dt + stride / 2, stride)
    first = np.searchsorted(times, _onset(recorded) * dt + lag - taper / 2)
    times = times[min(first, len(times) - 1) :]
    sweep = Sweep(surface, times, stride, lag)
    multiples, updates = sweep.multiples(iterations, progress, limit=10), sweep.updates
    if not updates[-1] <= 10:
        cause = cause_of_divergence(survey, pulse.high)
        raise InputError(f"{DIVERGES} from {times[len(updates) - 1]:.3g} s on. {cause}")
    primaries = recorded - multiples
    if max(updates) > 0.2:
        # An update as large as the shot itself is no multiple.
        fault = DIVERGES if max(updates) > 1 else "The series has not converged"
        cause = cause_of_divergence(survey, pulse.high)
        warn(f"{fault}: its update reaches {max(updates):.2g}. {cause}")
    settings = {"compensate": bool(compensate), "iterations": iterations, "wavelet": pulse.record}
    settings |= {"band": list(pulse.limits), "window_offset": offset, "taper": taper}
    settings |= {"shots": shots.tolist(), "dtype": np.finfo(dtype).dtype.name}
    geometry = dt, survey.source_x[shots], survey.x
    found = Primaries(
        primaries.T, recorded.T, *geometry, np.array(updates), settings, survey.origin, survey.frame
    )
    if survey.source_y is not None:
        found.source_y, found.y = survey.source_y[shots], survey.y
    return found


def _recorded(surface: Surface, band: Band) -> np.ndarray:
    """The shots under the wavelet, as (time, receiver, shot) traces."""
    survey, shots, dtype = surface.survey, surface.shots, surface.dtype
    gathers = gathers_of(survey.data, shots)
    spectra = masked_kernel(gathers, survey.live_traces[shots], band, 1, dtype)
    gain = surface.pulse.unit_peak(band) * band.weights
    F = Fourier((len(survey.t), len(survey.x), len(shots)), band, dtype=dtype)
    return np.asarray(F.H @ WaveletFilter(spectra.shape, gain, dtype=dtype) @ spectra)


def _onset(recorded: np.ndarray) -> int:
    """The first sample that is not silent. A window that ends before it predicts nothing."""
    energy = np.cumsum(np.einsum("trs,trs->t", recorded, recorded), dtype=float)
    return int(np.argmax(energy > SILENT * energy[-1]))


def _chosen(survey: Survey, shots: ArrayLike | None) -> np.ndarray:
    if not isinstance(survey, Survey):
        raise InputError(f"Got a {type(survey).__name__}: give a Survey.")
    live = np.flatnonzero(survey.live_sources)
    chosen = live if shots is None else np.atleast_1d(shots)
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or not np.isin(chosen, live).all():
        raise InputError(
            f"Not all of the chosen shots are live ones among the {len(survey.x)} stations: "
            "choose others, or reconstruct the survey first."
        )
    return chosen
