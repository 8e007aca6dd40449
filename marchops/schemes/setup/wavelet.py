"""The zero-phase wavelet of the results, and the band that it takes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from marchops.core.errors import InputError, require_number
from marchops.data import DirectArrival, Survey
from marchops.data.spectrum import edges, plane_wave_spectrum, usable_band
from marchops.geometry import fall
from marchops.kernels.blocks import take
from marchops.operators import Band
from marchops.operators.wavelets import PEAK, ricker

Spectrum: TypeAlias = Callable[[np.ndarray], np.ndarray]
WaveletLike: TypeAlias = float | str | ArrayLike | Spectrum | Mapping[str, Any] | None

ROLL_OFF = 0.75  # From this share of the highest frequency on, a Ricker wavelet is tapered.
# A point source's traces weigh the high frequencies more, and ring under that taper. So over an
# area the band goes on by this factor, through R's own roll-off, and the taper keeps its width.
FURTHER = 1.12
OWN_ROLL_OFF = 0.9  # A wavelet that the user shaped is tapered as little as the band allows.
DIRECT_LEVEL = 0.03  # Below this share of its plateau the direct arrival is not trusted.
WAVELET_LEVEL = 0.01  # Frequencies at which the wavelet is weaker are not computed.
WAVELET_END = 0.12  # Half of the wavelet's length is where its envelope falls to this.
PULSE_END = 0.25  # The same for a pulse without side lobes: the best on 30 random 1-D earths.
# Of the window, in those half-lengths. They give 40 and 26 ms for a Ricker wavelet of 18 Hz, about
# the best of a search on a finite-difference line.
OFFSET, TAPER = 1.15, 0.75
TABULATED = 1025  # Frequencies at which a wavelet that is a function is recorded.


@dataclass(frozen=True)
class Wavelet:
    """A wavelet's spectrum as a function of frequency, with the figures that follow from it."""

    spectrum: Spectrum
    record: Any
    """What gives this wavelet again, in plain values."""
    low: float
    peak: float
    high: float
    half_length: float
    limits: tuple[float, float]
    """The band that it was cut to."""

    @classmethod
    def measure(
        cls, spectrum: Spectrum, record: Any, dt: float, limits: tuple[float, float], ndim: int
    ) -> "Wavelet":
        f = fft.rfftfreq(8192, dt)
        values = np.asarray(spectrum(f))
        if values.shape != f.shape or not np.isfinite(values).all() or not values[1:].any():
            raise InputError("The wavelet is zero or not finite in the data's band: give another.")
        amplitude = np.abs(values)
        passed = f[amplitude >= WAVELET_LEVEL * amplitude.max()]
        analytic = fft.ifft(amplitude, 8 * 8192)[: 4 * 8192]
        low, envelope, end = max(passed[0], f[1]), np.abs(analytic), WAVELET_END
        if not ndim and amplitude[0] > amplitude.max() / 2:
            # Only a 1-D medium reflects 0 Hz. A pulse that holds it ends long before its envelope.
            low, end = 0.0, PULSE_END
            envelope = np.maximum.accumulate(np.abs(analytic.real[::-1]))[::-1]
        ended = np.argmax(envelope < end * envelope[0]) * dt / 8
        centre = float(np.sum(f * amplitude**2) / np.sum(amplitude**2))
        return cls(spectrum, record, low, centre, passed[-1], float(ended), limits)

    def window(self, offset: float | None, taper: float | None) -> tuple[float, float]:
        """The window's offset and taper, as given or as this wavelet needs them."""
        offset = OFFSET * self.half_length if offset is None else offset
        taper = TAPER * self.half_length if taper is None else taper
        return (
            require_number("window_offset", offset, zero=True),
            require_number("taper", taper, zero=True),
        )

    def band(self, dt: float, nfft: int) -> Band:
        """The frequencies that it passes."""
        return Band.between(self.low, self.high, dt=dt, nfft=nfft)

    def unit_peak(self, band: Band) -> np.ndarray:
        """The plain FFT, on ``band``, of this wavelet with a peak of 1."""
        values = np.asarray(self.spectrum(band.f))
        return values / np.sum(np.abs(values) * band.weights**2)


