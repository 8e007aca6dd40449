"""Shot gathers where no gun was fired: between the shots, and in the place of dead ones.

A common-offset section aliases dips twice as soon as a common-receiver gather does. So each shot
is parted into plane waves along its cable. Along the line, such a wave can only have the
wavenumbers that the water allows at the source, which tells a steep dip from its alias. Within
those, it is interpolated by the power that it has nearby (kriging).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter, uniform_filter1d
from scipy.special import expit

from marchops.geometry.grid import ON_GRID
from marchops.kernels.blocks import fill
from marchops.preparation.settings import Settings
from marchops.preparation.spectra import time_axis

OFFSETS, SHOTS = 40, 12  # Of a patch, within which the events count as plane waves.
CONTINUED, ORDER = 16, 5  # Offsets that are predicted before the nearest, each from this many.
GENTLE = 0.15  # Of the water's slowness. At first, dips up to this are taken to be likeliest.
ROUNDS = 3  # Around a gap, in which the power is measured anew on the last result.
SMOOTHING = 2, 0.8, 0, 0.5  # Of that power: in frequencies, waves, windows and wavenumbers.
NOISE = 3e-3  # Its share of the traces' power.
FLOOR = 1e-4  # Of the strongest wavenumber's power, which every other keeps.
EVANESCENT = 0.05  # The weight of wavenumbers that the water rules out, but a patch's edges make.
FREQUENCIES_AT_ONCE = 16


def between_shots(
    traces: np.ndarray,
    dt: float,
    shots: np.ndarray,
    wanted: np.ndarray,
    step: float,
    settings: Settings,
) -> np.ndarray:
    """(offset, shot, time) traces of one side of a cable, for shots at the ``wanted`` positions.

    The receivers are ``step`` metres apart, which is negative if they trail towards falling x.
    """
    nearest = np.abs(wanted[:, None] - shots).argmin(axis=1)
    result, missing = traces[:, nearest], np.abs(wanted - shots[nearest]) > ON_GRID / 4 * abs(step)
    if not missing.any():
        return result
    axis = time_axis(traces.shape[2], dt, settings.band[1], padding=0.1)
    spectra = axis.forward(traces)
    line = _Line(shots, wanted, missing, step)
    shape, k_water = (len(axis.f), len(wanted), len(traces)), axis.f / settings.velocity
    arrays = spectra, k_water[:, None, None]
    found = fill(line, *arrays, shape=shape, dtype=spectra.dtype, least=FREQUENCIES_AT_ONCE)
    result[:, missing] = axis.back(found[:, missing])
    return result


@dataclass(frozen=True)
class _Line:
    """Fills a block of (frequency, shot, offset) spectra. Wavenumbers are in cycles a metre."""

    shots: np.ndarray
    wanted: np.ndarray
    missing: np.ndarray
    step: float

    def __call__(self, out: np.ndarray, spectra: np.ndarray, k_water: np.ndarray) -> None:
        spectra = _continued(spectra)
        windows = list(_windows(spectra.shape[2], OFFSETS))
        waves = np.stack([fft.fft(spectra[..., own] * np.sqrt(bell)) for own, bell in windows], 1)
        at_receiver = fft.fftfreq(waves.shape[3], self.step)
        blur = abs(at_receiver[1])
        alive = np.abs(at_receiver) <= k_water.max() + 3 * blur
        along = self._along(
            waves[..., alive].transpose(0, 3, 1, 2), at_receiver[alive], k_water, blur
        )
        found = np.zeros((*waves.shape[:2], len(self.wanted), len(alive)), out.dtype)
        found[..., alive] = along.transpose(0, 2, 3, 1)
        total = np.zeros((len(out), len(self.wanted), spectra.shape[2]), out.dtype)
        for (own, bell), gathers in zip(windows, fft.ifft(found).swapaxes(0, 1), strict=True):
            total[..., own] += gathers * np.sqrt(bell)
        out[...] = total[..., CONTINUED:]

    def _along(
        self, waves: np.ndarray, at_receiver: np.ndarray, k_water: np.ndarray, blur: float
    ) -> np.ndarray:
        """(frequency, wave, window, shot) amplitudes, at the wanted positions."""
        total = np.zeros((*waves.shape[:3], len(self.wanted)), waves.dtype)
        shares, spacing = np.zeros(len(self.wanted), np.float32), np.median(np.diff(self.shots))
        finest, period = min(abs(self.step), spacing), 1 / abs(self.step)
        widest = k_water[..., None] + blur
        for own, _ in _windows(len(self.shots), SHOTS):
            shots = self.shots[own]
            middle, half = (shots[0] + shots[-1]) / 2, np.ptp(shots) / 2 + spacing
            inside = np.abs(self.wanted - middle) < half
            if not self.missing[inside].any():
                continue
            k = fft.fftfreq(int(3 * half / finest), finest)
            at_source = np.abs((k - at_receiver[:, None, None] + period / 2) % period - period / 2)
            possible = expit(3 * (widest - at_source) / blur) + EVANESCENT
            power = possible / (1 + (k / (GENTLE * widest + 0.5 / half)) ** 2)
            at_shots, at_wanted = (
                _waves(k, each - middle) for each in (shots, self.wanted[inside])
            )
            taper = np.cos(np.pi / 2 * (self.wanted[inside] - middle) / half).astype(np.float32)
            # Without their mean, flat events are exact, also across a wide gap.
            mean = waves[..., own].mean(axis=3, keepdims=True)
            found = _kriged(waves[..., own] - mean, power, at_shots, at_wanted)
            for _ in range(ROUNDS * (np.diff(shots).max() > 1.5 * spacing)):
                power = _power((found * taper) @ at_wanted.conj().T) * possible
                found = _kriged(waves[..., own] - mean, power, at_shots, at_wanted)
            total[..., inside] += (found + mean) * taper**4
            shares[inside] += taper**4
        return total / shares.clip(1e-30)


def _waves(k: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(k, places)).astype(np.complex64)


def _kriged(
    values: np.ndarray, power: np.ndarray, known: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """(frequency, wave, window, shot) values, under a power that the windows may share.

    ``known`` and ``wanted`` are the (wavenumber, shot) waves at the two sets of places.
    """
    count, power = known.shape[1], (power / power.sum(axis=3, keepdims=True)).astype(np.float32)
    pairs = (known[:, :, None] * known.conj()[:, None]).reshape(len(known), -1).view(np.float32)
    covariance = (
        (power.reshape(-1, len(known)) @ pairs).view(np.complex64).reshape(-1, count, count)
    )
    covariance[:, np.arange(count), np.arange(count)] += NOISE
    sides = values.reshape(len(covariance), -1, count).swapaxes(1, 2)
    weights = np.linalg.solve(covariance, sides).swapaxes(1, 2).reshape(-1, count)
    spectrum = (weights @ known.conj().T).reshape(*values.shape[:3], -1) * power
    return (spectrum.reshape(len(weights), -1) @ wanted).reshape(*values.shape[:3], -1)


def _power(spectrum: np.ndarray) -> np.ndarray:
    size = np.abs(spectrum).max().clip(1e-30)  # Any units must fit single precision.
    modes = "nearest", "wrap", "wrap", "wrap"
    power = gaussian_filter(np.abs(spectrum / size) ** 2, SMOOTHING, mode=modes, truncate=2)
    return power / power.max(axis=3, keepdims=True).clip(1e-30) + FLOOR


def _continued(spectra: np.ndarray) -> np.ndarray:
    """With predicted offsets before the nearest, since a sharp edge would hold every wavenumber."""
    order = min(ORDER, (spectra.shape[2] - 1) // 2)
    runs = sliding_window_view(spectra[..., : 2 * order + 1].astype(complex), order + 1, axis=2)
    products = uniform_filter1d(runs.conj().swapaxes(2, 3) @ runs, SHOTS // 2 + 1, axis=1)
    damping = (NOISE * np.abs(products[..., :1, :1]) + 1e-300) * np.eye(order)
    predictor = np.linalg.solve(products[..., 1:, 1:] + damping, products[..., 1:, :1])[..., 0]
    longer = np.pad(spectra, ((0, 0), (0, 0), (CONTINUED, 0)))
    largest = np.abs(runs).max(axis=(2, 3))
    for offset in reversed(range(CONTINUED)):
        value = np.sum(predictor * longer[..., offset + 1 : offset + 1 + order], axis=2)
        # A predictor of least squares may let its waves grow.
        longer[..., offset] = value * np.minimum(largest / np.abs(value).clip(1e-300), 1)
    return longer


def _windows(count: int, length: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs that overlap by half or more, and weights that add up to 1."""
    length = min(length, count)
    starts = np.linspace(0, count - length, 1 + -(-2 * (count - length) // length)).astype(int)
    bell, total = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2, np.zeros(count)
    for start in starts:
        total[start : start + length] += bell
    for start in starts:
        yield (
            slice(start, start + length),
            (bell / total[start : start + length]).astype(np.float32),
        )
