"""The multiples that bounce down above a horizon, from one solve.

With v± of that horizon, U⁻ = R v⁺ − v⁻ lacks the overburden's multiples on the side of the source,
and D = v⁺ᵀ U⁻ lacks those on both sides. What the overburden sends back down to the target is left:

    D = P − U⁻ᵀ v⁻* P / τ²

Here P is the result, and τ² is the share of the energy that crosses the overburden.
The functions return (shot, receiver, time) traces under the predictor's pulse.
"""

import numpy as np

from marchops.checks.gain import largest_gain
from marchops.core.arrays import dtype_of, moved_to, swapaxes, to_host
from marchops.kernels.blocks import Array, add, blockwise, norm, take
from marchops.kernels.protocol import identities
from marchops.operators import MDC, Diagonal, Fourier
from marchops.schemes.surface_equations import SurfaceEquations
from marchops.solvers import Inverse
from marchops.solvers.lu import for_square
from marchops.solvers.report import watched
from marchops.surface.at_horizon import edges_below, kernel_of, solved
from marchops.surface.calibration.likelihood import ORDERS, AnalysisWindow, Likelihood
from marchops.surface.calibration.posterior import Candidates, Posterior
from marchops.surface.horizon import central_shots
from marchops.surface.prediction import Predictor

LEAST_CROSSING = 0.05  # τ² of steel in water is 0.12.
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


def multiples_after(predictor: Predictor, horizon: np.ndarray, progress: bool | None) -> np.ndarray:
    """All the others, of every shot."""
    survey, offset, stride = predictor.response, predictor.offset, predictor.stride
    shots = np.arange(len(survey.x))
    surface, stop = predictor.surface(shots), horizon.T - predictor.lead * survey.dt
    samples = len(surface.survey.t)
    equations, recorded = solved(surface, samples, stop, progress)
    # Each field of a long line's piece is large, so none outlives its last use.
    crossing, up, reflected = _crossing(equations), equations.u, equations.f1_minus
    coda = add(equations.f1_plus, minus=[equations.f0])
    equations.release()
    up = equations.window(*edges_below(stop, equations)) @ up
    coda = kernel_of(equations, coda)
    reflected = equations.reverse @ reflected
    focused = add(MDC(swapaxes(coda), len(shots)) @ up, up)
    del coda
    lags = equations.window(surface.start, np.full(stop.shape, samples * survey.dt))
    up = kernel_of(equations, up)
    returned = lags @ MDC(swapaxes(up), len(shots)) @ reflected
    del up, reflected
    gain = _returning_gain(predictor, equations, focused, kernel_of(equations, returned), crossing)
    multiples = add(recorded, minus=[focused])
    multiples = add(multiples, minus=[_returns(equations, focused, add(returned, scale=gain))])
    del focused, returned
    below = equations.window(*edges_below(stop + offset + stride / 2, equations), taper=stride)
    return predictor.in_records(np.asarray(to_host(equations.fourier.H @ below @ multiples)), shots)


def _returning_gain(
    predictor: Predictor,
    equations: SurfaceEquations,
    focused: Array,
    returned: Array,
    crossing: float,
) -> float:
    """1 / τ². It is that of ``crossing``, unless the multiples tell another.

    A strong overburden makes τ² the small difference of two large numbers, which a few percent of
    error in the scale of R would double.
    """
    shots = central_shots(equations.survey)
    window, F = AnalysisWindow(predictor, shots), equations.fourier_of(len(shots))
    term, spectra = take(focused, shots, axis=2), []
    again = MDC(returned, len(shots))
    for _ in range(ORDERS + 1):
        traces = np.asarray(to_host(F.H @ term))
        spectra.append(window.spectra(predictor.in_records(traces, shots)))
        term = again @ (F @ traces)
    # The scale of R may be off as well, by as much as its largest gain is below 1.
    most = 1 / LEAST_CROSSING / min(largest_gain(equations.survey), 1) ** 2
    factors = np.sqrt(np.geomspace(0.5, most, 150))
    candidates = Candidates.even(factors).or_given(max(crossing, LEAST_CROSSING) ** -0.5)
    likelihood = Likelihood(spectra[0], window.samples, window.pulse)
    return Posterior.of(likelihood, np.array(spectra[1:]), candidates).gain ** 2


def _crossing(equations: SurfaceEquations) -> float:
    """|v⁺|² − |v⁻|² of a vertical beam, over |δ|²."""
    beam = equations.stations.bell().astype(equations.dtype)[:, None]
    sent, down, up = (
        norm(field @ moved_to(field, beam)) ** 2
        for field in (equations.f0, equations.f1_plus, equations.f1_minus)
    )
    return float(min((down - up) / sent, 1))


def _returns(equations: SurfaceEquations, focused: Array, returned: Array) -> Array:
    """P − D, for the P of (I − C) P = D. ``returned`` is C δ. Both fields are overwritten."""
    band, t = equations.band, equations.survey.t
    solver = for_square(equations.solver, "deconvolution")

    def faded(field: Array, sign: int = 1) -> Array:
        def fade(block: Array) -> Array:
            F = Fourier((len(t), *block.shape[1:]), band, dtype=dtype_of(block))
            weights = np.exp(-sign * FADING * t / t[-1])[:, None, None]
            return F @ Diagonal(F.dims, weights, dtype=np.finfo(F.dtype).dtype) @ F.H @ block

        return blockwise(fade, field, axis=1, overwrite_first=True)

    def solve(D: Array, C: Array) -> Array:
        system = MDC(identities(C, 1, C.shape[1], dtype_of(C)) - C, D.shape[2])
        return Inverse(system, solver, name="deconvolution") @ D - D

    # Only the change is brought back, so that the fading does not touch the primaries.
    with watched():
        fields = faded(focused), kernel_of(equations, faded(returned))
        change = blockwise(solve, *fields, axis=0, overwrite_first=True)
        del fields
    return faded(change, -1)
