"""The first event of each trace, and whether those of a gather are a direct wave."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

FIRST_EVENT = 0.12  # Of the strongest: a weaker peak does not count as the first event.
APART = 2  # Periods of the band's upper edge, within which a weaker peak is a side lobe.
STRAIGHT = 0.25  # Those periods, by which the picks of a direct wave may miss their line.
LATEST_FIRING = 6  # Those periods. Records of a later gun are cut beforehand.
LEAST_PICKS = 4
FURTHEST = 4  # Times the nearest offset. Further out, reflections drown a direct wave.


def bell(f: np.ndarray, high: float) -> np.ndarray:
    """A spectrum whose wavelet has no side lobes to mistake for an event."""
    return np.sin(np.pi * np.minimum(f / high, 1)) ** 2


def first_peaks(envelopes: np.ndarray, dt: float, high: float) -> np.ndarray:
    """The index, along the last axis, of the first peak that is no side lobe of a stronger one."""
    around = ndimage.maximum_filter1d(envelopes, 2 * int(APART / high / dt) + 1)
    strong = envelopes >= FIRST_EVENT * envelopes.max(axis=-1, keepdims=True)
    return np.argmax((envelopes == around) & strong, axis=-1)


@dataclass(frozen=True)
class FirstBreaks:
    """When the envelope of each trace first peaks, and how high. The distances rise."""

    distances: np.ndarray
    times: np.ndarray
    amplitudes: np.ndarray
    period: float

    @classmethod
    def of(cls, traces: np.ndarray, distances: np.ndarray, dt: float, high: float) -> "FirstBreaks":
        """``high`` is the upper edge of the band, in hertz."""
        order, samples = np.argsort(distances, kind="stable"), traces.shape[1]
        nfft = 2 * fft.next_fast_len(samples, real=True)
        size = float(np.abs(traces).max()) or 1.0
        spectra = fft.rfft((traces[order] / size).astype(np.float32), nfft)
        spectra *= bell(fft.rfftfreq(nfft, dt), high).astype(np.float32)
        envelopes = np.abs(fft.ifft(spectra, nfft))[:, :samples].clip(1e-30)
        top = first_peaks(envelopes, dt, high).clip(1, samples - 2)
        before, at, after = np.log([envelopes[np.arange(len(top)), top + i] for i in (-1, 0, 1)])
        shift = ((after - before) / np.maximum(4 * at - 2 * (before + after), 1e-9)).clip(-1, 1)
        peaks = size * np.exp(at + (after - before) * shift / 4, dtype=float)
        return cls(distances[order], (top + shift) * dt, peaks, 1 / high)

    @classmethod
    def median(cls, gathers: list["FirstBreaks"], width: float) -> "FirstBreaks":
        """Over the gathers, in bins of distance that are ``width`` metres wide."""
        names = ("distances", "times", "amplitudes")
        columns = [np.concatenate([getattr(each, name) for each in gathers]) for name in names]
        bins = np.rint((columns[0] - columns[0].min()) / width).astype(int)
        distances, times, amplitudes = (
            np.asarray(ndimage.median(each, bins, np.unique(bins))) for each in columns
        )
        return cls(distances, times, amplitudes, gathers[0].period)

    def direct_wave(self) -> "FirstBreaks | None":
        """The nearest picks, as far as they lie on a straight line, as no reflection's do."""
        reach = FURTHEST * self.distances[min(1, len(self.distances) - 1)]
        for count in range(max(np.sum(self.distances <= reach), LEAST_PICKS), LEAST_PICKS - 1, -1):
            x, t = self.distances[:count], self.times[:count]
            if len(x) < LEAST_PICKS or np.ptp(t) < self.period:
                return None
            line, bent = np.polyfit(x, t, 1), np.polyfit(x, t, 2)
            # The slope of a hyperbola grows outwards.
            near, far = np.polyval(np.polyder(bent), x[[0, -1]])
            on_line = np.abs(t - np.polyval(line, x)).max() < STRAIGHT * self.period
            if on_line and line[0] > 0 and near > 0.85 * far:
                return FirstBreaks(x, t, self.amplitudes[:count], self.period)
        return None

    @property
    def slowness(self) -> float:
        """That of the straight line through the picks."""
        return float(np.polyfit(self.distances, self.times, 1)[0])
