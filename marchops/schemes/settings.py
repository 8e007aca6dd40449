"""The settings of a scheme, and how they follow from the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from marchops.blocks import take
from marchops.data import DirectArrival, Survey
from marchops.data.checks import spacing
from marchops.data.spectrum import edges, plane_wave_spectrum, spread, usable_band
from marchops.errors import InputError, require_number
from marchops.operators import Band
from marchops.operators.filters import fall
from marchops.wavelets import ricker

Spectrum: TypeAlias = Callable[[np.ndarray], np.ndarray]
WaveletLike: TypeAlias = float | str | ArrayLike | Spectrum | None

PEAK = 0.45  # The default Ricker wavelet peaks at this share of the highest frequency.
ROLL_OFF = 0.75  # From this share on, it is tapered to zero.
DIRECT_LEVEL = 0.03  # Below this share of its plateau the direct arrival is not trusted.
WAVELET_LEVEL = 0.01  # Frequencies at which the wavelet is weaker are not computed.
WAVELET_END = 0.12  # Half of the wavelet's length is where its envelope falls to this.
OFFSET, TAPER = 1.15, 0.75  # Of the window, in those half-lengths.
LEAST_FOCAL_POINTS = 12


@dataclass(frozen=True)
class Wavelet:
    """A wavelet's spectrum as a function of frequency, with the figures that follow from it."""

    spectrum: Spectrum
    name: str
    low: float
    peak: float
    high: float
    half_length: float
    limits: tuple[float, float]
    """The band that it was cut to."""

    @classmethod
    def measure(
        cls, spectrum: Spectrum, name: str, dt: float, limits: tuple[float, float]
    ) -> "Wavelet":
        f = fft.rfftfreq(8192, dt)
        values = np.asarray(spectrum(f))
        if values.shape != f.shape or not np.isfinite(values).all() or not values[1:].any():
            raise InputError("The wavelet is zero or not finite in the data's band: give another.")
        amplitude = np.abs(values)
        passed = f[amplitude >= WAVELET_LEVEL * amplitude.max()]
        envelope = np.abs(fft.ifft(amplitude, 8 * 8192))
        ended = np.argmax(envelope < WAVELET_END * envelope[0]) * dt / 8
        centre = float(np.sum(f * amplitude**2) / np.sum(amplitude**2))
        return cls(spectrum, name, max(passed[0], f[1]), centre, passed[-1], float(ended), limits)

    def window(self, offset: float | None, taper: float | None) -> tuple[float, float]:
        """The window's offset and taper, as given or as this wavelet needs them."""
        offset = OFFSET * self.half_length if offset is None else offset
        taper = TAPER * self.half_length if taper is None else taper
        return (
            require_number("window_offset", offset, zero=True),
            require_number("taper", taper, zero=True),
        )

    def unit_peak(self, band: Band) -> np.ndarray:
        """The plain FFT, on ``band``, of this wavelet with a peak of 1."""
        values = np.asarray(self.spectrum(band.f))
        return values / np.sum(np.abs(values) * band.weights**2)


def direct_spectrum(direct: DirectArrival) -> tuple[np.ndarray, np.ndarray]:
    gathers = take(direct.data, spread(np.ones(len(direct.x), bool)))
    return plane_wave_spectrum(gathers, direct.dt)


def choose_wavelet(
    survey: Survey,
    direct: DirectArrival | None,
    wavelet: WaveletLike,
    band: tuple[float, float] | None,
) -> Wavelet:
    """The user's wavelet or a Ricker, limited to the band that both inputs hold."""
    dt, own = survey.dt, None if direct is None else direct_spectrum(direct)
    if band is None:
        high = usable_band(survey)[1]
        low, high = 0.0, high if own is None else min(high, edges(*own, DIRECT_LEVEL)[1])
    else:
        low, high = band
        if not 0 <= low < high <= 0.5 / dt:
            raise InputError(f"band is {band}: give (low, high) within 0 to {0.5 / dt:g} Hz.")
    shape, name = _shape(wavelet, high, dt, own)
    # A wavelet that the user shaped is tapered as little as the band allows.
    roll_off = ROLL_OFF if name.startswith("Ricker") else 0.9

    def limited(f: np.ndarray) -> np.ndarray:
        rise = 1 - fall(f, low, low + 0.1 * (high - low)) if low else 1
        return shape(f) * fall(f, roll_off * high, high) * rise

    return Wavelet.measure(limited, name, dt, (low, high))


def _shape(wavelet: Any, high: float, dt: float, own: Any) -> tuple[Spectrum, str]:
    if callable(wavelet):
        return wavelet, "function"
    if isinstance(wavelet, str):
        if wavelet != "direct" or own is None:
            raise InputError(
                f"wavelet is {wavelet!r}: give a Ricker's peak frequency, samples, a function of "
                "frequency, or 'direct' where there is a direct arrival."
            )
        return lambda f: np.interp(f, *own), "direct"
    if wavelet is None or np.ndim(wavelet) == 0:
        peak = PEAK * high if wavelet is None else require_number("wavelet", wavelet)
        if peak >= high:
            raise InputError(f"The wavelet peaks at {peak:g} Hz: stay below {high:.0f} Hz.")
        return lambda f: ricker(f, peak), f"Ricker {peak:.3g} Hz"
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
    return lambda f: np.cos(2 * np.pi * np.outer(f, t)) @ samples, "samples"


def steepest_slope(traveltime: np.ndarray, step: float, axis: int) -> float:
    """The largest slowness in a table of travel times, in s/m, heedless of stray picks."""
    lag = max(1, min(4, traveltime.shape[axis] // 8))
    times = np.moveaxis(traveltime, axis, 0)
    slopes = np.abs(times[lag:] - times[:-lag]) / (lag * abs(step))
    # Where a later arrival is the strongest, the pick jumps.
    ceiling = 1.5 * np.quantile(slopes, 0.9)
    return float(np.quantile(slopes[slopes <= ceiling], 0.99))


def why_no_line(survey: Survey, direct: DirectArrival, wavelet: Wavelet) -> str | None:
    """What keeps the focal points from serving as a line, or None."""
    count, step = len(direct.x), abs(spacing(direct.x))
    if count < LEAST_FOCAL_POINTS:
        return f"there are only {count} focal points, and at least {LEAST_FOCAL_POINTS} are needed"
    if np.isnan(step):
        return "the focal points are not evenly spaced"
    slowness = steepest_slope(direct.traveltime, survey.dx, axis=1)
    if step > survey.dx * 1.01 and 2 * step * slowness * wavelet.peak > 0.8:
        return f"the focal points, {step:g} m apart, are too sparse for {wavelet.peak:.0f} Hz"
    if count * step < 0.25 * len(survey.x) * survey.dx:
        return f"the {count} focal points span less than a quarter of the stations"
    return None
