"""G⁻ deconvolved by G⁺, with what physics knows of the result."""

from dataclasses import replace
from math import prod

import numpy as np

from marchops.core.arrays import cast, dtype_of, hermitian, moved_to, namespace, on_device
from marchops.core.errors import InputError
from marchops.data import Wavefields
from marchops.data.spectrum import SAMPLED_FREQUENCIES
from marchops.geometry import fall
from marchops.kernels.blocks import Array, add, blockwise, require_room, take
from marchops.kernels.threads import note
from marchops.operators import MDC, Diagonal, Fourier, Operator, WaveletFilter, Window
from marchops.operators.reciprocity import Reciprocal, ReciprocalBasis
from marchops.solvers import LSQR, Inverse, Report
from marchops.solvers.choice import SolverLike, as_solver, is_by_kind
from marchops.solvers.scale import reciprocal as one_over

DAMPINGS = (0.02, 0.3)
ROUNDING = 1e-6  # Of the largest eigenvalue, in single precision.
CAUSAL = LSQR(2, tolerance=0)  # It starts from the windowed solution, and mends what was cut off.
EARLIEST = 0.7  # Of the steepest slope of td: head waves below the level may be that much faster.
RESPONSES = {"free": 3.2, "reciprocal": 5.2, "causal": 12.1}  # Held at the peak, as measured.
FADING = 1.0  # Nepers over the times of the response that the records support.
FEWER = "use fewer focal points, or run on Dask"


def within_record(fields: Wavefields) -> tuple[Wavefields, np.ndarray]:
    """G± up to the last time that the records support, and faded; and the response's fading.

    A sample of G± needs R up to one travel time later, and a sample of the response up to two.
    """
    dt, down = fields.dt, float(np.median(fields.window_edge.min(axis=1)))
    end = (fields.samples - 1) * dt - down
    if end <= down + 2 * fields.settings.get("window_offset", 0.0):  # θ ends that much before td.
        raise InputError(
            f"The records end at {end + down:.3g} s, before a reflection from the focal level "
            "returns: give longer records, or a shallower level."
        )
    period = 1 / np.average(fields.band.f, weights=np.abs(fields.wavelet) ** 2)
    rate = FADING / max(end - down, end / 2)
    before = min(int(2 * period / dt), fields.band.nfft - fields.samples)
    t = np.arange(-before, fields.samples) * dt
    weights = fall(t, end - period / 2, end + period / 2) * np.exp(-rate * t)

    def fade(block: Array) -> Array:
        F = Fourier((len(t), *block.shape[1:]), fields.band, origin=before, dtype=dtype_of(block))
        W = Diagonal(F.dims, weights[:, None, None], dtype=np.finfo(F.dtype).dtype)
        return F @ W @ F.H @ block

    green = {name: blockwise(fade, fields.spectra[name], axis=2) for name in ("g_plus", "g_minus")}
    return replace(fields, spectra=green), np.exp(-rate * t[before:].clip(max=end - down))


def deconvolved(
    fields: Wavefields, solver: SolverLike, damping: Array, reciprocal: bool, causal: bool
) -> Array:
    """The X of least ‖G⁺ X − G⁻‖² + (damping σ)² ‖X‖², shaped (frequency, focal, focal).

    Under a constraint it is the X nearest to the free solution X₀ by that measure, which is
    ‖K (X − X₀)‖ with Kᴴ K = G⁺ᴴ G⁺ + (damping σ)². So any solver may find X₀.
    """
    g_plus, count = fields.spectra["g_plus"], len(fields.focal_x)
    inverse = Inverse(MDC(g_plus, count), solver, damping=damping, name="redatuming")
    X = inverse @ fields.spectra["g_minus"]
    if not (reciprocal or causal):
        return X
    K, P = _norm_and_basis(g_plus, np.broadcast_to(damping, g_plus.shape[0]))
    if reciprocal:  # K P is orthonormal, so its adjoint is its inverse.
        X = K.H @ (K @ X)
        X = P @ (P.H @ X)
    if not causal:
        return X
    del P
    # A window must not cut what rings, so it acts under the wavelet.
    wavelet = (np.abs(fields.wavelet) / np.abs(fields.wavelet).max()).clip(0.01)
    X, C = WaveletFilter(K.dims, wavelet, dtype=K.dtype) @ X, _causality(fields, K.dtype)
    allowed = C @ Reciprocal(K.dims, dtype=K.dtype) if reciprocal else C
    start = C @ X
    X = K @ add(X, minus=[start])
    chosen = as_solver(solver if is_by_kind(solver) else None, "causality", CAUSAL)
    found = chosen.solve(K @ allowed, X)
    # It only mends, so it has done its work wherever it is told to stop.
    note(("causality", replace(Report.worst([found]), status="converged")))
    X = add(allowed @ found.value, start)
    return WaveletFilter(K.dims, 1 / wavelet, dtype=K.dtype) @ X


