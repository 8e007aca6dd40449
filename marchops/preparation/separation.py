"""Up- and downgoing waves at the nodes, and the reflection response that links them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from marchops.data import Survey
from marchops.geometry import Line, fall
from marchops.operators import MDC, Operator, WavenumberFilter
from marchops.operators.damped import DampedAxis
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.preparation.ghosts import GRAZING
from marchops.preparation.node_gathers import NodeGathers
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import RINGING, damped_inverse, ending, passband, time_axis
from marchops.solvers import Inverse

# Of the traces over their length. The deconvolution is not quite causal, so it bears only little.
FADING = 1.2
STEEPEST = 0.75, 0.95  # Sines, between which the response fades out.
ON_THE_FLOOR = 0.1  # A reflection this strong at t = 0 is the sea floor's, right under the nodes.


@dataclass(frozen=True, eq=False)
class UpDown:
    """The pressure at the nodes, parted by its direction.

    Parameters
    ----------
    up, down : array, (shot, node, time)
    gathers : NodeGathers
        That they came from, for the positions.
    """

    up: np.ndarray = field(repr=False)
    down: np.ndarray = field(repr=False)
    gathers: NodeGathers


def separate(gathers: NodeGathers, settings: Settings) -> UpDown:
    """Part the pressure as (P ∓ V / cos θ) / 2, for each plane wave of a shot.

    Parameters
    ----------
    gathers : NodeGathers
        Calibrated.
    settings : Settings

    Returns
    -------
    UpDown
    """
    settings = settings.resolved(gathers.records)
    axis, c = _axis(gathers, settings), settings.velocity
    P, V = axis.forward(gathers.pressure), axis.forward(gathers.vertical)
    V = (
        plane_wave_filter(
            V.shape, lambda k: damped_inverse(cosines(k, axis, c), GRAZING), gathers.x, axis, c
        )
        @ V
    )
    return UpDown(axis.back((P - V) / 2), axis.back((P + V) / 2), gathers)


def below_sea_floor(waves: UpDown, settings: Settings) -> UpDown:
    """If the nodes stand on the sea floor, the waves just below it. Otherwise the same waves.

    Parameters
    ----------
    waves : UpDown
    settings : Settings

    Returns
    -------
    UpDown

    Notes
    -----
    No window can part a reflection at t = 0 from the direct arrival. So the floor's coefficient r
    is measured on vertical waves, and U − r D and D − r U take the place of U and D.
    """
    settings = settings.resolved(waves.gathers.records)
    axis, bell = _axis(waves.gathers, settings), Line(waves.gathers.x).bell().astype(np.float32)
    U, D = (axis.forward(bell @ each) for each in (waves.up, waves.down))
    ratio = np.sum(U * D.conj(), axis=1) / np.sum(np.abs(D).astype(float) ** 2, axis=1).clip(1e-300)
    weights = passband(axis.f, settings.band) * np.sin(np.pi * axis.f / axis.f[-1])
    r = np.float32(np.average(ratio.real, weights=weights))
    if abs(r) < ON_THE_FLOOR:
        return waves
    return replace(waves, up=waves.up - r * waves.down, down=waves.down - r * waves.up)


def deconvolve(waves: UpDown, settings: Settings) -> Survey:
    """The response below the nodes, free of the signature, the ghosts and all that lies above.

    Parameters
    ----------
    waves : UpDown
    settings : Settings

    Returns
    -------
    Survey
        At the nodes' depth, with the dips that they sample without aliasing.

    Notes
    -----
    It solves U = R D, with one equation for each shot.

    References
    ----------
    Amundsen (2001), Geophysics 66, 327.
    """
    gathers, records = waves.gathers, waves.gathers.records
    settings = settings.resolved(records)
    axis, x, c = _axis(gathers, settings), gathers.x, settings.velocity
    end = ending(axis.t, settings.band[1])
    U, D = (axis.forward(each * end).swapaxes(1, 2) for each in (waves.up, waves.down))
    inverse = Inverse(
        MDC(D, len(x)), settings.solver, damping=settings.damping, name="deconvolution"
    )
    R = (inverse @ U).swapaxes(1, 2) * passband(axis.omega / (2 * np.pi), settings.band)[
        ..., None
    ].astype(U.dtype)
    for side in (1, 2):
        R = (
            plane_wave_filter(R.shape, lambda k: resolved_dips(k, axis.f, x, c), x, axis, c, side)
            @ R
        )
    # The shots recorded R only until their direct wave's travel time before their end.
    last = axis.t[-1] - (records.depth / c + RINGING / settings.band[1])
    end = fall(axis.t, last - RINGING / settings.band[1], last) / (records.dt * gathers.dx)
    data = axis.back(R) * end.astype(np.float32)
    survey = Survey(
        data, records.dt, x, live_traces=np.ones(data.shape[:2], bool), depth=records.depth
    )
    survey.origin, survey.frame = records.origin, records.frame
    return survey


def cosines(k: np.ndarray, axis: DampedAxis, velocity: float) -> np.ndarray:
    return vertical_wavenumber(axis.omega, k, velocity) * velocity / axis.omega


def resolved_dips(
    k: np.ndarray,
    f: np.ndarray,
    x: np.ndarray,
    velocity: float,
    sines: tuple[float, float] = STEEPEST,
) -> np.ndarray:
    """(frequency, wavenumber) weights of the waves that propagate, and that no alias falls on."""
    water, blur = 2 * np.pi * f[:, None] / velocity, 2 * np.pi / np.ptp(x)
    widest = np.minimum(sines[1] * water + blur, 2 * np.pi / (x[1] - x[0]) - STEEPEST[1] * water)
    return fall(np.abs(k) / widest.clip(1e-9), sines[0] / sines[1], 1)


def plane_wave_filter(
    dims: tuple[int, ...],
    gain: Callable,
    x: np.ndarray,
    axis: DampedAxis,
    velocity: float,
    side: int = 1,
) -> Operator:
    return WavenumberFilter(dims, gain, x[1] - x[0], velocity * axis.t[-1] / 2, axis=side)


def _axis(gathers: NodeGathers, settings: Settings) -> DampedAxis:
    records = gathers.records
    return time_axis(len(records.t), records.dt, settings.band[1], padding=1, fading=FADING)
