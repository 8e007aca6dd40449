"""The timing line's standard scheme in each program, for the same work.

All get the band, the window, the wavelet and the start of ``START``, and the same threads. Each
starts from R in the time domain, and returns the four fields in it.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
from common import TIMING_EARTH, timing_line
from pylops.waveeqprocessing import MDC, Marchenko
from pymarchenko.neumarchenko import NeumannMarchenko
from scipy import fft

import marchops as mo
from marchops.kernels.threads import thread_count
from marchops.operators import Window

SURVEY, _, DIRECT, _ = timing_line()
PLAIN = {"initial": "reversed", "upgoing_offset": None}
START = mo.standard(SURVEY, DIRECT, 0, **PLAIN)
FIRST = np.ascontiguousarray(START.g_plus[..., START.t >= 0])
SAMPLES = len(START.t)
SCORED = np.arange(60, 141, 20)  # The focal points whose errors count.
LATEST, CODA = 2.0, 0.08  # In seconds: the end of the comparison, and its start after td.
KEPT = int(START.band.f[-1] * SAMPLES * SURVEY.dt) + 1
SHARED = {
    "dt": SURVEY.dt,
    "dr": SURVEY.dx,
    "toff": START.settings["window_offset"],
    "nsmooth": round(START.settings["taper"] / SURVEY.dt / 2),
    "saveRt": False,
    "nt": len(SURVEY.t),
}


def direct_of(points: np.ndarray) -> mo.DirectArrival:
    return mo.DirectArrival(DIRECT.data[points], DIRECT.dt, DIRECT.x[points], DIRECT.depth)


def ours(direct: mo.DirectArrival, iterations: int, dtype: str) -> mo.Wavefields:
    same = {name: START.settings[name] for name in ("band", "wavelet", "window_offset", "taper")}
    fields = mo.standard(SURVEY, direct, iterations, dtype=dtype, **PLAIN, **same)
    _ = fields.g_minus, fields.g_plus, fields.f1_minus, fields.f1_plus
    return fields


def inversion(direct: mo.DirectArrival, iterations: int, dtype: str) -> SimpleNamespace:
    """``pylops.Marchenko``. Its LSQR works in double precision whatever the ``dtype``."""
    points, threads = _indices(direct), {"workers": thread_count()}
    R = _kernel(dtype, negative_times_first=True) / np.sqrt(SAMPLES, dtype=dtype)
    solver = Marchenko(
        R.transpose(2, 1, 0), fftengine="scipy", kwargs_fft=threads, dtype=dtype, **SHARED
    )
    first, times = FIRST[points].swapaxes(0, 1).astype(dtype), direct.traveltime.T
    options = {"greens": True, "usematmul": True, "iter_lim": iterations}
    if len(points) == 1:
        *_, up, down = solver.apply_onepoint(times[:, 0], G0=first[:, 0], **options)
        return SimpleNamespace(t=START.t, g_minus=up[None], g_plus=down[None])
    *_, up, down = solver.apply_multiplepoints(times, G0=first, **options)
    return SimpleNamespace(t=START.t, g_minus=up.swapaxes(0, 1), g_plus=down.swapaxes(0, 1))


def neumann(
    direct: mo.DirectArrival, iterations: int, dtype: str, helped: bool = True
) -> SimpleNamespace:
    """pymarchenko's series, which takes one focal point at a time, in double precision.

    Unless it is ``helped``, it transforms R itself.
    """
    if helped:
        R = (_kernel(dtype) / np.sqrt(SAMPLES, dtype=dtype)).transpose(2, 1, 0)
    else:
        R = SURVEY.data.astype(dtype)
    solver = NeumannMarchenko(R, nfmax=KEPT, dtype=dtype, **SHARED)
    with fft.set_workers(thread_count()):
        found = [
            solver.apply_onepoint(
                times, G0=first.astype(dtype), greens=True, usematmul=True, n_iter=iterations // 2
            )
            for times, first in zip(direct.traveltime, FIRST[_indices(direct)], strict=True)
        ]
    *_, up, down = map(np.array, zip(*found, strict=True))
    return SimpleNamespace(t=START.t, g_minus=up, g_plus=down)


def series(direct: mo.DirectArrival, iterations: int, dtype: str) -> SimpleNamespace:
    """Our series on PyLops's MDC, for all focal points at once. No package offers it."""
    R = MDC(
        _kernel(dtype) * np.array(SURVEY.dt * SURVEY.dx, dtype),
        SAMPLES,
        len(direct.x),
        twosided=False,
        fftengine="scipy",
        saveGt=False,
        usematmul=True,
        prescaled=True,
        workers=thread_count(),
    )
    points = _indices(direct)
    window = Window(START.t, START.window_edge[points].T, taper=START.settings["taper"])
    theta = window @ np.ones(window.dims, "float32")
    f1_plus = f0 = np.ascontiguousarray(START.f1_plus[points].T, dtype)
    for _ in range(iterations // 2):
        u = R.matvec(f1_plus.ravel()).reshape(f0.shape)
        f1_minus = theta * u
        v = R.matvec(f1_minus[::-1].ravel()).reshape(f0.shape)
        f1_plus = f0 + (theta * v)[::-1]
    return SimpleNamespace(t=START.t, g_minus=(u - f1_minus).T, g_plus=(f1_plus[::-1] - v).T)


@cache
def _exact() -> np.ndarray:
    fields = TIMING_EARTH.wavefields(ours(direct_of(SCORED), 0, "float32"))
    return fields.g_plus + fields.g_minus


def coda_error(fields: SimpleNamespace, direct: mo.DirectArrival) -> float:
    """Of G⁺ + G⁻ at every receiver. All start from the reversed arrival, which keeps its losses.

    So the exact answer gets the one gain for each receiver that makes the direct waves agree.
    """
    known = np.isin(SCORED, _indices(direct))
    own = np.searchsorted(_indices(direct), SCORED[known])
    found, true = fields.g_plus[own] + fields.g_minus[own], _exact()[known]
    late = START.t > direct.traveltime[own, :, None] + CODA
    early, coda = true * ~late, late & (START.t <= LATEST)
    true = true * (np.sum(found * early, 2) / np.sum(early**2, 2))[..., None]
    return float(np.linalg.norm((found - true)[coda]) / np.linalg.norm(true[coda]))


def _indices(direct: mo.DirectArrival) -> np.ndarray:
    return np.searchsorted(SURVEY.x, direct.x)


def _kernel(dtype: str, negative_times_first: bool = False) -> np.ndarray:
    """Contiguous, and transformed on all threads, which is quicker than the peers' own way."""
    spectra = fft.rfft(SURVEY.data.astype(dtype, copy=False), SAMPLES, workers=thread_count())
    kernel = np.ascontiguousarray(spectra[..., :KEPT].T)
    if negative_times_first:
        delay = np.exp(-2j * np.pi * np.arange(KEPT) * (SAMPLES // 2) / SAMPLES)
        kernel *= delay.astype(kernel.dtype)[:, None, None]
    return kernel
