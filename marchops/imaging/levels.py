"""Marchenko imaging at many depths."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import require_choice, require_count
from marchops.core.keywords import keywords_from
from marchops.core.progress import track
from marchops.data import Image, Model, Survey
from marchops.data.checks import as_positions
from marchops.geometry import layout_in
from marchops.imaging.arrival import direct_arrivals
from marchops.imaging.condition import ANGLE, reflectivity, widest_sine
from marchops.imaging.deconvolution import deconvolved
from marchops.imaging.redatuming import require_regular, within_dips
from marchops.schemes import Scheme
from marchops.schemes.keywords import LevelKeywords
from marchops.schemes.running.scheme import OWNERS

CONDITIONS = ("deconvolution", "correlation")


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
    require_count("iterations", iterations)
    if require_choice("condition", condition, CONDITIONS) == "deconvolution":
        require_regular(layout_in(len(survey.x), focal))
    shared: dict[str, Any] = {"initial": initial, "upgoing_offset": upgoing_offset, **options}
    model = model.along(survey)
    arrivals, rows = direct_arrivals(survey, model, z.tolist(), focal), []
    for depth in track(z, "levels", progress):
        direct = next(arrivals)
        scheme = Scheme(survey, direct, latest=direct.data.shape[2] * direct.dt, **shared)
        shared |= {"reflection": scheme.reflection, "band": scheme.problem.resolved.band}
        fields = scheme.run(iterations, progress=False)
        if condition == "deconvolution":
            free = deconvolved(fields, options.get("solver"), damping, False, False)
            response = within_dips(free, fields)
            slowness = model.slowness(focal, np.full(2, depth)).mean()
            slowness *= widest_sine(angle, survey.stations, depth)
            weights = fields.wavelet.real * fields.band.weights**2
            spectra = reflectivity(np.asarray(response), fields.band.f, fields.points, slowness)
            rows.append(weights @ spectra)
        else:  # A product with f0 is a correlation with the direct arrival.
            f0 = np.asarray(scheme.f0)
            correlation = np.sum(np.asarray(fields.spectra["g_minus"]) * f0, axis=(0, 1))
            rows.append(correlation / np.sum(np.abs(f0) ** 2, axis=(0, 1)))
    return Image(np.real(rows).T.astype(np.float32), focal, z, survey.origin + model.origin)