def direct_spectrum(direct: DirectArrival) -> tuple[np.ndarray, np.ndarray]:
    gathers = take(direct.data, direct.points.spread())
    return plane_wave_spectrum(gathers, direct.dt, direct.points.ndim)


def choose_wavelet(
    survey: Survey,
    direct: DirectArrival | None,
    wavelet: Any,
    band: tuple[float, float] | None,
) -> Wavelet:
    """The user's wavelet or a Ricker, limited to the band that both inputs hold."""
    dt, own = survey.dt, None if direct is None else direct_spectrum(direct)
    further = FURTHER if survey.stations.ndim > 1 else 1.0
    if band is None:
        high = usable_band(survey)[1]
        low, high = 0.0, high if own is None else min(high, edges(*own, DIRECT_LEVEL)[1])
        high = min(high * further, 0.5 / dt)
    else:
        low, high = band
        if not 0 <= low < high <= 0.5 / dt:
            raise InputError(f"band is {band}: give (low, high) within 0 to {0.5 / dt:g} Hz.")
    if not (callable(wavelet) or isinstance(wavelet, str | Mapping) or np.ndim(wavelet)):
        peak = PEAK * high / further if wavelet is None else require_number("wavelet", wavelet)
        wavelet = f"Ricker {float(peak)!r} Hz"
    shape = _shape(wavelet, high, dt, own)
    roll_off = 1 - (1 - ROLL_OFF) / further if str(wavelet).startswith("Ricker") else OWN_ROLL_OFF

    def limited(f: np.ndarray) -> np.ndarray:
        rise = 1 - fall(f, low, low + 0.1 * (high - low)) if low else 1
        return shape(f) * fall(f, roll_off * high, high) * rise

    record, limits = _record(wavelet, shape, high), (float(low), float(high))
    return Wavelet.measure(limited, record, dt, limits, survey.stations.ndim)


def _shape(wavelet: Any, high: float, dt: float, own: Any) -> Spectrum:
    if callable(wavelet):
        return wavelet
    if isinstance(wavelet, Mapping) and wavelet.keys() == {"f", "real", "imag"}:
        values = np.real_if_close(np.add(wavelet["real"], np.multiply(1j, wavelet["imag"])))
        return lambda f: np.asarray(np.interp(f, wavelet["f"], values))
    if isinstance(wavelet, str | Mapping):
        if wavelet == "direct" and own is not None:
            return lambda f: np.interp(f, *own)
        if not (named := re.fullmatch(r"Ricker (\S+) Hz", str(wavelet))):
            raise InputError(
                f"wavelet is {wavelet!r}: give a Ricker's peak frequency, samples, a function of "
                "frequency, or 'direct' where there is a direct arrival."
            )
        if (peak := require_number("wavelet", named[1])) >= high:
            raise InputError(f"The wavelet peaks at {peak:g} Hz: stay below {high:.0f} Hz.")
        return lambda f: ricker(f, peak)
    samples = np.asarray(wavelet, float)
    if (
        samples.ndim != 1
        or len(samples) % 2 == 0
        or not np.allclose(
            samples, samples[::-1], atol=0.01 * np.abs(samples).max(), equal_nan=True
        )
    ):
        raise InputError(
            "The wavelet is not zero-phase: give an odd number of samples at the survey's "
            "interval, symmetric about the middle one."
        )
    t = (np.arange(len(samples)) - len(samples) // 2) * dt
    return lambda f: np.cos(2 * np.pi * np.outer(f, t)) @ samples


def _record(wavelet: Any, spectrum: Spectrum, high: float) -> Any:
    """Plain values that give the same wavelet again."""
    if callable(wavelet):
        f = np.linspace(0, high, TABULATED)
        values = np.asarray(spectrum(f))
        return {"f": f.tolist(), "real": values.real.tolist(), "imag": values.imag.tolist()}
    return wavelet if isinstance(wavelet, str | Mapping) else np.asarray(wavelet).tolist()
