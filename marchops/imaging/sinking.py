"""Sources and receivers, taken down through a model."""

from collections.abc import Callable
from itertools import chain
from typing import TypeAlias

import numpy as np
from scipy import fft

from marchops.core.errors import InputError, warn
from marchops.data import Model, Survey
from marchops.data.live_spectra import live_spectra
from marchops.geometry import spacing
from marchops.geometry.margins import Padded
from marchops.imaging.slabs import through_slabs
from marchops.kernels.blocks import collect, counted, require_room
from marchops.operators import Band, DipTransform, Sampling
from marchops.schemes.setup.wavelet import WaveletLike, choose_wavelet

MARGINS = {0: 0, 1: 12, 2: 7}  # Station spacings that absorb. Over an area they cost their square.
PROPAGATING = 1.1, 1.2  # Of the largest slowness at the top. Steeper cosines fade at once.
STEPS_A_WAVELENGTH = 6  # Three samples for the shortest period in the image, which is two-way.

Condition: TypeAlias = Callable[[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray], np.ndarray]
"""From some frequencies of R, those, their weights, the depth and the slownesses, to an image."""


def imaged(
    survey: Survey,
    model: Model,
    bottom: float | None,
    wavelet: WaveletLike,
    progress: bool | None,
    condition: Condition,
) -> tuple[np.ndarray, np.ndarray]:
    """The condition's sum over all frequencies, with the depths on a last axis; and the depths."""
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
    size = 8 * len(band) * len(stations) ** 2
    require_room(
        survey.data, size, "The migration", "redatum to a smaller part of the survey first"
    )
    padded = Padded.around(stations, 0, MARGINS[stations.ndim])
    slowness, inner = model.slowness(padded.points, z), padded.at_stations
    above = slowness[np.arange(-1, len(z) - 1).clip(0)][:, inner]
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
        for each, depth, local in zip(chain([waves], sunk), z, above, strict=True):
            responses, sources = np.split(each.take(inner, axis=2), 2, axis=1)
            R = responses.swapaxes(1, 2) @ sources
            rows.append(condition(R, f, weights, depth, local))
        return np.stack(rows, axis=-1)

    weights = pulse.unit_peak(band).real * band.weights**2
    spectra = live_spectra(survey, band, np.dtype(np.complex64))
    with counted(sink, spectra, "frequencies", progress) as counting:
        data = np.sum(collect(counting, spectra, band.f, weights), axis=0).astype(np.float32)
    return data, z


def _depths(model: Model, top: float, bottom: float, longest: float) -> np.ndarray:
    """Steps that are a whole multiple, or a whole part, of the model's."""
    own = spacing(model.z)
    step = own * (longest // own) if own <= longest else own / np.ceil(own / longest)
    step = min(step, bottom - top)
    return top + step * np.arange(int((bottom - top) / step + 1e-6) + 1)
