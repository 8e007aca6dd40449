"""One-way wave-equation depth migration."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError
from marchops.data import AngleGathers, Image, Model, Survey
from marchops.data.checks import as_positions
from marchops.data.devices import in_numpy
from marchops.geometry import Area
from marchops.imaging.condition import ANGLE, by_angle, reflectivity, widest_sine
from marchops.imaging.sinking import Level, imaged
from marchops.schemes.setup.wavelet import WaveletLike

MOST_ANGLES = 900
ANGLES = np.arange(0, 36, 2.5)


@in_numpy
def migrate(
    survey: Survey,
    model: Model,
    *,
    bottom: float | None = None,
    wavelet: WaveletLike = None,
    progress: bool | None = None,
    angle: float = ANGLE,
) -> Image:
    """Image the medium below a survey, by sinking its sources and receivers.

    A redatumed survey gives the target without the overburden's multiples. The surface data
    give the conventional image.

    Parameters
    ----------
    survey : Survey
        At the surface, at a flat level or on a smooth horizon. Above that the image is zero.
    model : Model
        Smooth velocities, which may vary laterally.
    bottom : float, optional
        The last depth, in metres. The default is the model's.
    wavelet : float, array or callable, optional
        As in :class:`~marchops.schemes.Settings`.
    progress : bool, optional
        By default a bar shows on a terminal and in notebooks.
    angle : float
        The widest angle of incidence, in degrees. Wider ones suppress more noise, but take the
        amplitudes away from the vertical reflection coefficients.

    Returns
    -------
    Image
        On the stations' grid, at depths at most a sixth of the shortest wavelength apart. A
        reflector peaks at its reflection coefficient, times the transmission losses below the
        survey.

    Notes
    -----
    With W one step of :class:`~marchops.operators.Extrapolation`, R(z + Δz) = Wᴴ R(z) W*. The
    image is R(z) at t = 0, as a mean over the angles. R is held as a product of two factors: the
    cosines that propagate, as sources, and the responses to them.

    References
    ----------
    Claerbout (1985), Imaging the Earth's Interior, Blackwell.

    Examples
    --------
    >>> from marchops.modelling import Layered
    >>> medium = Layered([200], [2000, 2000], [1000, 2000])
    >>> survey = medium.survey(np.arange(0, 601, 20), dt=0.008, samples=64)
    >>> image = migrate(survey, Model(np.full((2, 2), 2000), x=[0, 600], z=[0, 300]))
    >>> bool(abs(image.z[image.data[15].argmax()] - 200) < 5)
    True
    """
    _require_inputs("migrate", survey, model)
    stations = survey.stations
    widest_sine(angle, stations, 0.0)  # Refuses a bad angle before any work.

    data, z = imaged(survey, model, bottom, wavelet, progress, partial(_mean, angle), angle)
    if isinstance(stations, Area):
        x, y = stations.axes
        return Image(
            stations.on_grid(data), x, z, survey.origin + model.origin, y, stations.lattice.frame
        )
    return Image(data, survey.x, z, survey.origin + model.origin, frame=survey.frame)


@in_numpy
def angle_gathers(
    survey: Survey,
    model: Model,
    angles: ArrayLike | None = None,
    *,
    bottom: float | None = None,
    wavelet: WaveletLike = None,
    progress: bool | None = None,
) -> AngleGathers:
    """The image of :func:`migrate` for each angle of incidence, under a line.

    Parameters
    ----------
    survey, model, bottom, wavelet, progress
        As in :func:`migrate`.
    angles : array, optional
        Evenly spaced, in degrees. The default is 0 to 35.

    Returns
    -------
    AngleGathers
        A reflector peaks at its reflection coefficient for each angle, times the transmission
        losses below the survey. It fades at angles whose rays surface beyond the line's ends.

    Notes
    -----
    At each depth R is split by its slope p along the offset, to within 3° or so, and sin θ = p c.
    For a reflector that dips by α, the sine of the true angle is that over cos α.

    References
    ----------
    de Bruin, Wapenaar & Berkhout (1990), Geophysics 55, 1223.

    Examples
    --------
    >>> from marchops.modelling import Layered
    >>> medium = Layered([100], [2000, 2000], [1000, 3000])
    >>> survey = medium.survey(np.arange(0, 801, 20), dt=0.008, samples=64)
    >>> model = Model(np.full((2, 2), 2000), x=[0, 800], z=[0, 150])
    >>> angle_gathers(survey, model, [0, 20]).data[20].max(axis=1).round(1)
    array([0.5, 0.5], dtype=float32)
    """
    _require_inputs("angle_gathers", survey, model)
    survey.stations.require_line("angle_gathers", "use migrate")
    survey.stations.require_extent("An angle gather", "use migrate")
    angles = as_positions("angles", ANGLES if angles is None else angles)
    if len(angles) > MOST_ANGLES:
        raise InputError(f"There are over {MOST_ANGLES} angles: give them a few degrees apart.")
    steps = np.diff(angles)
    if not (0 <= angles[0] <= angles[-1] < 90 and np.allclose(steps, np.abs(steps[:1]))):
        raise InputError("angles must rise evenly, in degrees from 0 to below 90: give such.")
    each = partial(_by_angle, np.sin(np.radians(angles)))
    data, z = imaged(survey, model, bottom, wavelet, progress, each, angles[-1])
    return AngleGathers(data, survey.x, angles, z, survey.origin + model.origin)


def _mean(angle: float, R: np.ndarray, f: np.ndarray, at: Level) -> np.ndarray:
    sine = widest_sine(angle, at.whole, at.depth)
    return reflectivity(R, f, at.stations, sine * at.slowness.mean())


def _by_angle(sines: np.ndarray, R: np.ndarray, f: np.ndarray, at: Level) -> np.ndarray:
    return by_angle(R, f, at.stations.step, at.slowness, sines)


def _require_inputs(name: str, survey: Survey, model: Model) -> None:
    if not isinstance(survey, Survey) or not isinstance(model, Model):
        raise InputError(f"{name} takes a Survey and a Model: redatum wavefields first.")
