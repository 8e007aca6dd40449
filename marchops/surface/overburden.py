"""The multiples that bounce down above a horizon, from one solve.

With v± of that horizon, U⁻ = R v⁺ − v⁻ lacks the overburden's multiples on the side of the source,
and D = v⁺ᵀ U⁻ lacks those on both sides. What the overburden sends back down to the target is left:

    D = P − U⁻ᵀ v⁻* P / τ²

Here P is the result, and τ² is the share of the energy that crosses the overburden.
"""

import numpy as np

from marchops.checks.gain import largest_gain
from marchops.core.progress import track
from marchops.kernels.blocks import Array, add, difference, fill, norm, take
from marchops.operators import MDC, Diagonal, Operator, WaveletFilter
from marchops.schemes.surface_equations import Surface, SurfaceEquations, can_be_shortened
from marchops.solvers import Inverse
from marchops.surface.ear import Ear, central_shots
from marchops.surface.prediction import FAINT, Predictor, stride_for
from marchops.surface.silence import ORDERS, Scan

MOST_ITERATIONS = 12
SETTLED = 0.03  # Of the first update of v⁺, which is the size of the multiples.
LEAST_CROSSING = 0.05  # τ² of steel in water is 0.12.
SHALLOW = 0.45  # Of the records. Above that, a period so much longer than they are is enough.
FADING = 3.0  # Nepers over the record, so that the later multiples of P do not wrap around.


def multiples_above(
    predictor: Predictor, horizon: np.ndarray, progress: bool | None
) -> tuple[np.ndarray, Scan]:
    """(shot, receiver, time) under the predictor's pulse, and the evidence for the last term."""
    survey, offset = predictor.response, predictor.offset
    shots, stride = np.arange(len(survey.x)), stride_for(survey.t[-1], offset, survey.stations.ndim)
    # Those that arrive before the horizon need the moving window, which stops there.
    depth = horizon.diagonal() - predictor.first.times
    middle = float(horizon.diagonal()[depth.argmax()])
    moveout = horizon.T - middle
    sweep = predictor.sweep(shots, stride, middle + offset, moveout, float(depth.max()) + offset)
    found = sweep.multiples(1, progress)

    samples, stop = len(found), horizon.T - predictor.lead * survey.dt
    equations, recorded = _solved(sweep.surface, samples, stop, progress)
    below = equations.window(*_below(stop + offset + stride / 2, equations), taper=stride)
    up = equations.window(*_below(stop, equations)) @ equations.u
    coda = _kernel(equations, difference(equations.f1_plus, equations.f0))
    focused = add(MDC(coda.swapaxes(1, 2), len(shots)) @ up, up)
    del coda
    lags = equations.window(sweep.surface.start, np.full(stop.shape, samples * survey.dt))
    returned = MDC(_kernel(equations, up).swapaxes(1, 2), len(shots)) @ (
        equations.reverse @ equations.f1_minus
    )
    returned = lags @ returned
    del up
    scan = _scan(predictor, equations, focused, _kernel(equations, returned))
    gain = 1 / max(_crossing(equations), LEAST_CROSSING)
    gain = scan.best**2 if scan.clear and scan.overrules(np.sqrt(gain)) else gain
    primaries = _without_returns(equations, focused, add(returned, scale=gain))
    found += np.asarray(equations.fourier.H @ below @ difference(recorded, primaries))
    return predictor.in_records(found, shots), scan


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


def _without_returns(equations: SurfaceEquations, focused: Array, returned: Array) -> Array:
    """The P of (I − C) P = D, where ``returned`` is C δ."""
    F, t = equations.fourier, equations.survey.t

    def fading(sign: int) -> Operator:
        weights = np.exp(-sign * FADING * t / t[-1])[:, None, None]
        return F @ Diagonal(F.dims, weights, dtype=np.finfo(F.dtype).dtype) @ F.H

    C = _kernel(equations, fading(1) @ returned)
    system = fill(_from_identity, C, shape=C.shape, dtype=C.dtype)
    solve = Inverse(MDC(system, F.dims[2]), equations.solver, name="deconvolution")
    # Only the change is solved for, so that the fading does not touch the primaries.
    change = fading(-1) @ solve @ MDC(C, F.dims[2]) @ fading(1) @ focused
    return add(change, focused)


def _from_identity(out: np.ndarray, matrices: np.ndarray) -> None:
    np.subtract(np.eye(out.shape[1], dtype=out.dtype), matrices, out=out)
