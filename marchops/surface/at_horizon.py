"""The equations at the surface, solved for windows that end at one horizon."""

import numpy as np

from marchops.core.arrays import dtype_of
from marchops.core.progress import progress_bar
from marchops.kernels.blocks import Array
from marchops.operators import WaveletFilter
from marchops.schemes.surface_equations import Surface, SurfaceEquations, can_be_shortened
from marchops.surface.prediction import FAINT

MOST_ITERATIONS = 12
SETTLED = 0.03  # Of the first update of v⁺, which is the size of the multiples.
SHALLOW = 0.45  # Of the records. Above that, a period so much longer than they are is enough.


def solved(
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
    with progress_bar("horizon", progress, iter(range(MOST_ITERATIONS))) as bar:
        for _ in bar:
            before = equations.f1_plus
            updates.append(equations.correlate())
            if len(updates) > 1 and updates[-1] > updates[-2]:
                equations.f1_plus = before
                break
            equations.convolve()
            if updates[-1] <= SETTLED * updates[0]:
                break
    return recorded


def edges_below(start: np.ndarray, equations: SurfaceEquations) -> tuple[np.ndarray, float]:
    """The edges of a window from ``start`` to beyond the end of the records."""
    end = equations.survey.t[-1] + equations.surface.taper
    return np.minimum(start, end), end


def kernel_of(equations: SurfaceEquations, field: Array, faint: float = FAINT) -> Array:
    """The matrices that make this field of δ, where the pulse is over ``faint`` of its peak."""
    pulse = equations.wavelet * equations.band.weights / equations.stations.cell
    inverse = pulse / (pulse**2 + (faint * pulse.max()) ** 2)
    return WaveletFilter(field.shape, inverse, dtype=dtype_of(field)) @ field
