"""A finely layered earth whose reflectivity is blue and uneven, as that of well logs is."""

from functools import cache

import numpy as np
from scipy import fft, signal

import marchops as mo

DT, SAMPLES, UNIT = 0.004, 420, 700.0


@cache
def earth(seed=0, water=200.0, layers=700):
    """Water, and then layers of 2 m."""
    rng = np.random.default_rng(seed)
    loud = np.exp(0.5 * rng.standard_normal(layers // 50 + 1)).repeat(50)[:layers]
    beds = signal.lfilter([1], [1, -0.75], 0.055 * loud * rng.standard_normal(layers))
    velocity = np.linspace(1900, 3000, layers) * np.exp(beds)
    density = 310 * velocity**0.25
    depths = water + 2.0 * np.arange(layers)
    return mo.modelling.Layered(depths, [1500, *velocity], [1000, *density])


def wavelet(f):
    return UNIT * (f / 30) ** 2 * np.exp(1 - (f / 30) ** 2)


def trace(medium, events="all", samples=SAMPLES, delay=0.0):
    """Under the wavelet, turned by 60 degrees."""
    response = medium.survey([0], DT, samples + 40, (None, 90), events=events).data[0, 0]
    f = fft.rfftfreq(4 * samples, DT)
    spectrum = fft.rfft(response, 4 * samples) * wavelet(f) * np.exp(1j - 2j * np.pi * f * delay)
    return fft.irfft(spectrum)[:samples].astype("f4")


def survey(medium, **options):
    return mo.Survey(trace(medium, **options)[None, None], DT, [0])


def scale_error(fit):
    """The logarithm of its scale over the true one."""
    return float(np.log(np.average(wavelet(fit.f) / fit.wavelet, weights=wavelet(fit.f) ** 2)))