def require_fitting(fields: Wavefields, reciprocal: bool, causal: bool) -> None:
    """Refuse a deconvolution that does not fit beside the fields."""
    g_plus = fields.spectra["g_plus"]
    frequencies, _, count = g_plus.shape
    held = RESPONSES["causal" if causal else "reciprocal" if reciprocal else "free"]
    faded = 2 * prod(g_plus.shape)
    size = (held * frequencies * count**2 + faded) * dtype_of(g_plus).itemsize
    require_room(g_plus, size, "The deconvolution", "give causal=False, or " * causal + FEWER)


def chosen_damping(fields: Wavefields, reciprocal: bool = False) -> np.ndarray:
    """For each frequency, Wiener's: the noise is what no reciprocal response explains of G⁻.

    Reciprocity keeps most noise out by itself. Half of the damping then errs no more, and costs a
    quarter as much amplitude.
    """
    f = fields.band.f
    some = np.unique(np.linspace(0, len(f) - 1, SAMPLED_FREQUENCIES + 2)[1:-1].astype(int))
    down, up = (
        (spectra := take(fields.spectra[name], some)) / (np.abs(spectra).max() or 1)
        for name in ("g_plus", "g_minus")
    )
    K, P = _norm_and_basis(down, np.full(len(some), DAMPINGS[0]))
    squares = np.linalg.norm(down, 2, axis=(1, 2))[:, None, None] ** 2
    X = P @ (P.H @ (hermitian(down) @ up / squares.clip(1e-30)))
    left, total, lit = (np.linalg.norm(each, axis=(1, 2)) for each in (up - down @ X, up, down))
    mean_gain = lit / np.sqrt(squares.ravel().clip(1e-30) * K.dims[1])
    found = left / total.clip(1e-30) * mean_gain / (2 if reciprocal else 1)
    return np.interp(f, f[some], found.clip(*DAMPINGS))


def _norm_and_basis(g_plus: Array, damping: np.ndarray) -> tuple[MDC, Operator]:
    """K in units of σ, and a preconditioner P that makes K P orthonormal."""
    frequencies, _, count = g_plus.shape
    both = blockwise(_eigen, g_plus, damping, shape=(frequencies, count + 1, count))
    last = both[:, -1, :] if on_device(both) else np.asarray(both[:, -1])
    xp, vectors = namespace(last), both[:, :-1, :]
    values = xp.real(last)
    K = MDC(hermitian(vectors * xp.sqrt(values)[:, None, :]), count)
    return K, ReciprocalBasis(vectors, values)


def _eigen(g_plus: Array, damping: np.ndarray) -> Array:
    """The eigenvectors of Kᴴ K, over a last row of their eigenvalues."""
    xp = namespace(g_plus)
    unit = g_plus * one_over(xp.max(xp.abs(g_plus), axis=(1, 2), keepdims=True))
    values, vectors = xp.linalg.eigh(hermitian(unit) @ unit)
    values = xp.clip(values * one_over(values[:, -1:]), ROUNDING, None)
    values = values + moved_to(values, (damping[:, None] ** 2).astype(dtype_of(values)))
    return xp.concat([vectors, cast(values[:, None, :], dtype_of(vectors))], axis=1)


def _causality(fields: Wavefields, dtype: np.dtype) -> Window:
    """Nothing arrives before a wave along the focal level could, or after the record's end."""
    points, length = fields.points, fields.samples * fields.dt
    centre = np.average(fields.band.f, weights=np.abs(fields.wavelet) ** 2)
    start = EARLIEST * points.steepest_slope(fields.window_edge) * points.distances() - 1.5 / centre
    start = np.minimum(start, length / 2)
    stop = np.full_like(start, min(length, fields.band.nfft * fields.dt - 3 / centre))
    return Window(fields.band, stop, start=start, taper=0.5 / centre, dtype=dtype)
