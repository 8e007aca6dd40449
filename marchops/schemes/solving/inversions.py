"""Marchenko by inversion: the coupled equations in one solve."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

from marchops.checks.gaps import require_one_sided, warn_of_stray_traces
from marchops.checks.matching import require_matching
from marchops.checks.timing import warn_of_timing
from marchops.checks.verdicts import cause_of_divergence, warn_of_survey
from marchops.core.arrays import swapaxes
from marchops.core.errors import InputError
from marchops.core.keywords import keywords_from
from marchops.data import DirectArrival, Survey, Wavefields
from marchops.data.response import masked_kernel
from marchops.data.survey import by_reciprocity
from marchops.kernels.blocks import Array, norm
from marchops.operators import MDC, Fourier, MarchenkoEquations, Mask, Operator, Stacked
from marchops.operators.radon import local_radon_kernel
from marchops.schemes.keywords import ProblemKeywords, SparseKeywords
from marchops.schemes.products import (
    PlainProduct,
    PSFProduct,
    as_step,
    linear_part,
    product_record,
    require_product,
)
from marchops.schemes.running.history import record
from marchops.schemes.running.scheme import OWNERS
from marchops.schemes.setup.period import with_full_period
from marchops.schemes.setup.problem import Problem, beyond_edges, record_name
from marchops.solvers import FISTA, LSQR, Inverse, Report, Solver
from marchops.solvers.choice import as_solver, is_by_kind, record_solver
from marchops.solvers.report import watched, with_misfits

# Measured at the peak; that of rayleigh is the inversion's plus an allowance for its kernels.
FIELDS_HELD = {"rayleigh": 34, "inversion": 26, "sparse-inversion": 80}
RADON_DIPS = 1.1  # Times the steepest slope of td, since the codas are a little steeper.


@keywords_from(*OWNERS)
def inversion(
    survey: Survey,
    direct: DirectArrival,
    iterations: int = 30,
    *,
    free_surface: bool = False,
    damping: float = 0.0,
    product: Any = None,
    **options: Unpack[ProblemKeywords],
) -> Wavefields:
    """Solve :class:`~marchops.operators.MarchenkoEquations`, also where the series diverges.

    Parameters
    ----------
    survey, direct
        As in :func:`standard`.
    iterations : int
        The limit of the default LSQR, which stops for each focal point by itself. A single
        ``solver`` takes its place.
    free_surface : bool
        Whether the survey holds surface multiples.
    damping : float
        As a fraction of the equations' largest singular value.
    product : callable, optional
        As in :class:`~marchops.schemes.Scheme`. Its linear part takes the place of R, so that
        ``PSFProduct()`` corrects for dead sources or receivers.

    Returns
    -------
    Wavefields

    Notes
    -----
    f1⁻ − θ R (f1⁺ − f0) = θ R f0, and f1⁺ − f0 − θ R* f1⁻ = 0.

    References
    ----------
    van der Neut, Vasconcelos & Wapenaar (2015), Geophysical Journal International 203, 792.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> inversion(*example_line(stations=21)).history[0].status
    'converged'
    """
    own = {"iterations": iterations, "free_surface": free_surface, "damping": damping}
    problem, solver = setup("inversion", survey, direct, LSQR(iterations), own, options)
    warn_of_survey(survey, free_surface)
    with watched() as reports:
        R, f0 = _linear_part(product, problem), problem.f0
        equations = MarchenkoEquations(
            R, problem.theta, free_surface=free_surface, theta_minus=problem.theta_minus
        )
        found = Inverse(equations, solver, damping=damping, name="equations") @ equations.data(f0)
    return result_of(problem, spectra_from(problem, R, found, free_surface), found, reports)


@keywords_from(*OWNERS)
def sparse_inversion(
    survey: Survey,
    direct: DirectArrival,
    iterations: int = 150,
    *,
    sparsity: float = 0.002,
    **options: Unpack[SparseKeywords],
) -> Wavefields:
    """Invert for focusing functions that are sparse in dip.

    The sums run over the complete side of the survey, so the equations hold exactly at the live
    stations, and sparsity fills the dead ones. Unlike a PSF, it works for a single focal point.

    Parameters
    ----------
    survey, direct
        With dead sources or dead receivers.
    iterations, sparsity
        Of :class:`~marchops.solvers.FISTA`. A single ``solver`` takes its place.

    Returns
    -------
    Wavefields

    Notes
    -----
    The equations of :func:`inversion` times M, for the local Radon coefficients of least L1 norm.

    References
    ----------
    Haindl, Ravasi & Broggini (2021), Geophysics 86, S143.

    Examples
    --------
    >>> from marchops.modelling import example_line, live_pattern
    >>> survey, direct = example_line(stations=21, samples=96)
    >>> sparse_inversion(survey.masked(live_pattern(21, 0.3)), direct, iterations=30)
    Wavefields(sparse-inversion, 1 iterations, 21 focal points at 500 m depth, ...)
    """
    require_matching(survey, direct)
    survey.stations.require_line("sparse_inversion", "use reconstruct, or a PSF scheme")
    survey.stations.require_extent("Sparsity in dip", "use inversion")
    own, usual = {"iterations": iterations, "sparsity": sparsity}, FISTA(iterations, sparsity)
    problem, solver = setup("sparse-inversion", survey, direct, usual, own, options)
    if problem.given_reflection is not None:
        raise InputError("The sparse inversion makes its own R: leave reflection out.")
    require_one_sided(survey)
    if not survey.on_grid:
        raise InputError(
            "The sparse inversion needs sources and receivers on the grid: reconstruct instead."
        )
    warn_of_stray_traces(survey)
    warn_of_survey(survey)
    band, points, dtype = problem.band, len(direct.x), problem.dtype
    data, live = survey.response.written_out(), survey.live_traces
    if not by_reciprocity(survey):
        data, live = swapaxes(data, 0, 1), live.T
    R = MDC(masked_kernel(data, live, band, survey.dx, dtype), points)
    M = Mask(problem.dims, live.any(axis=0), dtype=dtype)
    patches = local_radon_kernel(len(live), survey.dx, RADON_DIPS * problem.slowness, band)
    radon = MDC(patches.astype(dtype), points)

    def synthesis(first: float, last: float) -> Operator:
        before, after = int(-first / band.dt), int(last / band.dt)
        return radon @ Fourier((before + after, *radon.dims[1:]), band, origin=before, dtype=dtype)

    equations = MarchenkoEquations(R, problem.theta, theta_minus=problem.theta_minus)
    latest = float(problem.theta_minus.stop.max())
    focusing = Stacked(problem.theta_minus @ synthesis(-latest, latest))
    green = synthesis(0, (problem.samples - 1) * band.dt)
    with watched() as reports:
        sparse = Inverse(Stacked(M) @ equations @ focusing, solver, name="equations")
        found = focusing @ sparse @ equations.data(problem.f0)
        spectra = spectra_from(problem, R, found)
        # The Green's functions exist at the live stations only, and are filled in the same way.
        for name, known in (("g_minus", 0), ("g_plus", problem.reverse @ problem.f0)):
            coda = M @ (spectra[name] - known)
            filled = green @ Inverse(M @ green, solver, name="reconstruction") @ coda
            spectra[name] = known + coda + filled - M @ filled
    return result_of(problem, spectra, found, reports)


def setup(
    name: str,
    survey: Survey,
    direct: DirectArrival,
    usual: Solver,
    own: dict,
    asked: Mapping,
    kind: type[Problem] = Problem,
) -> tuple[Problem, Solver]:
    """The problem with ``own`` settings in its record, and the solver of its equations."""
    options = dict(asked)
    given = options.pop("solver", None)
    if name == "rayleigh" or own.get("free_surface"):
        options = with_full_period(survey, direct, options)
    by_kind = is_by_kind(given)
    problem = kind(survey, direct, solver=given if by_kind else None, **options)
    solver = as_solver(given, "equations", usual)
    record_name(problem, name)
    problem.settings |= own | ({} if by_kind else {"solver": record_solver(solver)})
    problem.require_fields(FIELDS_HELD[name])
    warn_of_timing(survey, direct)
    return problem, solver


def _linear_part(product: Any, problem: Problem) -> Operator:
    """The product goes into the record, from which it may also come."""
    if product is None:
        return PlainProduct()(problem).linear
    if isinstance(product, Mapping):
        product = PlainProduct(**product) if "weights" in product else PSFProduct(**product)
    require_product(product)
    A = as_step(product(problem), problem)
    if recorded := product_record(product, A, problem):
        problem.settings["product"] = recorded
    return linear_part(A, problem).linear


def spectra_from(
    problem: Problem, R: Operator, found: Array, free_surface: bool = False
) -> dict[str, Array]:
    reverse, up, down = problem.reverse, found[0, ...], found[1, ...] + problem.f0
    emitted, returned = (up + down,) * 2 if free_surface else (down, up)
    g_minus, g_plus = R @ emitted - up, reverse @ down - R @ reverse @ returned
    if (missing := beyond_edges(problem, R)) is not None:
        g_minus += missing
    return {"g_minus": g_minus, "g_plus": g_plus, "f1_minus": up, "f1_plus": down}


def result_of(
    problem: Problem, spectra: dict[str, Array], found: Array, reports: dict[str, Report]
) -> Wavefields:
    cause = partial(cause_of_divergence, problem.survey, problem.band.f[-1])
    history = [record(1, norm(found) / norm(problem.f0), reports.values(), cause)]
    fields = problem.wavefields(history, **spectra)
    fields.misfits = with_misfits({}, reports)
    return fields
