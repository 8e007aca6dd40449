"""The multiples that bounce down above a horizon, from one solve.

With v± of that horizon, U⁻ = R v⁺ − v⁻ lacks the overburden's multiples on the side of the source,
and D = v⁺ᵀ U⁻ lacks those on both sides. What the overburden sends back down to the target is left:

    D = P − U⁻ᵀ v⁻* P / τ²

Here P is the result, and τ² is the share of the energy that crosses the overburden.
The functions return (shot, receiver, time) traces under the predictor's pulse.
"""

import numpy as np

from marchops.checks.gain import largest_gain
from marchops.core.progress import track
from marchops.kernels.blocks import Array, add, norm, overwrite, take
from marchops.operators import MDC, Diagonal, Fourier, WaveletFilter
from marchops.schemes.surface_equations import Surface, SurfaceEquations, can_be_shortened
from marchops.solvers import Inverse
from marchops.solvers.lu import for_square
from marchops.solvers.report import watched
from marchops.surface.ear import Ear, central_shots
from marchops.surface.prediction import FAINT, Predictor
from marchops.surface.silence import ORDERS, Scan

MOST_ITERATIONS = 12
SETTLED = 0.03  # Of the first update of v⁺, which is the size of the multiples.
LEAST_CROSSING = 0.05  # τ² of steel in water is 0.12.
SHALLOW = 0.45  # Of the records. Above that, a period so much longer than they are is enough.
FADING = 3.0  # Nepers over the record, so that the later multiples of P do not wrap around.


def multiples_before(
    predictor: Predictor, horizon: np.ndarray, shots: np.ndarray, progress: bool | None
) -> np.ndarray:
    """Those that arrive before the horizon. They need the moving window, which stops there."""
    offset, depth = predictor.offset, horizon.diagonal() - predictor.first.times
    middle = float(horizon.diagonal()[depth.argmax()])
    moveout, span = horizon[shots].T - middle, float(depth.max()) + offset
    sweep = predictor.sweep(shots, predictor.stride, middle + offset, moveout, span)
    return predictor.in_records(sweep.multiples(1, progress), shots)


def multiples_after(
    predictor: Predictor, horizon: np.ndarray, progress: bool | None
) -> tuple[np.ndarray, Scan]:
    """All the others, of every shot; and the evidence for the last term."""
    survey, offset, stride = predictor.response, predictor.offset, predictor.stride
    shots = np.arange(len(survey.x))
    surface, stop = predictor.surface(shots), horizon.T - predictor.lead * survey.dt
    samples = len(surface.survey.t)
    equations, recorded = _solved(surface, samples, stop, progress)
    # Each field of a long line's piece is large, so none outlives its last use.
    crossing, up, reflected = _crossing(equations), equations.u, equations.f1_minus
    coda = add(equations.f1_plus, minus=[equations.f0])
    equations.release()
    up = equations.window(*_below(stop, equations)) @ up
    coda = _kernel(equations, coda)
    reflected = equations.reverse @ reflected
    focused = add(MDC(coda.swapaxes(1, 2), len(shots)) @ up, up)
    del coda
    lags = equations.window(surface.start, np.full(stop.shape, samples * survey.dt))
    up = _kernel(equations, up)
    returned = lags @ MDC(up.swapaxes(1, 2), len(shots)) @ reflected
    del up, reflected
    scan = _scan(predictor, equations, focused, _kernel(equations, returned))
    gain = 1 / max(crossing, LEAST_CROSSING)
    gain = scan.best**2 if scan.clear and scan.overrules(np.sqrt(gain)) else gain
    multiples = add(recorded, minus=[focused])
    multiples = add(multiples, minus=[_returns(equations, focused, add(returned, scale=gain))])
    del focused, returned
    below = equations.window(*_below(stop + offset + stride / 2, equations), taper=stride)
    return predictor.in_records(np.asarray(equations.fourier.H @ below @ multiples), shots), scan


def _solved(
    surface: Surface, samples: int, stop: np.ndarray, progress: bool | None
) -> tuple[SurfaceEquations, Array]:
    """The equations for windows that end at ``stop``, and R δ. Only u needs the later records."""
    dt = surface.survey.dt
    reach, stop = int(stop.max() / dt) + surface.margin, np.minimum(stop, samples * dt)
    early = None
    if is_shallow := reach < SHALLOW * samples and can_be_shortened(surface.survey):
        early = SurfaceEquations(surface, reach + surface.margin, reach)
        early.end_at(stop)
        _solve(early, progress)
    equations = SurfaceEquations(
        surface, samples, int(SHALLOW * samples) if is_shallow else samples
    )
    equations.end_at(stop)
    if early is None:
        return equations, _solve(equations, progress)
    equations.continue_from(early)
    del early
    equations.convolve()
    return equations, equations.A(equations.f0, "T")


