"""The reflection response at the focal level."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from marchops.core.arrays import dtype_of, moved_to, transpose
from marchops.core.devices import device_of
from marchops.core.errors import InputError
from marchops.core.progress import progress_bar
from marchops.data import Survey, Wavefields
from marchops.data.depths import depth_of, require_smooth
from marchops.data.devices import on_host, placed, run_on
from marchops.geometry import Layout
from marchops.geometry.pieces import Piece
from marchops.imaging.deconvolution import (
    chosen_damping,
    deconvolved,
    require_fitting,
    within_record,
)
from marchops.kernels.blocks import Array
from marchops.operators import DipFilter, Fourier, WaveletFilter
from marchops.pieces import costs
from marchops.pieces.joining import joined, shares_of
from marchops.pieces.parts import places_of
from marchops.pieces.stage import Result, Task, stage
from marchops.schemes.setup.settings import LEAST_FOCAL_POINTS
from marchops.solvers.choice import SolverLike, warn_of_unused
from marchops.solvers.report import watched, with_misfits

# Of the steepest slope of td, which only the ends of the line see. Without reciprocity the steepest
# of them are mostly noise.
DIPS, GENTLE_DIPS = (0.7, 1.05), (0.65, 0.85)
WEAK = 0.05  # Where the wavelet is below this share of its peak, the window's leakage dominates.


def redatum(
    fields: Wavefields,
    *,
    solver: SolverLike = None,
    damping: float | None = None,
    dips: tuple[float, float] | None = None,
    progress: bool | None = None,
    reciprocal: bool = True,
    causal: bool | None = None,
) -> Survey:
    """Deconvolve G⁻ by G⁺: the response of the medium below the focal level, as if alone.

    Parameters
    ----------
    fields : Wavefields
        For a regular line, or plane, of focal points. Their depths may follow a smooth horizon.
    solver : Solver, callable or dict, optional
        The default is ``LSQR()``. In a dict, ``"redatuming"`` is that one, and ``"causality"`` is
        that of the causal stage, which is otherwise two iterations of LSQR.
    damping : float, optional
        As a fraction of each frequency's largest singular value of G⁺. By default it follows, for
        each frequency, from the share of G⁻ that no reciprocal response explains.
    dips : (float, float), optional
        Slownesses, in s/m, between which steep events are tapered away along sources and
        receivers. The default is 0.7 to 1.05 of the steepest slope of the travel times, or 0.65
        to 0.85 without reciprocity.
    progress : bool, optional
    reciprocal : bool
        Admit only responses that are symmetric in source and receiver.
    causal : bool, optional
        Admit only those that start after a wave along the focal level could. That couples the
        frequencies, and doubles the time and the memory. The default
        does so on a line, where it gains a little, and not over an area, where it gained nothing.

    Returns
    -------
    Survey
        With a source and a receiver at each focal point, and no wavelet. It holds the dips that
        reach the surface, and the times up to the record's length less twice the travel time.

    Notes
    -----
    G⁻ = G⁺ R_A, in damped least squares. The constraints are preconditioners: R_A = P z.
    Only the times of G± that the records support are used. Both fade by e^(−σt), which leaves the
    equation as it is and keeps their ends from spoiling earlier times.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equation 28. Vargas, Vasconcelos, Ravasi & Luiken (2021),
    Remote Sensing 13, 3683, doi:10.3390/rs13183683.

    Examples
    --------
    >>> import marchops as mo
    >>> redatum(mo.standard(*mo.modelling.example_line(stations=21)))
    Survey(21 stations 20 m apart at 500 m depth, 192 samples of 8 ms, live: 21 sources, ...)
    """
    if not isinstance(fields, Wavefields):
        raise InputError(f"Got a {type(fields).__name__}: give the Wavefields of a scheme.")
    require_regular(fields.points)
    require_smooth(fields.points, fields.depth)
    causal = fields.points.ndim < 2 if causal is None else causal
    if fields.aperture is not None:
        options: Any = {"solver": solver, "damping": damping, "dips": dips}
        deconvolve = partial(redatum, reciprocal=reciprocal, causal=causal, **options)
        if (deep := _in_pieces(fields, fields.aperture, deconvolve, progress)) is not None:
            return deep
    require_fitting(fields, reciprocal, causal)
    with watched() as reports, progress_bar("redatuming", progress):
        faded, fading = within_record(fields)
        eps = chosen_damping(faded, reciprocal) if damping is None else damping
        response = deconvolved(faded, solver, eps, reciprocal, causal)
        del faded
    response = within_dips(response, fields, dips, DIPS if reciprocal else GENTLE_DIPS)
    deep = at_focal_level(response, fields)
    deep.data /= moved_to(deep.data, fading.astype(dtype_of(deep.data)))
    deep.misfits = with_misfits({}, reports)
    warn_of_unused(solver, reports)
    return deep


def _in_pieces(
    fields: Wavefields, aperture: float, deconvolve: Callable[..., Survey], progress: bool | None
) -> Survey | None:
    """None if one run serves."""
    points, sampling = fields.points, (fields.samples, fields.dt, fields.band.f[-1])
    size = costs.Size(np.outer([0, 1], points.extents), points.steps, aperture, *sampling, 0.0)
    places, stations = places_of(points), places_of(points, fields.stations.points)

    def task_for(piece: Piece) -> Task:
        focal, held = (np.flatnonzero(piece.holds(each)) for each in (places, stations))
        part, on_its_device = _part(fields, focal, held), partial(run_on, device, deconvolve)
        return partial(_of_piece, on_its_device, part, focal, places, piece)

    with stage(costs.deconvolution(size, len(fields.band)), progress) as current:
        if not current.is_cut:
            return None
        device, fields = device_of(fields.spectra["g_plus"]), on_host(fields)
        data, live, results = joined(current.results(task_for), (len(points),) * 2)
    deep = Survey(
        data, fields.dt, fields.focal_x, live_traces=live, depth=fields.depth, y=fields.focal_y
    )
    deep.origin, deep.frame = fields.origin, fields.frame
    deep.misfits = results[len(results) // 2]["misfits"]
    return placed(deep, device)


def _part(fields: Wavefields, focal: np.ndarray, stations: np.ndarray) -> Wavefields:
    """Only the Green's functions, of some focal points at some stations."""
    traces = np.ix_(focal, stations)
    spectra = {
        name: np.ascontiguousarray(fields.spectra[name].T[traces].T)
        for name in ("g_minus", "g_plus")
    }
    chosen = {
        "x": stations,
        "y": stations,
        "focal_x": focal,
        "focal_y": focal,
        "window_edge": traces,
    }
    arrays: Any = {
        name: own[index]
        for name, index in chosen.items()
        if (own := getattr(fields, name)) is not None
    }
    depth = depth_of(fields.depth, focal)
    return replace(fields, spectra=spectra, depth=depth, aperture=None, **arrays)


