"""Flat layers by the reflectivity method, sharing no code with marchops."""

import numpy as np
from scipy import fft, special

DT = 0.008
STRONG = [250, 480, 700, 1000], [1500, 2400, 1800, 3200, 2300], [1000, 2000, 1700, 2400, 2000]


def ricker(f, peak=18):
    return (f / peak) ** 2 * np.exp(-((f / peak) ** 2))


def reflectivity(earth, omega, k, horizon):
    """No wave bounces down at an interface above the depth ``horizon``."""
    depths, velocity, density = earth
    kz = [-1j * np.sqrt(k**2 - (omega / each) ** 2) for each in velocity]
    below = 0
    for layer in reversed(range(len(depths))):
        upper, lower = density[layer + 1] * kz[layer], density[layer] * kz[layer + 1]
        r = (upper - lower) / (upper + lower)
        ringing = 1 if depths[layer] < horizon else 1 + r * below
        thickness = np.diff([0, *depths])[layer]
        below = (r + (1 - r**2) * below / ringing) * np.exp(-2j * kz[layer] * thickness)
    return below, kz[0]


def traces(earth, offsets, samples, *, point, dipole=False, horizon=0, wavelet=ricker):
    """(..., time). The ``wavelet`` must take complex frequencies."""
    nfft, decay = 4 * samples, 2 / (samples * DT)
    f = fft.rfftfreq(nfft, DT) - 1j * decay / (2 * np.pi)
    step = 2 * np.pi / (1.2 * max(earth[1]) * samples * DT + 2 * np.max(np.abs(offsets))) / 2
    k = np.arange(step / 2, 1.2 * np.pi / DT / earth[1][0], step)
    response, kz = reflectivity(earth, 2 * np.pi * f[:, None], k, horizon)
    distances, index = np.unique(np.round(np.abs(offsets), 3), return_inverse=True)
    phases = np.outer(k, distances)
    waves = special.j0(phases) * k[:, None] / 2 if point else np.cos(phases)
    spectra = (response if dipole else response / (2j * kz)) @ waves * step / np.pi
    found = fft.irfft(spectra.T * wavelet(f), nfft)[:, :samples] / DT
    return (found * np.exp(decay * DT * np.arange(samples))).astype("f4")[index]


def streamer(earth=STRONG, shots=60, channels=40, samples=224, **options):
    """The positions and the traces of an end-on cable, and its exact multiples."""
    source = np.repeat(25.0 * np.arange(shots), channels)
    offsets = np.tile(50 + 25.0 * np.arange(channels), shots)
    whole, primaries = (traces(earth, offsets, samples, horizon=z, **options) for z in (0, np.inf))
    return source, source - offsets, whole, whole - primaries
