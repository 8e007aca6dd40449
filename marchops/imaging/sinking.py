"""Sources and receivers, taken down through a model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import fft

from marchops.core.errors import InputError, warn
from marchops.data import Model, Survey
from marchops.data.depths import require_smooth
from marchops.data.live_spectra import live_spectra
from marchops.data.survey import loaded, with_traces, written_out
from marchops.geometry import Layout, spacing
from marchops.geometry.dips import UNRESOLVED, cosine_slownesses
from marchops.geometry.margins import Padded
from marchops.imaging.aperture import OBLIQUE, RINGING, Column, latest_time
from marchops.imaging.slabs import through_slabs
from marchops.kernels.blocks import collect, counted, require_room
from marchops.operators import Band, DipTransform
from marchops.pieces import costs
from marchops.pieces.costs import Size
from marchops.pieces.joining import each_part_imaged
from marchops.pieces.plan import SHORT, Cost, Plan
from marchops.pieces.stage import stage
from marchops.schemes.setup.wavelet import WaveletLike, choose_wavelet

MOST_DEPTHS = 100_000
MARGINS = {0: 0, 1: 12, 2: 7}  # Station spacings that absorb. Over an area they cost their square.
PROPAGATING = 1.1, 1.2  # Of the largest slowness at the top. Steeper cosines fade at once.
MILLIMETRE, LONGEST_STEP = 0.001, 32.0  # SEG-Y holds a depth step as up to 32,767 millimetres.
STEPS_A_WAVELENGTH = 6  # Three samples for the shortest period in the image, which is two-way.
DIP, STEEPEST = 15.0, 70.0  # Degrees. A piece reaches so much beyond the widest angle, up to that.
# Of a large image: the depths to each step, in the slowest layer, so that dips of 30° lose up to 3%
# between steps; and the sine from which waves are left out.
STRIDE, WIDEST_SINE = 4, 0.8


@dataclass(frozen=True)
class Level:
    """Where R has arrived: its stations, those of the whole survey, and the slowness just above."""

    stations: Layout
    whole: Layout
    depth: float
    slowness: np.ndarray


Condition: TypeAlias = Callable[[np.ndarray, np.ndarray, Level], np.ndarray]
"""From some frequencies of R, and those, to the (frequency, station, ...) spectra of an image."""


@dataclass(frozen=True)
class Descent:
    """The depths of an image, and the waves' steps through them.

    Attributes
    ----------
    stride : int
        The waves stop at every so many depths. Between those, they only move in time.
    period, samples : int
        Of the time axis, and of the records as far as they are used.
    halo : float
        How far around a point of the image its waves reach the stations, in metres.
    """

    z: np.ndarray
    stride: int
    period: int
    samples: int
    halo: float

    @classmethod
    def of(cls, size: Size, model: Model, top: float, bottom: float, angle: float) -> "Descent":
        """A small job can afford every depth, and all of the records."""
        slowest = float(model.velocity[..., model.z >= top].min())
        z = _depths(model, top, bottom, slowest / size.top / STEPS_A_WAVELENGTH)
        column = Column.of(model, top, bottom)
        halo = column.sideways(min(angle + DIP, STEEPEST)) + column.fresnel(size.top)
        # Sinking moves events to negative times, which must not wrap around to zero.
        period = max(size.samples, int(3 * (bottom - top) / slowest / size.dt))
        thorough = cls(z, 1, period, size.samples, halo)
        if Plan(thorough.cost(size), (1,) * len(size.steps)).work < SHORT:
            return thorough
        period = int((OBLIQUE * latest_time(model, top, bottom) + RINGING / size.top) / size.dt)
        stride = int(STRIDE / (slowest * column.slowness.mean()) + 0.5)
        return cls(z, stride, period, min(period, size.samples), halo)

    def cost(self, size: Size) -> Cost:
        steps, frequencies = len(self.z) // self.stride + 1, self.period * size.dt * size.top
        return costs.migration(size, self.halo, len(self.z), steps, frequencies)


def imaged(
    survey: Survey,
    model: Model,
    bottom: float | None,
    wavelet: WaveletLike,
    progress: bool | None,
    condition: Condition,
    angle: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The (station, ..., depth) image of waves up to this ``angle``, in degrees; and the depths."""
    model, stations = model.along(survey), survey.stations
    top = float(np.min(survey.depth))
    model.require_covers(stations.points, top, np.max(survey.depth))
    if np.ndim(survey.depth) and top > LONGEST_STEP:
        top = float(int(top))  # SEG-Y can hold a start in whole metres.
    require_smooth(stations, survey.depth)
    bottom = model.z[-1] if bottom is None else bottom
    if not top < bottom <= model.z[-1]:
        raise InputError(f"bottom is {bottom:g} m: give {top:g} to {model.z[-1]:g} m.")
    if survey.dead_share:
        warn("Dead traces leave their footprint in the image: reconstruct the survey first.")
    pulse = choose_wavelet(survey, None, wavelet, None)
    size = Size.of(survey, pulse.high)
    descent = Descent.of(size, model, top, bottom, angle)
    band = pulse.band(survey.dt, fft.next_fast_len(descent.period, True))
    weights = pulse.unit_peak(band).real * band.weights**2
    sunk = partial(_sunk, model, descent, band, weights, condition, stations)
    with stage(descent.cost(size), progress) as current:
        data = each_part_imaged(current, survey, sunk) if current.is_cut else sunk(survey, progress)
    above = descent.z < np.reshape(survey.depth, (-1, *[1] * (data.ndim - 1)))
    return np.where(above, np.float32(0), data), descent.z


