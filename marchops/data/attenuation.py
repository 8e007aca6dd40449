"""What a survey's traces say about its losses: where they begin, their Q, and the noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from marchops.data.events import Events
from marchops.data.first_breaks import LEAST_PICKS, FirstBreaks
from marchops.data.spectrum import live_gathers, sampled_shots, usable_band
from marchops.data.survey import Survey
from marchops.geometry import Layout

SHOTS = 64  # Whose nearest traces are looked at.
NEAREST = 3  # Traces of each.
WINDOW = 1.2  # The deviation of a spectrum's Gaussian window, in periods of the band's middle.
INSIDE = 2.0  # Deviations of that window's spectrum, by which the band's edges are avoided.
ABOVE_NOISE = 10  # Times the noise's power, from which a spectrum counts in full.
BENT = 0.1  # The share by which an event's time must grow, to show its curvature.
STANDARD_ERRORS = 3  # By which an estimate must differ from 0 to count.


@dataclass(frozen=True)
class FirstReflection:
    """Its vertical two-way time at each station, and the slowness of the layer above it."""

    times: np.ndarray
    slowness: float

    @classmethod
    def of(cls, survey: Survey) -> "FirstReflection":
        high, stations = usable_band(survey)[1], survey.stations
        gathers = []
        for shot in sampled_shots(survey):
            row, x = stations.transect(shot)
            live = survey.live_traces[shot, row]
            gather = live_gathers(survey, np.array([shot]))[0, row[live]]
            gathers.append((gather, x[live] - x[row == shot]))
        slowness = top_slowness(gathers, survey.dt, high)

        shots, offsets, traces = near_offset_traces(survey, 1)
        events = Events.of(traces, survey.dt, high)
        picks = np.array([next(iter(events.peaks(i)[0]), 0.0) for i in range(len(shots))])
        picks = np.sqrt(np.nan_to_num(picks**2 - (slowness * offsets) ** 2).clip(0))
        if stations.ndim < 2:
            smooth = median_filter(picks, 3, mode="mirror") if len(picks) > 1 else picks
            return cls(np.interp(np.arange(len(survey.live_traces)), shots, smooth), slowness)
        return cls(picks[stations.distances(shots).argmin(axis=0)], slowness)


def at_midpoints(times: np.ndarray, shots: Any, stations: Layout) -> np.ndarray:
    """(shot, receiver) vertical times, from those at each shot. A stack's traces keep their own."""
    own = times[shots, None]
    return np.asarray((own + times) / 2 if stations.ndim else own)


def top_slowness(gathers: list[tuple[np.ndarray, np.ndarray]], dt: float, high: float) -> float:
    """From the first reflection's moveout in (traces, offsets) gathers; or 0 if none has any.

    Over a plane reflector t² is a parabola in the offset, with that slowness whatever the dip.
    """
    squares = []
    for traces, offsets in (gather for gather in gathers if len(gather[1]) >= LEAST_PICKS):
        times = Events.of(traces, dt, high).first(offsets, 2.0)[:, 0]
        picked = np.isfinite(times)
        if picked.sum() < LEAST_PICKS or np.ptp(times[picked]) < BENT * times[picked].min():
            # It is too steep, or too rough, to follow from trace to trace.
            picked = np.argsort(np.abs(offsets))[: max(len(offsets) // 2, LEAST_PICKS)]
            picked = picked[np.argsort(offsets[picked], kind="stable")]
            times[picked] = FirstBreaks.of(traces[picked], offsets[picked], dt, high).times
        squares.append(np.polyfit(offsets[picked], times[picked] ** 2, 2)[0])
    return float(np.sqrt(max(np.median(squares or [0]), 0)))


@dataclass(frozen=True)
class Spectrogram:
    """The mean power of the traces nearest to the shots, from where the losses begin.

    Attributes
    ----------
    power : array, (window, frequency)
    elapsed : array, (window,)
        The time from that beginning to the middle of each window's energy.
    """

    power: np.ndarray
    elapsed: np.ndarray
    f: np.ndarray

    @classmethod
    def of(cls, survey: Survey, start: np.ndarray) -> "Spectrogram":
        """``start`` is in seconds, for each station."""
        low, high = usable_band(survey)
        width = WINDOW / ((low + high) / 2)
        margin = min(INSIDE / (2 * np.pi * width), (high - low) / 4)
        shots, _, traces = near_offset_traces(survey, NEAREST)
        traces, t = traces / np.abs(traces).max(), survey.t - start[shots, None]
        f = fft.rfftfreq(nfft := fft.next_fast_len(len(survey.t), real=True), survey.dt)
        kept = np.abs(f - (low + high) / 2) <= max((high - low) / 2 - margin, f[1])
        power, elapsed = [], []
        for centre in np.arange(0, max(t[:, -1].min() - 3 * width, width), 2 * width):
            cut = traces * np.exp(-0.5 * ((t - centre) / width) ** 2)
            power.append(np.mean(np.abs(fft.rfft(cut, nfft)[:, kept]) ** 2, axis=0))
            elapsed.append(np.sum(cut**2 * t) / (np.sum(cut**2) or 1))
        return cls(np.maximum(power, 1e-12 * np.max(power)), np.array(elapsed), f[kept])

    @property
    def noise(self) -> float:
        """The power of the quietest part, which the noise cannot exceed."""
        return float(min(part.mean(axis=1).min() for part in self._thirds))

    @property
    def max_gain(self) -> float:
        """The gain that would lift the noise to the usual strength of the reflections."""
        return float(np.sqrt(np.median(self.power.max(axis=1)) / self.noise))

    def quality(self) -> float:
        """Q from how the spectrum tilts with time, or inf if the tilt could be chance.

        The logarithm of the power is a(t) + b(f) − 2π f t / Q, so no wavelet or spreading enters.
        """
        clear = (self.power / (ABOVE_NOISE * self.noise)).clip(max=1).min(axis=1) ** 2
        # Weak windows hold mostly multiples and the ringing of strong events.
        weights = clear * self.power.mean(axis=1) ** 0.25
        count = weights.sum() ** 2 / np.sum(weights**2)
        if count < 4 or len(self.f) < 3:
            return np.inf
        tilts = np.polyfit(self.f, np.log(self.power).T, 1)[0] / (-2 * np.pi)
        terms = np.vander(self.elapsed, 2) * np.sqrt(weights)[:, None]
        inverse = np.linalg.pinv(terms)
        line = inverse @ (tilts * np.sqrt(weights))
        scatter = np.sum((tilts * np.sqrt(weights) - terms @ line) ** 2) / (count - 2)
        error = np.sqrt(scatter) * np.linalg.norm(inverse[0])
        return float(1 / line[0]) if line[0] > STANDARD_ERRORS * error else np.inf

    @property
    def _thirds(self) -> list[np.ndarray]:
        return np.array_split(self.power, min(3, len(self.f)), axis=1)


def near_offset_traces(survey: Survey, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shots, offsets and samples of the ``count`` nearest live traces of some shots."""
    shots, offsets, traces = [], [], []
    for shot in np.sort(survey.stations.spread(survey.live_sources, SHOTS)):
        live = np.flatnonzero(survey.live_traces[shot])
        distances = survey.stations.distances([shot])[0, live]
        nearest = np.argsort(distances)[:count]
        shots += [shot] * len(nearest)
        offsets += list(distances[nearest])
        traces += list(live_gathers(survey, np.array([shot]))[0, live[nearest]])
    return np.array(shots), np.array(offsets), np.array(traces, float)