def _of_piece(
    deconvolve: Callable[..., Survey],
    fields: Wavefields,
    focal: np.ndarray,
    places: np.ndarray,
    piece: Piece,
) -> Result:
    deep = deconvolve(fields)
    deep.live_traces = deep.stations.distances() <= piece.halo[0]
    return shares_of(deep, focal, places, piece) | {"misfits": deep.misfits}


def inverse_of(wavelet: np.ndarray) -> np.ndarray:
    """The spectrum that divides a wavelet out, except where it is weak."""
    power = np.abs(wavelet) ** 2
    return np.asarray(wavelet.conj() / (power + WEAK**2 * power.max()))


def at_focal_level(response: Array, fields: Wavefields) -> Survey:
    """A (frequency, focal, focal) kernel, weighted by dt·dx, as traces."""
    band, count = fields.band, len(fields.focal_x)
    gain = (inverse_of(fields.wavelet) * fields.wavelet).real * band.weights / band.dt
    level = WaveletFilter(response.shape, gain / fields.points.cell, dtype=dtype_of(response))
    data = (
        Fourier((fields.samples, count, count), band, dtype=dtype_of(response)).H @ level @ response
    )
    live = np.ones((count, count), bool)
    deep = Survey(
        transpose(data),
        band.dt,
        fields.focal_x,
        live_traces=live,
        depth=fields.depth,
        y=fields.focal_y,
    )
    deep.origin, deep.frame = fields.origin, fields.frame
    return deep


def within_dips(
    response: Array,
    fields: Wavefields,
    dips: tuple[float, float] | None = None,
    shares: tuple[float, float] = GENTLE_DIPS,
) -> Array:
    """A (frequency, focal, focal) response within ``dips``, or ``shares`` of the steepest."""
    points = fields.points
    if dips is None:
        slowness = points.steepest_slope(fields.window_edge)
        dips = shares[0] * slowness, shares[1] * slowness
    for axis in (1, 2):
        gentle = DipFilter(
            response.shape, fields.band.f, points, dips, axis=axis, dtype=dtype_of(response)
        )
        response = gentle @ response
    return response


def require_regular(points: Layout) -> None:
    if points.ndim and (not points.regular or min(points.shape) < LEAST_FOCAL_POINTS):
        raise InputError(
            f"A response at depth needs a regular {points.noun} of at least {LEAST_FOCAL_POINTS} "
            f"focal points a side, and these {len(points)} are none: use one below every station."
        )