def _sunk(
    model: Model,
    descent: Descent,
    band: Band,
    weights: np.ndarray,
    condition: Condition,
    whole: Layout,
    survey: Survey,
    progress: bool | None = False,
) -> np.ndarray:
    survey, stations, stride = loaded(survey), survey.stations, descent.stride
    if descent.samples < len(survey.t):
        survey = with_traces(survey, written_out(survey).data[..., : descent.samples])
    size = 8 * len(band) * len(stations) ** 2
    require_room(
        survey.data, size, "The migration", "redatum to a smaller part of the survey first"
    )
    steps, dz = -(-(len(descent.z) - 1) // stride), descent.z[1] - descent.z[0]
    z = descent.z[0] + dz * np.arange(steps * stride + 1)
    padded = Padded.around(stations, 0, MARGINS[stations.ndim])
    slowness, inner = model.slowness(padded.points, z), padded.at_stations
    above = slowness[np.arange(-1, len(z) - 1).clip(0)][:, inner]
    times = 2 * dz * (np.cumsum(above, axis=0) - above[0])
    slabs = slowness.reshape(steps, stride, -1).mean(axis=1)
    # A wave that has faded anywhere on the way down does not come back.
    steepest = np.minimum.accumulate(slabs.max(axis=1)) * (1 if stride == 1 else WIDEST_SINE)
    depths = np.full(len(stations), survey.depth)
    steepest += stations.steepest_slope(depths) * slabs.max()  # Along a horizon they seem steeper.
    # Each station joins the waves at the stop nearest to it, after a vertical way to there.
    entry = np.rint((depths - z[0]) / (stride * dz)).astype(int)
    early = (z[0] + entry * stride * dz - depths) / model.velocity_at(stations.points, depths)
    dips = PROPAGATING[0] * steepest[0], PROPAGATING[1] * steepest[0]
    displaced = {1: survey.receivers, 2: survey.sources}
    displaced = {axis: sites for axis, sites in displaced.items() if not sites.in_place.all()}

    def sink(R: np.ndarray, f: np.ndarray, weights: np.ndarray) -> np.ndarray:
        for axis, sites in displaced.items():
            R = sites.sampling(R.shape, axis).H @ R
        B = DipTransform(R.shape, f, stations, dips, axis=2)
        waves: Any = np.zeros((len(f), len(B.cosines), 2, len(padded.grid)), np.complex64)
        given = np.stack(np.broadcast_arrays(B.project(R).swapaxes(1, 2), B.cosines), axis=2)
        given *= np.exp(2j * np.pi * np.outer(f, early)).astype(np.complex64)[:, None, None]
        slopes = cosine_slownesses(f[-1:], stations, UNRESOLVED)[0]
        image: Any = None
        for step, stop in enumerate(range(0, len(z), stride)):
            if step:
                alive = waves[:, : np.sum(slopes <= PROPAGATING[1] * steepest[step - 1])]
                slab = padded, f, stride * dz, slabs[step - 1 : step]
                sunk = through_slabs(alive.reshape(len(f), -1, alive.shape[3]), *slab, back=True)
                waves = next(sunk).reshape(alive.shape)
            if (joining := entry == step).any():
                waves[..., inner[joining]] += given[:, : waves.shape[1], :, joining]
            responses, sources = (waves[:, :, each].take(inner, axis=2) for each in (0, 1))
            R = responses.swapaxes(1, 2) @ sources
            spectra = condition(R, f, Level(stations, whole, z[stop], above[stop]))
            image = np.zeros((*spectra.shape[1:], len(z))) if image is None else image
            near = np.arange(max(stop - stride + 1, 0), min(stop + stride, len(z)))
            later = np.exp(2j * np.pi * f[:, None, None] * (times[near] - times[stop]))
            later *= np.outer(weights, 1 - np.abs(near - stop) / stride)[..., None]
            image[..., near] += np.einsum("fzs,fs...->s...z", later, spectra).real
        return np.asarray(image[..., : len(descent.z)], np.float32)

    spectra = live_spectra(survey, band, np.dtype(np.complex64))
    with counted(sink, spectra, "frequencies", progress) as counting:
        return np.asarray(sum(collect(counting, spectra, band.f, weights)))


def _depths(model: Model, top: float, bottom: float, longest: float) -> np.ndarray:
    """Steps that are a whole multiple, or a whole part, of the model's, as SEG-Y holds them."""
    own, longest = spacing(model.z), min(longest, LONGEST_STEP)
    step = own * (longest // own) if own <= longest else own / np.ceil(own / longest)
    step = min(step, bottom - top)
    if step > 100 * MILLIMETRE:  # An image of a smaller scale cannot be written as SEG-Y anyway.
        step = int(step / MILLIMETRE + 1e-6) / 1000
    if (bottom - top) / step > MOST_DEPTHS:
        raise InputError(
            f"An image from {top:g} to {bottom:g} m would have over {MOST_DEPTHS:,} depths: check "
            "the model's depth step, or cut the model."
        )
    return top + step * np.arange(int((bottom - top) / step + 1e-6) + 1)
