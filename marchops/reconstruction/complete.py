"""Fill the dead traces of a survey."""

from functools import partial

import numpy as np
from scipy import fft

from marchops.core.arrays import cast, dtype_of, moved_to, namespace, swapaxes, times, transpose
from marchops.core.devices import device_of
from marchops.core.errors import InputError, require_choice, require_count, warn
from marchops.core.memory import Bytes
from marchops.data import Survey
from marchops.data.devices import on_host, placed, run_on
from marchops.data.live_spectra import live_spectra
from marchops.data.spectrum import occupied_band
from marchops.data.survey import on_stations, written_out
from marchops.kernels.blocks import Array, blockwise, counted, require_room
from marchops.operators import Band, Fourier, WaveletFilter
from marchops.operators.base import complex_type
from marchops.pieces import costs
from marchops.pieces.joining import each_part_changed
from marchops.pieces.stage import stage
from marchops.reconstruction.dips import aliased_power
from marchops.reconstruction.radon import radon_estimate
from marchops.reconstruction.wavenumber import WavenumberInversion
from marchops.solvers import FISTA, LSQR, Solver
from marchops.solvers.choice import SolverLike, as_solver
from marchops.solvers.report import gathered, warn_of_solver, with_misfits

METHODS = ("wavenumber", "radon")
RADON_ITERATIONS = 100
# The weights of a round are too rough to be worth a full solve. Over an area the first guess has
# neighbours on all sides, and more than these rounds and iterations gained nothing on exact data.
ROUNDS = {1: (5, LSQR(8, tolerance=0)), 2: (2, LSQR(5, tolerance=0))}
USUAL_GAPS = 0.27  # Of the traces that reciprocity leaves unknown. Wider ones take more rounds.


