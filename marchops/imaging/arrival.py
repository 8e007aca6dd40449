"""The direct arrival, from a velocity model."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from marchops.data import DirectArrival, Model, Records, Survey, checks
from marchops.data.spectrum import usable_band
from marchops.errors import InputError, require_number
from marchops.geometry import GRID_TOLERANCE, Layout, layout
from marchops.geometry.margins import Padded
from marchops.imaging.delay import wavelet_delay
from marchops.imaging.slabs import through_slabs
from marchops.kernels.blocks import fill
from marchops.memory import require_memory
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.preparation.spectra import measure_band
from marchops.progress import counter
from marchops.wavelets import EDGE, flat_spectrum, highest_frequency

WRAP_DECAY = 0.01  # What the complex frequency leaves of anything that wraps around in time.
STEPS_A_WAVELENGTH = 2  # A smooth model changes little over half of the shortest one.
POINTS_A_WAVELENGTH = 2.2  # Of the lateral grid, at each frequency.
FADED = 8  # The grid holds the evanescent waves that decay by less than e to this power.
COARSEST = 2  # Station spacings, beyond which the grid would miss the model's changes.
# In station spacings: free, and the least that absorbs. Over an area they cost their square.
MARGINS = {1: (8, 24), 2: (4, 14)}
LOWEST = 0.1  # The wavelet is flat from this share of its upper end.


def direct_arrival(
    survey: Survey | Records,
    model: Model,
    depth: float,
    x: ArrayLike | None = None,
    *,
    delay: float | None = None,
    y: ArrayLike | None = None,
    progress: bool | None = None,
) -> DirectArrival:
    """The pressure at the stations from a monopole at each focal point, without reflections.

    Parameters
    ----------
    survey : Survey, or the Records of nodes
        Gives the stations, the sampling and the band.
    model : Model
        Smooth velocities between the stations and the focal level.
    depth : float
        Of the focal level, in metres.
    x, y : array, optional
        The focal points, with ``y`` under an areal survey. The default is one below each station.
    delay : float, optional
        When the wavelet peaks, in seconds. By default it is the survey's, as far as
        :func:`~marchops.imaging.wavelet_delay` can tell it, and otherwise 0.
    progress : bool, optional

    Returns
    -------
    DirectArrival

    Notes
    -----
    Flux-normalised one-way extrapolation, so amplitudes and phase are those of a 2-D medium, or a
    3-D one, also in caustics. Waves that turn are not modelled.

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> model = Model(np.full((2, 2), 2000), x=[-300, 300], z=[0, 600])
    >>> direct = direct_arrival(example_line(stations=21)[0], model, depth=400, x=[0])
    >>> float(direct.traveltime[0, 10].round(2))
    0.2
    """
    return next(direct_arrivals(survey, model, [depth], x, delay, y, progress))


def direct_arrivals(
    survey: Survey | Records,
    model: Model,
    depths: Sequence[float],
    x: ArrayLike | None = None,
    delay: float | None = None,
    y: ArrayLike | None = None,
    progress: bool | None = False,
) -> Iterator[DirectArrival]:
    """The same for rising depths. The waves go down from the stations once, for all of them."""
    if isinstance(survey, Records):
        if survey.layout != "nodes":
            raise InputError(
                "A streamer has no stations: give the Survey that prepare makes of it."
            )
        high, stations = measure_band(survey)[0][1], layout(survey.x)
    else:
        high, stations = usable_band(survey)[1], survey.stations
    tops = [survey.depth, *(require_number("depth", depth) for depth in depths)]
    model, focal = model.along(survey), _focal_points(stations, x, y)
    model.require_covers(np.concatenate([stations.points, focal]), *tops)
    places = stations.places_of(focal)
    outside = np.any((places < -GRID_TOLERANCE) | (places + 1 - GRID_TOLERANCE > stations.shape))
    if np.any(np.diff(tops) <= 0) or outside:
        raise InputError(
            "Focal points must lie below the stations: give rising depths, and positions within "
            f"{stations.span()}."
        )
    dt, slowest = survey.dt, float(model.velocity[..., model.z <= max(tops[-1], model.z[0])].min())
    high = min(high, 0.49 / dt / (1 + 2.4 * EDGE))
    band = LOWEST * high, high
    latest = np.linalg.norm([*stations.extents, tops[-1] - tops[0]]) / slowest
    samples = int((latest + 6 / high) / dt)
    nfft = fft.next_fast_len(samples + int(2 / band[0] / dt), real=True)
    decay = -np.log(WRAP_DECAY) / (nfft * dt)
    f = fft.rfftfreq(nfft, dt)
    f = f[f <= highest_frequency(band, dt)] - 1j * decay / (2 * np.pi)

    if delay is None:
        delay = wavelet_delay(survey, model) if isinstance(survey, Survey) else 0.0
    wavelet = flat_spectrum(f, band) * np.exp(-2j * np.pi * f * delay)

    size = len(focal) * len(stations) * (8 * len(f) + 4 * samples)
    require_memory(size, "The direct arrival", "give fewer focal points")
    # By reciprocity the monopoles may stand at either end, and the fewer cost less.
    single = len(depths) == 1
    upwards = single and len(focal) < len(stations)
    starts, ends = (focal, stations.points) if upwards else (stations.points, focal)
    levels, growth = tops[::-1] if upwards else tops, np.exp(decay * dt * np.arange(samples))
    waves = np.full(len(f), None, object)
    for top, bottom, depth in zip(levels, levels[1:], tops[1:], strict=False):
        steps = int(STEPS_A_WAVELENGTH * abs(bottom - top) * high / slowest) + 1
        edges, height = np.linspace(top, bottom, steps + 1), tops[1] - tops[0]
        speeds = [
            1 / model.slowness(at, np.full(2, z))[0] for at, z in ((starts, top), (ends, bottom))
        ]
        leg = _Leg(stations, model._slabs(edges), abs(bottom - top) / steps, slowest, height)
        carry = partial(leg.carry, (starts, speeds[0]), (ends, speeds[1]), not single)
        with counter(carry, len(f), "direct arrival", progress, False) as counted:
            spectra = fill(counted, f, waves, shape=(len(f), len(starts), len(ends)), dtype="c8")
        spectra *= wavelet.astype(np.complex64)[:, None, None]
        spectra = np.moveaxis(spectra if upwards else spectra.swapaxes(1, 2), 0, 2)
        to_time = partial(_to_time, nfft, growth.astype(np.float32))
        traces = fill(to_time, spectra, shape=(*spectra.shape[:2], samples), dtype=np.float32)
        del spectra
        across = dict(
            zip(("y", "receiver_y"), (*focal.T[1:], *stations.points.T[1:]), strict=False)
        )
        direct = DirectArrival(traces, dt, focal[:, 0], depth, receiver_x=survey.x, **across)
        direct.origin = model.origin
        yield direct


@dataclass(frozen=True)
class _Leg:
    """The way between two levels. Each frequency has a grid that is as coarse as it may be."""

    stations: Layout
    slowness: Callable[[np.ndarray], np.ndarray]
    dz: float
    slowest: float
    height: float

    def carry(
        self, start: tuple, end: tuple, keep: bool, out: np.ndarray, f: np.ndarray, held: np.ndarray
    ) -> None:
        """For one frequency. With ``keep``, ``held`` has the waves from one leg to the next."""
        free, absorbing = MARGINS[self.stations.ndim]
        k = np.hypot(f[0].real / self.slowest, FADED / (2 * np.pi * self.height))
        step = min(1 / (POINTS_A_WAVELENGTH * k), COARSEST * self.stations.step)
        padded = Padded.around(
            self.stations, free, max(absorbing, max(self.stations.shape) // 3), step
        )
        grid, waves = padded.grid, held[0]
        if waves is None:
            waves = grid.ifft(_monopoles(padded, f[0], start[1]) * padded.impulses(start[0]), 1)[
                None
            ]
            waves *= np.float32(np.prod(padded.refine) / len(grid))
        slabs = through_slabs(waves, padded, f, self.dz, self.slowness(padded.points))
        waves = deque(slabs, maxlen=1)[0]
        held[0] = waves if keep else None
        receivers = _monopoles(padded, f[0], end[1]) * padded.impulses(end[0]).conj()
        np.matmul(grid.fft(waves[0], 1), receivers.T, out=out[0])


def _monopoles(padded: Padded, f: complex, velocity: np.ndarray) -> np.ndarray:
    """√(ω / kz), (point, wavenumber): half of a monopole's pattern."""
    omega, k = np.array(2 * np.pi * f), padded.wavenumbers
    distinct, index = np.unique(np.rint(200 * np.log(velocity)), return_inverse=True)
    patterns = [np.sqrt(omega / vertical_wavenumber(omega, k, c)) for c in np.exp(distinct / 200)]
    return np.array(patterns, np.complex64)[index]


def _to_time(nfft: int, growth: np.ndarray, out: np.ndarray, spectra: np.ndarray) -> None:
    np.multiply(fft.irfft(spectra, nfft)[..., : len(growth)], growth, out=out)


def _focal_points(stations: Layout, x: ArrayLike | None, y: ArrayLike | None) -> np.ndarray:
    if x is None and y is None:
        return stations.points
    if x is None or (y is None) != (stations.ndim == 1):
        raise InputError("Give the focal points' x, and their y exactly if the survey is areal.")
    along = checks.as_positions("x", x)
    return layout(along, checks.as_y("y", y, along)).points