def _solve(equations: SurfaceEquations, progress: bool | None) -> Array:
    """Iterate for as long as the updates fall, and return R δ."""
    equations.convolve()
    recorded, updates = equations.u, []
    for _ in track(iter(range(MOST_ITERATIONS)), "horizon", progress):
        before = equations.f1_plus
        updates.append(equations.correlate())
        if len(updates) > 1 and updates[-1] > updates[-2]:
            equations.f1_plus = before
            break
        equations.convolve()
        if updates[-1] <= SETTLED * updates[0]:
            break
    return recorded


def _below(start: np.ndarray, equations: SurfaceEquations) -> tuple[np.ndarray, float]:
    """The edges of a window from ``start`` to beyond the end of the records."""
    end = equations.survey.t[-1] + equations.surface.taper
    return np.minimum(start, end), end


def _kernel(equations: SurfaceEquations, field: Array) -> Array:
    """The matrices that make this field of δ."""
    pulse = equations.wavelet * equations.band.weights / equations.stations.cell
    inverse = pulse / (pulse**2 + (FAINT * pulse.max()) ** 2)
    return WaveletFilter(field.shape, inverse, dtype=field.dtype) @ field


def _scan(
    predictor: Predictor, equations: SurfaceEquations, focused: Array, returned: Array
) -> Scan:
    """Of 1 / τ, which the multiples' cancelling tells better than the energy of v± does.

    A strong overburden makes τ² the small difference of two large numbers, which a few percent of
    error in the scale of R would double.
    """
    shots = central_shots(equations.survey)
    ear, F = Ear(predictor, shots), equations.fourier_of(len(shots))
    term, heard = take(focused, shots, axis=2), []
    again = MDC(returned, len(shots))
    for _ in range(ORDERS + 1):
        traces = np.asarray(F.H @ term)
        heard.append(ear.analytic(ear.spectra(predictor.in_records(traces, shots))))
        term = again @ (F @ traces)
    # The scale of R may be off as well, by as much as its largest gain is below 1.
    gains = np.geomspace(0.5, 1 / LEAST_CROSSING / min(largest_gain(equations.survey), 1) ** 2, 150)
    return Scan.of(heard[0], np.array(heard[1:]), np.sqrt(gains))


def _crossing(equations: SurfaceEquations) -> float:
    """|v⁺|² − |v⁻|² of a vertical beam, over |δ|²."""
    beam = equations.stations.bell().astype(equations.dtype)[:, None]
    sent, down, up = (
        norm(np.asarray(field @ beam)) ** 2
        for field in (equations.f0, equations.f1_plus, equations.f1_minus)
    )
    return float(min((down - up) / sent, 1))


def _returns(equations: SurfaceEquations, focused: Array, returned: Array) -> Array:
    """P − D, for the P of (I − C) P = D. ``returned`` is C δ. Both fields are overwritten."""
    band, t = equations.band, equations.survey.t
    solver = for_square(equations.solver, "deconvolution")

    def faded(field: Array, sign: int = 1) -> Array:
        def fade(out: np.ndarray, block: np.ndarray) -> None:
            F = Fourier((len(t), *block.shape[1:]), band, dtype=block.dtype)
            weights = np.exp(-sign * FADING * t / t[-1])[:, None, None]
            out[...] = F @ Diagonal(F.dims, weights, dtype=np.finfo(F.dtype).dtype) @ F.H @ block

        return overwrite(fade, field, axis=1)

    def solve(out: np.ndarray, D: np.ndarray, C: np.ndarray) -> None:
        system = MDC(np.eye(C.shape[1], dtype=C.dtype) - C, D.shape[2])
        np.subtract(Inverse(system, solver, name="deconvolution") @ D, D, out=out)

    # Only the change is brought back, so that the fading does not touch the primaries.
    with watched():
        change = overwrite(solve, faded(focused), _kernel(equations, faded(returned)), axis=0)
    return faded(change, -1)
