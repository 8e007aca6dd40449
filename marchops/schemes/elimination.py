"""Marchenko multiple elimination."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from marchops.checks.diagnosis import warn_of_aliasing
from marchops.checks.gaps import warn_of_gaps
from marchops.checks.timing import warn_of_timing
from marchops.checks.verdicts import cause_of_divergence, warn_of_survey
from marchops.core.errors import InputError, require_count, warn
from marchops.core.memory import Bytes
from marchops.core.progress import track
from marchops.data import Primaries, Survey
from marchops.data.live_kernel import LiveKernel
from marchops.data.response import masked_kernel
from marchops.kernels.blocks import add, gathers_of, norm, require_room
from marchops.kernels.workers import held
from marchops.operators import Band, Fourier, TimeReversal, WaveletFilter, Window
from marchops.schemes.running.history import DIVERGES
from marchops.schemes.setup.settings import precision
from marchops.schemes.setup.wavelet import WaveletLike, choose_wavelet
from marchops.solvers.report import gathered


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
    Each step starts from the last one's solution, and advances half of the window's offset.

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
    survey.stations.require_line("eliminate_multiples")
    require_count("iterations", iterations)
    pulse = choose_wavelet(survey, None, wavelet, band)
    offset, taper = pulse.window(window_offset, taper)
    dt, samples, stations = survey.dt, len(survey.t), len(survey.x)
    nfft = fft.next_fast_len(2 * samples + int(4 * (offset + taper) / dt), real=True)
    # On twice the record's length, only the last wavelet of R times the last of a field wraps.
    if (own := survey.response.band) and own.nfft >= 2 * samples:
        nfft = own.nfft
    kept = Band.between(pulse.low, pulse.high, dt=dt, nfft=nfft)
    size = 9 * len(kept) * stations * len(shots) * dtype.itemsize
    size += survey.response.kernel_bytes(kept, dtype)
    ways_out = "process fewer shots at a time"
    require_room(survey.data, size, "Multiple elimination", ways_out, memory_limit)
    warn_of_gaps(survey)
    warn_of_survey(survey)
    warn_of_aliasing(survey, pulse.high)
    warn_of_timing(survey)

    R = LiveKernel.of(survey, kept, dtype).operator(len(shots))
    reverse, F = (
        TimeReversal(R.dims, dtype=dtype),
        Fourier((samples, *R.dims[1:]), kept, dtype=dtype),
    )
    gathers = gathers_of(survey.data, shots)
    shot = masked_kernel(gathers, survey.live_traces[shots], kept, 1, dtype)
    shot = held(WaveletFilter(R.dims, pulse.unit_peak(kept) * kept.weights, dtype=dtype) @ shot)
    recorded, up, updates, scale = np.asarray(F.H @ shot), shot, [], norm(shot)
    primaries, stride = np.empty_like(recorded), max(1, round(offset / dt / 2))
    for first in track(range(0, samples, stride), "times", progress):
        # With the output time inside the window, its primary comes without transmission losses.
        stop = (first + stride - 1) * dt + offset if compensate else first * dt - offset
        theta = Window(kept, np.full(R.dims[1:], stop), start=offset, taper=taper, dtype=dtype)
        with gathered(eager=False):
            for _ in range(iterations):
                down = theta @ reverse @ R @ reverse @ theta @ up
                old, up = up, add(R @ down, shot)
        updates.append(norm(up, minus=old) / scale)
        if not updates[-1] < 10:
            cause = cause_of_divergence(survey, pulse.high)
            raise InputError(f"{DIVERGES} from {first * dt:.3g} s on. {cause}")
        primaries[first : first + stride] = F.samples(up, slice(first, first + stride))
    if max(updates) > 0.2:
        # An update as large as the shot itself is no multiple.
        fault = DIVERGES if max(updates) > 1 else "The series has not converged"
        cause = cause_of_divergence(survey, pulse.high)
        warn(f"{fault}: its update reaches {max(updates):.2g}. {cause}")
    settings = {"compensate": bool(compensate), "iterations": iterations, "wavelet": pulse.record}
    settings |= {"band": list(pulse.limits), "window_offset": offset, "taper": taper}
    settings |= {"shots": shots.tolist(), "dtype": np.finfo(dtype).dtype.name}
    geometry = dt, survey.source_x[shots], survey.x
    return Primaries(primaries.T, recorded.T, *geometry, np.array(updates), settings, survey.origin)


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
