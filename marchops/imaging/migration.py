"""One-way wave-equation depth migration."""

from itertools import chain

import numpy as np
from scipy import fft

from marchops.data import Image, Model, Survey
from marchops.data.live_spectra import live_spectra
from marchops.errors import InputError, warn
from marchops.geometry import Area, spacing
from marchops.geometry.margins import Padded
from marchops.imaging.condition import ANGLE, reflectivity, widest_sine
from marchops.imaging.slabs import through_slabs
from marchops.kernels.blocks import collect, is_distributed
from marchops.memory import require_memory
from marchops.operators import Band, DipTransform, Sampling
from marchops.progress import counter
from marchops.schemes.wavelet import WaveletLike, choose_wavelet

MARGINS = {1: 12, 2: 7}  # Station spacings that absorb. Over an area they cost their square.
PROPAGATING = 1.1, 1.2  # Of the largest slowness at the top. Steeper cosines fade at once.
STEPS_A_WAVELENGTH = 6  # Three samples for the shortest period in the image, which is two-way.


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
        At the surface or at depth.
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
    if not isinstance(survey, Survey) or not isinstance(model, Model):
        raise InputError("migrate takes a Survey and a Model: redatum wavefields first.")
    model, stations = model.along(survey), survey.stations
    model.require_covers(stations.points, survey.depth)
    bottom = model.z[-1] if bottom is None else bottom
    if not survey.depth < bottom <= model.z[-1]:
        raise InputError(f"bottom is {bottom:g} m: give {survey.depth:g} to {model.z[-1]:g} m.")
    if survey.dead_share:
        warn("Dead traces leave their footprint in the image: reconstruct the survey first.")
    pulse = choose_wavelet(survey, None, wavelet, None)
    slowest = float(model.velocity[..., model.z >= survey.depth].min())
    z = _depths(model, survey.depth, bottom, slowest / pulse.high / STEPS_A_WAVELENGTH)
    # Sinking moves events to negative times, which must not wrap around to zero.
    period = max(len(survey.t), int(3 * (bottom - survey.depth) / slowest / survey.dt))
    band = Band.between(pulse.low, pulse.high, dt=survey.dt, nfft=fft.next_fast_len(period, True))
    if not is_distributed(survey.data):
        size = 8 * len(band) * len(stations) ** 2
        require_memory(size, "The migration", "redatum to a smaller part of the survey first")
    padded = Padded.around(stations, 0, MARGINS[stations.ndim])
    slowness, inner = model.slowness(padded.points, z), padded.at_stations
    steepest = [
        widest_sine(angle, stations, depth) * row[inner].mean()
        for depth, row in zip(z, [slowness[0], *slowness], strict=True)
    ]
    dips = PROPAGATING[0] * slowness[0].max(), PROPAGATING[1] * slowness[0].max()
    positions = None if survey.on_grid else survey.source_index

    def sink(R: np.ndarray, f: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if positions is not None:
            R = Sampling(R.shape, positions, axis=2).H @ R
        B = DipTransform(R.shape, f, stations, dips, axis=2)
        waves = np.zeros((len(f), 2 * len(B.cosines), len(padded.grid)), np.complex64)
        responses, sources = np.split(waves, 2, axis=1)
        responses[..., inner], sources[..., inner] = B.project(R).swapaxes(1, 2), B.cosines
        sunk, rows = through_slabs(waves, padded, f, z[1] - z[0], slowness, back=True), []
        for each, limit in zip(chain([waves], sunk), steepest, strict=True):
            responses, sources = np.split(each.take(inner, axis=2), 2, axis=1)
            R = responses.swapaxes(1, 2) @ sources
            rows.append(reflectivity(R, f, weights, stations, limit))
        return np.stack(rows, axis=-1)

    weights = pulse.unit_peak(band).real * band.weights**2
    spectra = live_spectra(survey, band, np.dtype(np.complex64))
    with counter(sink, len(band), "frequencies", progress, is_distributed(spectra)) as counted:
        data = np.sum(collect(counted, spectra, band.f, weights), axis=0).astype(np.float32)
    if isinstance(stations, Area):
        x, y = stations.axes
        return Image(data, x, z, survey.origin + model.origin, y, stations.lattice.frame)
    return Image(data, survey.x, z, survey.origin + model.origin)


def _depths(model: Model, top: float, bottom: float, longest: float) -> np.ndarray:
    """Steps that are a whole multiple, or a whole part, of the model's."""
    own = spacing(model.z)
    step = own * (longest // own) if own <= longest else own / np.ceil(own / longest)
    step = min(step, bottom - top)
    return top + step * np.arange(int((bottom - top) / step + 1e-6) + 1)
