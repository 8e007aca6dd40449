"""Marchenko imaging at many depths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_choice, require_count
from marchops.core.keywords import keywords_from
from marchops.core.progress import progress_bar
from marchops.data import Image, Model, Survey
from marchops.data.checks import as_positions
from marchops.data.devices import in_numpy
from marchops.data.survey import loaded
from marchops.geometry import Layout, layout_in
from marchops.imaging.aperture import Column
from marchops.imaging.arrival import direct_arrivals, surface_of
from marchops.imaging.condition import ANGLE, reflectivity, widest_sine
from marchops.imaging.deconvolution import deconvolved
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.redatuming import require_regular, within_dips
from marchops.imaging.sinking import DIP
from marchops.pieces import costs
from marchops.pieces.costs import Size
from marchops.pieces.joining import each_part_imaged
from marchops.pieces.parts import can_be_cut
from marchops.pieces.plan import Cost
from marchops.pieces.stage import stage
from marchops.schemes import Scheme
from marchops.schemes.keywords import LevelKeywords
from marchops.schemes.running.scheme import OWNERS

MOST_LEVELS = 10_000
CONDITIONS = ("deconvolution", "correlation")


@in_numpy
@keywords_from(*OWNERS, Scheme)
def image_levels(
    survey: Survey,
    model: Model,
    depths: ArrayLike,
    condition: str = "deconvolution",
    *,
    x: ArrayLike | None = None,
    iterations: int = 8,
    damping: float = 0.03,
    progress: bool | None = None,
    angle: float = ANGLE,
    initial: str | None = "reversed",
    upgoing_offset: float | None = None,
    **options: Unpack[LevelKeywords],
) -> Image:
    """Focus at every depth in turn, so that no level holds the multiples of those above it.

    All levels share one transform of R, and one descent of the direct waves.

    Parameters
    ----------
    survey : Survey
        Without dead traces.
    model : Model
        Smooth velocities.
    depths : array
        Rising, in metres.
    condition : {"deconvolution", "correlation"}
        Deconvolving G⁻ by G⁺ gives the reflection coefficients.
        Correlating it with the direct arrival is cheaper and works for any ``x``, but keeps the
        transmission losses, and takes the mean over all angles.
    x : array, optional
        Where to image. The default is below every station.
    iterations : int
        Of the standard scheme, at each level.
    damping : float
        Of the deconvolution.
    angle : float
        As in :func:`migrate`, for the deconvolution.
    progress, initial, upgoing_offset
        As in :func:`standard`. By default the reflector at each level falls whole into G⁻.

    Returns
    -------
    Image

    Notes
    -----
    Each depth is R_A of :func:`redatum` at t = 0, or the sum of G⁻ f0 over that of f0* f0.

    References
    ----------
    Wapenaar et al. (2014), Geophysics 79, WA39.

    Examples
    --------
    >>> import marchops as mo
    >>> survey = mo.modelling.example_line(stations=21)[0]
    >>> model = mo.modelling.example_medium().model(survey.x, np.arange(0, 800, 10))
    >>> image_levels(survey, model, [600, 620, 640], "correlation", x=[0]).data.shape
    (1, 3)
    """
    survey.stations.require_line("image_levels", "use redatum and migrate")
    z, focal = as_positions("depths", depths), survey.x if x is None else as_positions("x", x)
    require_levels(len(z))
    require_count("iterations", iterations)
    if require_choice("condition", condition, CONDITIONS) == "deconvolution":
        require_regular(layout_in(len(survey.x), focal))
    shared: dict[str, Any] = {"initial": initial, "upgoing_offset": upgoing_offset, **options}
    model = model.along(survey)
    rules = _Rules(condition, iterations, damping, angle, survey.stations, shared)
    size = replace(Size.of(survey), divisible=x is None and can_be_cut(survey))
    cost = levels_cost(size, model, surface_of(survey), z)
    with stage(cost, progress, options.get("memory_limit")) as current:
        if current.is_cut:
            imaged = partial(_imaged, model, z, rules, delay=wavelet_delay(survey, model))
            data = each_part_imaged(current, survey, imaged)
        else:
            data = _imaged(model, z, rules, survey, focal, progress=progress)
    return Image(data, focal, z, survey.origin + model.origin, frame=survey.frame)


def require_levels(count: float) -> None:
    if count > MOST_LEVELS:
        raise InputError(f"There are over {MOST_LEVELS:,} levels: put them further apart.")


def levels_cost(size: Size, model: Model, surface: float, depths: np.ndarray) -> Cost:
    column = Column.of(model, surface, max(depths.max(), surface))
    halo = column.sideways(ANGLE + DIP) + column.fresnel(size.top)
    cost = costs.redatuming(size, halo, 0.0, size.samples, effort=len(depths) / 2)
    return replace(cost, name="imaging")


def schemes_at_levels(
    survey: Survey,
    model: Model,
    z: np.ndarray,
    across: Sequence[Any],
    options: dict[str, Any],
    delay: float | None = None,
    progress: bool | None = False,
) -> Iterator[Scheme]:
    """One for each depth, all with the same R. ``across`` is the focal points' x, and any y."""
    x, y = (*across, None)[:2]
    arrivals = direct_arrivals(survey, model, z.tolist(), x, delay, y)
    with progress_bar("levels", progress, z) as bar:
        for _ in bar:
            direct = next(arrivals)
            scheme = Scheme(survey, direct, latest=direct.data.shape[2] * direct.dt, **options)
            options = options | {
                "reflection": scheme.reflection,
                "band": scheme.problem.resolved.band,
            }
            yield scheme


@dataclass(frozen=True)
class _Rules:
    """The arguments that are the same for every level, and the stations of the whole survey."""

    condition: str
    iterations: int
    damping: float
    angle: float
    whole: Layout
    scheme: dict[str, Any]


def _imaged(
    model: Model,
    z: np.ndarray,
    rules: _Rules,
    survey: Survey,
    focal: np.ndarray | None = None,
    delay: float | None = None,
    progress: bool | None = False,
) -> np.ndarray:
    focal, rows = survey.x if focal is None else focal, []
    levels = schemes_at_levels(loaded(survey), model, z, [focal], rules.scheme, delay, progress)
    for scheme, depth in zip(levels, z, strict=True):
        fields = scheme.run(rules.iterations, progress=False)
        if rules.condition == "deconvolution":
            free = deconvolved(fields, rules.scheme.get("solver"), rules.damping, False, False)
            response = within_dips(free, fields)
            slowness = model.slowness(focal, np.full(2, depth)).mean()
            slowness *= widest_sine(rules.angle, rules.whole, depth)
            weights = fields.wavelet.real * fields.band.weights**2
            spectra = reflectivity(np.asarray(response), fields.band.f, fields.points, slowness)
            rows.append(weights @ spectra)
        else:  # A product with f0 is a correlation with the direct arrival.
            f0 = np.asarray(scheme.f0)
            correlation = np.sum(np.asarray(fields.spectra["g_minus"]) * f0, axis=(0, 1))
            rows.append(correlation / np.sum(np.abs(f0) ** 2, axis=(0, 1)))
    return np.real(rows).T.astype(np.float32)
