"""The time and the phase of single events in a gather."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from marchops.operators.wavelets import ricker

PEAK = 0.4  # Events are seen under a Ricker wavelet that peaks at this share of the band's edge.
UPSAMPLING = 3  # Then a parabola through three samples finds a peak.
ONSET = 0.2  # The first event is the first whose envelope exceeds this share of the largest.
STRAY = 0.35  # Periods by which a tracked event may leave its course.
TURN = np.radians(15)  # A larger change of phase means a critical angle, or another event.


@dataclass(frozen=True)
class Events:
    """A gather as analytic traces, whose envelopes peak at the events whatever their phase.

    Attributes
    ----------
    traces : complex array, (trace, time)
    dt : float
        Their sample interval, in seconds.
    period : float
        Of the wavelet that they are seen under, in seconds.
    """

    traces: np.ndarray
    dt: float
    period: float

    @classmethod
    def of(cls, gather: np.ndarray, dt: float, high: float) -> "Events":
        """``high`` is the upper edge of the gather's band, in hertz."""
        samples = gather.shape[1]
        nfft = fft.next_fast_len(samples + int(8 / high / dt), real=True)
        f = fft.rfftfreq(nfft, dt)
        wavelet = ricker(f, PEAK * high) * np.cos(np.pi / 2 * np.minimum(f / high, 1) ** 4)
        scaled = (gather / (np.abs(gather).max() or 1)).astype(np.float32)
        spectra = fft.rfft(scaled, nfft) * wavelet.astype(np.float32)
        traces = fft.ifft(spectra, UPSAMPLING * nfft)[:, : UPSAMPLING * samples]
        return cls(traces, dt / UPSAMPLING, 1 / (PEAK * high))

    def peak(self, trace: int, near: float, reach: float) -> float:
        """When the envelope peaks within ``reach`` periods of a time; NaN if it does not."""
        centre, half = round(near / self.dt), int(reach * self.period / self.dt) + 1
        start = max(centre - half, 0)
        envelope = np.abs(self.traces[trace, start : max(centre + half + 1, 0)])
        top = int(envelope.argmax()) if len(envelope) else 0
        if not 0 < top < len(envelope) - 1:
            return np.nan
        before, at, after = map(float, envelope[top - 1 : top + 2])
        return (start + top + (after - before) / (4 * at - 2 * (before + after))) * self.dt

    def phase(self, trace: int, time: float) -> float:
        """In radians, at any time between the samples."""
        index, part = divmod(time / self.dt, 1)
        here, following = self.traces[trace, int(index) : int(index) + 2]
        return float(np.angle(here) + part * np.angle(following * here.conjugate()))

    def peaks(self, trace: int) -> tuple[np.ndarray, np.ndarray]:
        """The times and the envelopes of a trace's strong events, from the first on."""
        envelope = np.abs(self.traces[trace])
        inner = envelope[1:-1]
        tops = (inner > envelope[:-2]) & (inner >= envelope[2:]) & (inner > ONSET * envelope.max())
        index = np.flatnonzero(tops) + 1
        return np.array([self.peak(trace, i * self.dt, 0) for i in index]), envelope[index]

    def first(self, offsets: np.ndarray, longest: float) -> np.ndarray:
        """The first event's times, (trace, 2): by its envelope, and by its phase.

        It is followed outwards from the nearest trace. The times are NaN from where it is lost,
        changes its phase, or takes ``longest`` times as long as on that trace.
        """
        nearest, times = int(np.abs(offsets).argmin()), np.full((len(offsets), 2), np.nan)
        times[nearest] = start = next(iter(self.peaks(nearest)[0]), np.nan)
        if np.isnan(start):
            return times
        phase = self.phase(nearest, start)
        for side in (range(nearest + 1, len(offsets)), range(nearest - 1, -1, -1)):
            last, slope = nearest, 0.0
            for trace in side:
                step = offsets[trace] - offsets[last]
                time = self.peak(trace, times[last, 0] + slope * step, STRAY)
                if not time <= longest * start:
                    break
                turn = (self.phase(trace, time) - phase + np.pi) % (2 * np.pi) - np.pi
                if abs(turn) > TURN:
                    break
                times[trace] = time, time - turn / (2 * np.pi) * self.period
                last, slope = trace, (time - times[last, 0]) / step
        return times
