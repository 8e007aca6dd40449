"""The two steps that leave a target's response alone. Each is one solve and one deconvolution.

With v± of the target's top, the response without the overburden solves U⁻ᵀ = R_below U⁺ᵀ, where

    U⁻ = R v⁺ − v⁻          U⁺ = (v⁺ − R* v⁻)*

With v± of that response and of the target's bottom, v⁻ = R_target v⁺.
"""

import numpy as np

from marchops.core.arrays import dtype_of, swapaxes, to_host
from marchops.data import Survey
from marchops.data.survey import with_data
from marchops.kernels.blocks import Array, add, blockwise
from marchops.kernels.protocol import identities
from marchops.operators import MDC, WaveletFilter
from marchops.schemes.surface_equations import SurfaceEquations
from marchops.solvers import Inverse
from marchops.solvers.lu import for_square
from marchops.solvers.report import watched, with_misfits
from marchops.surface.at_horizon import edges_below, kernel_of, solved
from marchops.surface.crossing import warn_of_crossing
from marchops.surface.prediction import Predictor

# Of the pulse's peak, down to which it is divided out. On a noisy finite-difference line a third of
# this gained nothing, and twice as much cost the ends of the band.
FAINT = 0.03


def without_overburden(predictor: Predictor, top: np.ndarray, progress: bool | None) -> Survey:
    """The response of all that lies below these (source, receiver) times, at its own times."""
    equations, stop = _solved_to(predictor, top, progress)
    warn_of_crossing("top", equations, stop)
    sent_back = equations.A(equations.reverse @ equations.f1_minus, "Y1")
    down = add(equations.reverse @ equations.f1_plus, minus=[sent_back, equations.f0])
    del sent_back
    up, surface = equations.u, equations.surface
    equations.release()
    up = equations.window(*edges_below(stop, equations)) @ up
    # U⁺ starts with the pulse, and is known for as long as the records go on below the horizon.
    last = max(equations.survey.t[-1] - stop.min(), 0) + surface.offset
    down = equations.window(-surface.start - surface.offset, last) @ down
    return _deconvolved(up, down, equations, predictor)


def without_underburden(predictor: Predictor, bottom: np.ndarray, progress: bool | None) -> Survey:
    """The response of all that lies above these times, with its own multiples after them."""
    equations, stop = _solved_to(predictor, bottom, progress)
    warn_of_crossing("bottom", equations, stop)
    up, down = equations.f1_minus, add(equations.f1_plus, minus=[equations.f0])
    equations.release()
    return _deconvolved(swapaxes(up), swapaxes(down), equations, predictor)


def _solved_to(
    predictor: Predictor, horizon: np.ndarray, progress: bool | None
) -> tuple[SurfaceEquations, np.ndarray]:
    surface = predictor.surface(np.arange(len(horizon)))
    stop = (horizon.T - predictor.lead * surface.survey.dt).clip(0)
    return solved(surface, len(surface.survey.t), stop, progress)[0], stop


def _deconvolved(
    up: Array, down: Array, equations: SurfaceEquations, predictor: Predictor
) -> Survey:
    """The response X of (δ + down) Xᵀ = up.

    For waves that R does not hold, δ is left. So the system is square and needs no damping, which
    would cost amplitude.
    """
    solver, survey = for_square(equations.solver, "redatuming"), predictor.response

    def solve(up: Array, down: Array) -> Array:
        system = MDC(identities(down, 1, down.shape[1], dtype_of(down)) + down, up.shape[2])
        X = Inverse(system, solver, name="redatuming") @ up
        return (X + swapaxes(X)) * 0.5  # Reciprocity halves the power of the noise.

    with watched() as reports:
        kernels = (kernel_of(equations, each, FAINT) for each in (up, down))
        X = blockwise(solve, *kernels, axis=0, overwrite_first=True)
    gain = equations.band.weights / (survey.dt * survey.stations.cell)
    weighted = WaveletFilter(X.shape, gain, dtype=equations.dtype)
    traces = np.asarray(to_host(equations.fourier.H @ weighted @ X))
    data = np.zeros(survey.data.shape, traces.dtype)
    data[..., predictor.lead :] = traces.T
    data[~survey.within_reach] = 0
    found = with_data(survey, data, live_traces=survey.within_reach)
    found.misfits = with_misfits(survey.misfits, reports)
    return found
