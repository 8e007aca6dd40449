"""The Rayleigh-Marchenko equations, on the up- and downgoing waves of nodes."""

from typing import Any

import numpy as np

from marchops.data import DirectArrival, Records, Wavefields
from marchops.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators import MDC, Operator, TimeReversal, WavenumberFilter, Window
from marchops.operators.equations import Stacked
from marchops.operators.fourier import plain_spectra
from marchops.preparation.intake import take_in
from marchops.preparation.nodes import prepare_nodes
from marchops.preparation.separation import UpDown, resolved_dips
from marchops.preparation.settings import usual_depths
from marchops.preparation.spectra import damped_inverse, ending
from marchops.schemes.inversions import result_of, setup, spectra_from
from marchops.schemes.problem import Problem
from marchops.schemes.products import PlainProduct
from marchops.solvers import LSQR, Inverse
from marchops.solvers.report import watched

WHITENING = 0.05  # Damps the division of both waves by the direct wave's spectrum.
TOLERANCE = 0.02  # The equations hold no better than this, on a finite line with noise.
NODE_KEYWORDS = ("water_velocity", "damping")


class RayleighEquations(Operator):
    r"""Acts on f1⁻ and the coda of f1⁺ at the nodes, and gives two windowed fields at the shots.

    Parameters
    ----------
    U, D : pylops.LinearOperator
        The sums over the nodes of a field times the up- and the downgoing velocity of each shot.
    early, earlier : pylops.LinearOperator
        Windows at the shots that end before G⁻ and before G⁺ begin.

    Notes
    -----
    .. math:: \begin{pmatrix} D & -U \\ -U\star & D\star \end{pmatrix}
        \begin{pmatrix} f_1^- \\ f_1^+ - f_0 \end{pmatrix} =
        \begin{pmatrix} U f_0 \\ 0 \end{pmatrix}

    within the windows, with :math:`\star` the time reversal.
    """

    takes = gives = "spectra"

    def __init__(self, U: Operator, D: Operator, early: Operator, earlier: Operator) -> None:
        self.U, self.D, self.windows = U, D, (early, earlier)
        super().__init__((2, *U.dims), (2, *U.dimsd), dtype=U.dtype, clinear=False)

    def data(self, f0: Array) -> Array:
        """The right-hand side."""
        first = self.windows[0] @ self.U @ f0
        return np.stack([first, np.zeros_like(first)])

    def forward(self, x: Array) -> Array:
        U, D, (up, down) = self.U, self.D, x
        rows = D @ up - U @ down, D @ down.conj() - U @ up.conj()
        return np.stack([window @ row for window, row in zip(self.windows, rows, strict=True)])

    def backward(self, y: Array) -> Array:
        U, D = self.U.H, self.D.H
        first, second = (window @ row for window, row in zip(self.windows, y, strict=True))
        return np.stack([D @ first - (U @ second).conj(), (D @ second).conj() - U @ first])


