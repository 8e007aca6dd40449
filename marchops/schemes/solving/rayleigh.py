"""The Rayleigh-Marchenko equations, on the up- and downgoing waves of nodes."""

from typing import Any, Unpack

import numpy as np

from marchops.core.errors import InputError
from marchops.core.keywords import keywords_from
from marchops.data import DirectArrival, Records, Wavefields
from marchops.data.devices import in_numpy
from marchops.operators import MDC, Operator, TimeReversal, WavenumberFilter, Window
from marchops.operators.block import Block, Stacked
from marchops.operators.fourier import plain_spectra
from marchops.preparation.intake import take_in
from marchops.preparation.nodes import prepare_nodes
from marchops.preparation.separation import UpDown, resolved_dips
from marchops.preparation.settings import Settings as PreparationSettings
from marchops.preparation.settings import usual_depths
from marchops.preparation.spectra import damped_inverse, ending
from marchops.schemes.keywords import ProblemKeywords, RecordKeywords
from marchops.schemes.products import PlainProduct
from marchops.schemes.setup.problem import Problem
from marchops.schemes.setup.settings import Settings
from marchops.schemes.solving.inversions import result_of, setup, spectra_from
from marchops.solvers import LSQR, Inverse
from marchops.solvers.report import watched

WHITENING = 0.05  # Damps the division of both waves by the direct wave's spectrum.
TOLERANCE = 0.01  # The equations hold no better than this, on a finite line with noise.
# Damps the inverse of D that the unknowns pass through. It only guides the solver: a lighter one
# sends it first after what the ends of the line leave undetermined, which spoils f1⁻.
GUIDE = 0.3
NODE_KEYWORDS = ("water_velocity", "damping")


class NodeKeywords(ProblemKeywords, total=False):
    water_velocity: float | None
    damping: float | None
    condition: bool | dict[str, Any]
    delay: float | None


class NodeProblem(Problem):
    """The sea floor lies right under the nodes, which puts a part of f1⁻ before −td."""

    def _upgoing_window(self, offset: float, taper: float) -> Window:
        start = -self.traveltime - self.resolved.window_offset
        return Window(
            self.band, self.traveltime - offset, start=start, taper=taper, dtype=self.dtype
        )


def rayleigh_equations(U: Operator, D: Operator, early: Operator, earlier: Operator) -> Operator:
    r"""From f1⁻ and the coda of f1⁺ at the nodes, to two windowed fields at the shots.

    U and D sum a field over the nodes, times the up- and the downgoing velocity of each shot. The
    windows end before G⁻ and before G⁺ begin. Within them, with * the time reversal,

        D f1⁻ − U (f1⁺ − f0) = U f0,    D (f1⁺ − f0)* − U f1⁻* = 0.
    """
    reverse = TimeReversal(U.dims, dtype=U.dtype, domain="spectra")
    return Stacked([early, earlier]) @ Block([[D, -U], [-U @ reverse, D @ reverse]])


@in_numpy
@keywords_from(Settings, Problem, RecordKeywords, PreparationSettings)
def rayleigh(
    nodes: Records,
    direct: DirectArrival,
    iterations: int = 60,
    *,
    spreading: str = "point",
    progress: bool | None = None,
    **options: Unpack[NodeKeywords],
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

    Returns
    -------
    Wavefields
        At the nodes, as from the other schemes.

    Notes
    -----
    The Marchenko equations, convolved with the downgoing wave D, hold the upgoing one U = R D in
    place of R. Their Green's functions are at the shots, with the signature and the surface
    multiples in them. Those at the nodes follow from the focusing functions and the R that
    :func:`marchops.prepare` finds.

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
    rest: dict[str, Any] = dict(options)
    given = {
        name: rest.pop(name) for name in (*NODE_KEYWORDS, "condition", "delay") if name in rest
    }
    with watched() as reports:
        nodes, settings = take_in(nodes, spreading=spreading, **given)
        survey, waves = prepare_nodes(nodes, settings, progress)
        assert survey.preparation is not None
        found = survey.preparation
        own = {name: found.settings[name] for name in ("spreading", *NODE_KEYWORDS)}
        usual = LSQR(iterations, TOLERANCE)
        problem, solver = setup(
            "rayleigh", survey, direct, usual, own | {"iterations": iterations}, rest, NodeProblem
        )
        U, D = velocities(waves, found.signature, problem, own["water_velocity"])
        early, earlier = _windows(waves, problem, own["water_velocity"])
        equations = rayleigh_equations(U, D, early, earlier)
        # The unknowns are fields at the shots, which the inverse of D brings near the solution.
        back = MDC.of(Inverse(D, damping=GUIDE, name="deconvolution"))
        reverse = TimeReversal(problem.dims, dtype=problem.dtype)
        focusing = Stacked([problem.theta_minus @ back, problem.theta @ reverse @ back])
        first = early @ (U @ problem.f0)
        inverse = Inverse(equations @ focusing, solver, name="equations")
        solution = focusing @ (inverse @ np.stack([first, np.zeros_like(first)]))
    spectra = spectra_from(problem, PlainProduct()(problem).linear, solution)
    # What the equations leave over lies inside the windows, where the Green's functions are silent.
    direct_wave = reverse @ problem.f0
    returned = spectra["g_minus"] + spectra["f1_minus"]
    spectra["g_minus"] = returned - problem.theta_minus @ returned
    spectra["g_plus"] -= problem.theta @ (spectra["g_plus"] - direct_wave)
    return result_of(problem, spectra, solution, reports)


def velocities(
    waves: UpDown, signature: Any, problem: Problem, velocity: float
) -> tuple[Operator, Operator]:
    """U and D as vertical velocities, and without the signature, so that they start sharply.

    The pressures obey P⁻ = R P⁺, but the equations sum over the nodes, and so need Rᵀ. R has dipole
    sources: it is a symmetric matrix times C, the cosine of each plane wave. So Rᵀ C = C R, and
    (C P⁻)ᵀ F = (C P⁺)ᵀ R F. Over flat layers every filter commutes with R, and any would serve.
    """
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