def reconstruct(
    survey: Survey,
    method: str = "wavenumber",
    *,
    iterations: int | None = None,
    solver: SolverLike = None,
    progress: bool | None = None,
    memory_limit: Bytes = None,
) -> Survey:
    """A survey with no dead traces, and with every source and receiver at its station.

    Recorded traces stay as they are, unless their source or receiver was off the grid. Beyond a
    spread's largest offset nothing is filled in.

    Parameters
    ----------
    survey : Survey
        With any pattern of dead sources, receivers and traces.
    method : {"wavenumber", "radon"}
        Reciprocity and a weighted inversion in the plane of source and receiver wavenumbers; or
        the paper's sparse Radon inversion, which is slower and fills dead sources only.
    iterations : int, optional
        Rounds of updating the weights, or iterations of FISTA (100). The default is 5 on a line
        and 2 over an area, up to twice that with over half of the shots dead, and doubled for
        gaps among sources or receivers that are off the grid.
    solver : Solver or callable, optional
        For each round of the wavenumber method, where the default is 8 iterations of LSQR, or 5
        over an area; or in place of FISTA.
    progress, memory_limit
        As in :func:`marchops.standard`.

    Returns
    -------
    Survey

    Notes
    -----
    Each round finds the R of least ‖W⁻¹ ℱ R‖ that fits the live traces, where ℱ is the Fourier
    transform over sources and receivers, and W follows from the last round's spectrum. Where a
    dip is aliased, the first round starts from the dips that the whole band agrees on.

    References
    ----------
    Liu & Sacchi (2004), Geophysics 69, 1560; van IJsseldijk & Wapenaar (2020) for the Radon method.

    Examples
    --------
    >>> from marchops.modelling import example_line, live_pattern
    >>> complete = example_line(stations=41)[0]
    >>> filled = reconstruct(complete.masked(live_pattern(41, 0.5)))
    >>> bool(np.linalg.norm(filled.data - complete.data) < 0.05 * np.linalg.norm(complete.data))
    True
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Got a {type(survey).__name__}: give a Survey.")
    rounds = ROUNDS[max(survey.stations.ndim, 1)][0]
    unknown = 1 - np.mean((survey.live_traces | survey.live_traces.T)[survey.within_reach])
    rounds = round(rounds * np.sqrt(max(unknown / USUAL_GAPS, 1)))
    usual = RADON_ITERATIONS if require_choice("method", method, METHODS) == "radon" else rounds
    iterations = require_count("iterations", usual if iterations is None else iterations)
    if method == "radon":
        survey.stations.require_line("The Radon method", "use method='wavenumber'")
    if survey.complete:
        return survey
    with stage(costs.reconstruction(costs.Size.of(survey)), progress, memory_limit) as current:
        if not current.is_cut:
            return _reconstructed(written_out(survey), method, iterations, solver, progress)
        fill_part = partial(reconstruct, method=method, iterations=iterations, solver=solver)
        on_its_device = partial(run_on, device_of(survey.data), fill_part)
        data, live, results = each_part_changed(current, on_host(survey), on_its_device)
    filled = placed(on_stations(survey, data, live), device_of(survey.data))
    filled.misfits = results[len(results) // 2]["misfits"]
    return filled


def _reconstructed(
    survey: Survey, method: str, iterations: int, solver: SolverLike, progress: bool | None
) -> Survey:
    usual_solver = ROUNDS[max(survey.stations.ndim, 1)][1]
    ways_out = "shorten the traces, or give the data as a Dask array"
    require_room(survey.data, 4 * 4 * survey.response.size, "The reconstruction", ways_out)
    _warn_of_unrecorded_offsets(survey)
    with gathered() as reports:
        if method == "radon":
            solver = as_solver(solver, "reconstruction", FISTA(iterations))
            estimate = moved_to(survey.data, radon_estimate(on_host(survey), solver, progress))
        else:
            solver = as_solver(solver, "reconstruction", usual_solver)
            estimate = _wavenumber_estimate(survey, iterations, solver, progress)
    # A round may stop early, as long as it has gained something.
    warn_of_solver(
        each for each in reports.values() if method == "radon" or not each.misfits[-1] < 1
    )
    stays = survey.live_traces & np.outer(survey.sources.exact, survey.receivers.exact)
    mirrored = stays.T & ~stays & (method == "wavenumber")
    reach = survey.within_reach
    arrays = estimate, survey.data, swapaxes(survey.data, 0, 1), stays, mirrored, reach
    data = blockwise(_merged, *arrays)
    filled = on_stations(survey, data, reach)
    for report in reports.values():
        filled.misfits = with_misfits(filled.misfits, {"reconstruction": report})
    return filled


def _wavenumber_estimate(
    survey: Survey, rounds: int, solver: Solver, progress: bool | None
) -> Array:
    samples, dtype = len(survey.t), complex_type(survey.response.dtype)
    nfft = fft.next_fast_len(samples + samples // 32, real=True)
    band = Band.between(0, occupied_band(survey), dt=survey.dt, nfft=nfft)
    sites = None if survey.on_grid else (survey.receivers, survey.sources)
    invert = WavenumberInversion(
        survey.live_traces.T,
        survey.stations,
        sites,
        solver,
        rounds if survey.on_grid or not survey.dead_share else 2 * rounds,
    )
    aliased = aliased_power(survey, band, invert.grid)[:, None]
    spectra = live_spectra(survey, band, dtype)
    with counted(invert, spectra, "frequencies", progress) as counting:
        spectra = blockwise(counting, spectra, aliased, band.f)
    unscale = WaveletFilter(
        spectra.shape, band.weights / (survey.dt * survey.stations.cell), dtype=dtype
    )
    return transpose(Fourier(survey.data.shape[::-1], band, dtype=dtype).H @ unscale @ spectra)


def _merged(
    estimate: Array,
    recorded: Array,
    reciprocal: Array,
    stays: np.ndarray,
    mirrored: np.ndarray,
    reach: np.ndarray,
) -> Array:
    dtype = dtype_of(estimate)
    found = times(estimate, reach[..., None].astype(dtype))
    for chosen, traces in ((stays, recorded), (mirrored, reciprocal)):
        found = namespace(found).where(
            moved_to(found, chosen[..., None]), cast(traces, dtype), found
        )
    return found


def _warn_of_unrecorded_offsets(survey: Survey) -> None:
    count = max(survey.stations.shape)
    seen = np.unique(np.rint(survey.stations.distances()[survey.live_traces] / survey.dx)).astype(
        int
    )
    hole = max(2 * seen[0] - 1, np.diff(seen).max(initial=1) - 1)
    if hole > 2:
        warn(
            f"{hole} neighbouring offsets are recorded nowhere, so they are extrapolated, and "
            "estimate_error cannot see their error: inspect them before relying on them."
        )
    if seen[-1] < count // 2 and not survey.largest_offset:
        warn(
            f"No offset beyond {seen[-1] * survey.dx:g} m is recorded, and the filled traces fade "
            "there: steep dips will be missing from the results."
        )