def rayleigh(
    nodes: Records,
    direct: DirectArrival,
    iterations: int = 60,
    *,
    spreading: str = "point",
    progress: bool | None = None,
    **options: Any,
) -> Wavefields:
    """Find the focusing functions from what nodes record, with no wavelet and at any scale.

    The sums run over the nodes, so the shots may be irregular.

    Parameters
    ----------
    nodes : Records
        With both components.
    direct : DirectArrival
        From the focal points to the nodes, as ``direct_arrival(nodes, model, depth)`` gives it.
    iterations : int
        The most that LSQR may take.
    spreading : {"point", "line"}
    progress : bool, optional
    **options
        Those of :class:`~marchops.schemes.Problem`; and ``water_velocity``, ``damping``,
        ``condition`` and ``delay`` as in :func:`marchops.prepare`.

    Returns
    -------
    Wavefields
        At the nodes, as from the other schemes.

    Notes
    -----
    The Marchenko equations, convolved with the downgoing wave D, hold the upgoing one U = R D in
    place of R. Their Green's functions are at the shots, with the signature and the surface
    multiples in them. Deconvolving those by D brings them to the nodes.

    References
    ----------
    Ravasi (2017), Geophysics 82, S439.

    Examples
    --------
    >>> import marchops as mo
    >>> nodes = mo.modelling.example_records(shots=15, samples=112, nodes=True)
    >>> model = mo.modelling.example_sea().model(nodes.x, np.arange(0, 800, 10))
    >>> rayleigh(nodes, mo.direct_arrival(nodes, model, 600), spreading="line")
    Wavefields(rayleigh, 1 iterations, 29 focal points at 600 m depth, 29 receivers, ...)
    """
    if not isinstance(nodes, Records) or nodes.layout != "nodes":
        raise InputError("rayleigh takes the Records of nodes: give read_records both components.")
    given = {name: options.pop(name, None) for name in NODE_KEYWORDS}
    mending = {name: options.pop(name) for name in ("condition", "delay") if name in options}
    with watched() as reports:
        nodes, settings = take_in(nodes, spreading=spreading, **given, **mending)
        survey, waves = prepare_nodes(nodes, settings, progress)
        assert survey.preparation is not None
        found = survey.preparation
        own = {name: found.settings[name] for name in ("spreading", *NODE_KEYWORDS)}
        usual = LSQR(iterations, TOLERANCE)
        problem, solver = setup(
            "rayleigh", survey, direct, usual, own | {"iterations": iterations}, options
        )
        U, D = _velocities(waves, found.signature, problem, own["water_velocity"])
        early, earlier = _windows(waves, problem, own["water_velocity"])
        equations = RayleighEquations(U, D, early, earlier)
        # The unknowns are fields at the shots, which the inverse of D brings near the solution.
        back = MDC.of(Inverse(D, damping=own["damping"], name="deconvolution"))
        reverse = TimeReversal(problem.dims, dtype=problem.dtype)
        focusing = Stacked([problem.theta_minus @ back, problem.theta @ reverse @ back])
        solution = (
            focusing
            @ Inverse(equations @ focusing, solver, name="equations")
            @ equations.data(problem.f0)
        )
    spectra = spectra_from(problem, PlainProduct()(problem).operator, solution)
    # What the equations leave over lies inside the windows, where the Green's functions are silent.
    direct_wave = reverse @ problem.f0
    spectra["g_minus"] -= problem.theta_minus @ spectra["g_minus"]
    spectra["g_plus"] -= problem.theta @ (spectra["g_plus"] - direct_wave)
    return result_of(problem, spectra, solution, reports)


def _velocities(
    waves: UpDown, signature: Any, problem: Problem, velocity: float
) -> tuple[Operator, Operator]:
    """U and D as vertical velocities, and without the signature, so that they start sharply."""
    band, records, x = problem.band, waves.gathers.records, waves.gathers.x
    k = 2 * np.pi * band.f / velocity
    direct = signature.spectrum(band.f) * np.sinc(k * usual_depths(records)[0] / np.pi)
    whiten = damped_inverse(direct / np.abs(direct).max(), WHITENING)[:, None]

    def gain(wavenumber: np.ndarray) -> np.ndarray:
        cosine = np.sqrt((1 - (wavenumber / k[:, None]) ** 2).clip(0.1))
        return whiten * cosine * resolved_dips(wavenumber, band.f, x, velocity)

    end, kernels = ending(records.t, band.f[-1]), []
    for traces in (waves.up, waves.down):
        spectra = plain_spectra((traces * end).T, band, dtype=problem.dtype)
        dips = WavenumberFilter(spectra.shape, gain, x[1] - x[0], np.ptp(x), dtype=problem.dtype)
        kernels.append(np.ascontiguousarray((dips @ spectra).swapaxes(1, 2)))
    size = np.abs(kernels[1]).max()
    U, D = (MDC(each / size, problem.dims[2]) for each in kernels)
    return U, D


def _windows(waves: UpDown, problem: Problem, velocity: float) -> tuple[Window, Window]:
    """At the shots. They end at the quickest way to each focal point, through any node."""
    gathers, (source_depth, depth) = waves.gathers, usual_depths(waves.gathers.records)
    through_water = np.hypot(gathers.x - gathers.source_x[:, None], depth - source_depth) / velocity
    first = np.array(
        [np.min(times[:, None] + problem.traveltime, axis=0) for times in through_water]
    )
    start = np.broadcast_to(-problem.traveltime.max(axis=0), first.shape)
    resolved = problem.resolved
    early, earlier = (
        Window(problem.band, first - offset, start=start, taper=like.taper, dtype=problem.dtype)
        for offset, like in (
            (resolved.upgoing_offset, problem.theta_minus),
            (resolved.window_offset, problem.theta),
        )
    )
    return early, earlier
