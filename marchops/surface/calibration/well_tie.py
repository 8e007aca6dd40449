"""The wavelet's amplitude from a well: the data's spectrum over that of the log's response."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve, windows

from marchops.core.errors import InputError
from marchops.core.text import duration
from marchops.data import Calibration, Survey
from marchops.data.calibration import WellTie
from marchops.geometry.line import spread
from marchops.surface.calibration.likelihood import before_mute
from marchops.surface.prediction import bell

# In periods of the band's width: the length of the segments, each of which takes its own shift,
# and the largest shift. A tenth of the log's time is added to that.
SEGMENT, LARGEST_SHIFT = 20.0, 6.0
JUMP = 2.0  # In nats: the cost of a change of the shift by one such period, between segments.
BEST_FIT = 0.03  # The least share of a segment's power that counts as unexplained.
SILENT = 0.01  # Of the mean power. A fainter segment of the log says nothing.
SMOOTHING = 0.08  # Of the band's width: the deviation over which the spectra are averaged.
# The least error of the scale; and that where the top was made up.
LEAST_ERROR, UNKNOWN_TOP = 0.01, 0.05
ROUNDS = 3
STATIONS = 256  # The most that are tried for the well's place.


@dataclass(frozen=True, eq=False)
class Tied:
    """What a tie tells.

    Attributes
    ----------
    calibration : Calibration
        With the wavelet, its error and the tie.
    log_evidence : float
        How steady the ratio of the two traces is with time, in nats.
    """

    calibration: Calibration
    log_evidence: float


class Synthetic:
    """A well's response at zero offset, with all its multiples, at half the data's interval."""

    def __init__(self, well: Any, survey: Survey, white: Calibration) -> None:
        self.dt, self.top_is_unknown = survey.dt / 2, well.log_top > 0
        self.period = 1 / np.ptp(white.f)
        self.pulse = bell((white.f[0], white.f[-1]), survey.dt).spectrum
        bases = np.concatenate([[0], well.interfaces])
        times = np.concatenate([[0], np.cumsum(2 * np.diff(bases) / well.velocity[:-1])])
        top = np.interp(well.log_top, bases, times) if well.log_top else times[1] - 2 * self.period
        shots = spread(survey.live_sources)
        traces = np.array([survey.data[each, each % len(survey.x)] for each in shots])
        start, end = (
            np.median(before_mute(each).sum(axis=1)) for each in (traces[:, ::-1], traces)
        )
        top = max(top, (len(survey.t) - start) * survey.dt)
        bottom = min(times[-1] + self.period, (end - 1) * survey.dt)
        if bottom - top < 2 * self.period:
            raise InputError(
                f"The log runs from {top:.3g} to {times[-1]:.3g} s, and the records end at "
                f"{(end - 1) * survey.dt:.3g} s: give a well that they reach, in metres."
            )
        self.reach = int((LARGEST_SHIFT * self.period + 0.1 * bottom) / self.dt)
        self.length = 2 * int(min(SEGMENT * self.period, bottom - top) / self.dt / 2)
        last = int(bottom / self.dt) - self.length
        first = min(max(int(top / self.dt), 0), last)
        count = 1 + -(-2 * (last - first) // self.length)
        self.starts = np.linspace(first, last, count).astype(int).clip(0)
        self.taper = windows.tukey(self.length, 0.3)
        self.nfft = 2 * fft.next_fast_len(2 * len(survey.t) + self.reach, real=True)
        self.f = fft.rfftfreq(self.nfft, self.dt)

        lossless = type(well)(well.interfaces, well.velocity, well.density)
        samples = 2 * len(survey.t)
        trace = lossless.survey([0], self.dt, samples, (None, 0.5 / survey.dt)).data[0, 0]
        # By stationary phase, each axis of stations gives a plane wave's reflection √(f / ∫v² dt).
        half, t = survey.stations.ndim / 2, np.arange(samples).clip(1) * self.dt
        paths = np.concatenate([[0], np.cumsum(2 * np.diff(bases) * well.velocity[:-1])])
        paths = np.interp(t, times, paths) + (t - times[-1]).clip(0) * well.velocity[-1] ** 2
        self._spreading = paths**-half, self.f.clip(self.f[1]) ** half
        self.spectrum = fft.rfft(trace * self._spreading[0], self.nfft) * self._spreading[1] / 2

    def station(self, survey: Survey, white: Calibration, x: float | None) -> int:
        """The shot that is nearest to ``x``, or else that which ties best."""
        places = survey.source_x
        if x is None:
            tried = spread(survey.live_sources, STATIONS)
            tried = tried[np.argsort(np.abs(tried - tried.mean()), kind="stable")]
            fits = [self._aligned(self._whitened(survey, each, white))[2] for each in tried]
            return int(tried[np.argmax(np.round(fits, 1))])
        if survey.y is not None:
            raise InputError("well_x is a position along a line: for an area, leave it out.")
        slack = np.ptp(places) / max(len(places) - 1, 1)
        if len(places) > 1 and not places.min() - slack <= x <= places.max() + slack:
            raise InputError(
                f"well_x is {x:.10g}, and the line runs from {places.min():.10g} to "
                f"{places.max():.10g} m: give the well's position along it."
            )
        return int(np.abs(places - x).argmin())

    def require_tie(self, survey: Survey, shot: int, white: Calibration) -> None:
        """Refuse a log that fits the data no better than it would upside down."""
        recorded = self._whitened(survey, shot, white)
        fit, chance = self._aligned(recorded)[2], self._aligned(recorded, upside_down=True)[2]
        if fit < chance + np.sqrt(len(self.starts)):
            raise InputError(
                "The well does not tie: its reflections fit the data no better than chance, within "
                f"{duration(self.reach * self.dt, 2)} of their times. Check its units, its water "
                "depth and its position (well_x, --well-x), or leave it out."
            )

    def tie(self, survey: Survey, shot: int, white: Calibration) -> Tied:
        """``white`` is the survey's smoothed spectrum, which the tie corrects.

        Averaging over frequencies biases a ratio that slopes, so each round ties what is left.
        """
        tied = Tied(white, 0.0)
        for _ in range(ROUNDS):
            tied = self._corrected(survey, shot, tied.calibration)
        return tied

    def _corrected(self, survey: Survey, shot: int, white: Calibration) -> Tied:
        recorded = self._whitened(survey, shot, white)
        shifts, fits, _ = self._aligned(recorded)
        pair = (self._segments(recorded, shifts), self._segments(self.spectrum, 0 * shifts))
        levels = np.array([np.sum(np.abs(each * self.taper) ** 2, axis=1) for each in pair])
        weights = self._counts(pair[1]) * fits / (1 - fits + BEST_FIT)
        weights /= weights.sum()

        logs = np.log(levels[0] / levels[1]) / 2
        scatter = weights @ (logs - weights @ logs) ** 2
        count = 1 / np.sum(weights**2) / 1.5  # Neighbours overlap by half.
        error = np.sqrt(scatter / max(count - 1, 0.5) + LEAST_ERROR**2)
        error = np.hypot(error, UNKNOWN_TOP * self.top_is_unknown)

        # Both have the pulse, so its slopes cancel in the ratio, as do the notches of the layers.
        f, shares = fft.fftfreq(4 * self.length, self.dt), weights / np.sqrt(levels.prod(axis=0))
        powers = [shares @ np.abs(fft.fft(each * self.taper, len(f))) ** 2 for each in pair]
        powers = gaussian_filter1d(powers, SMOOTHING / self.period / f[1], mode="wrap")
        ratio = np.interp(white.f, f[f >= 0], np.sqrt(powers[0] / powers[1])[f >= 0])
        if self.top_is_unknown:
            ratio = self._above_the_top(ratio, recorded, int(shifts[0]), white)
        tie = self._record(pair, shifts, weights, fits, float(survey.source_x[shot]))
        found = Calibration(white.f, white.wavelet * ratio, error=error, evidence="well", tie=tie)
        return Tied(found, -len(self.starts) / 4 * float(np.log(scatter + BEST_FIT**2)))

    def _above_the_top(
        self, ratio: np.ndarray, recorded: np.ndarray, shift: int, white: Calibration
    ) -> np.ndarray:
        """The ratio w at the surface, from that below a top whose layers were made up.

        A top that reflects |R|² lets 1 − |R|² of a deeper reflection's amplitude return. With D
        the data's top and S the log's, w (1 − |D / w|²) = ratio (1 − |S|²).
        """

        def reflected(spectrum: np.ndarray, end: int) -> np.ndarray:
            top = fft.irfft(spectrum)[: max(end, 1)] / self._spreading[0][: max(end, 1)]
            power = np.abs(fft.rfft(top, self.nfft) / self._spreading[1] * 2 * self.dt) ** 2
            inside = (self.f >= white.f[0]) & (self.f <= white.f[-1])
            power = gaussian_filter1d(power[inside], 2 * SMOOTHING / self.period / self.f[1])
            return np.asarray(np.interp(white.f, self.f[inside], power))

        below = ratio * (1 - reflected(self.spectrum, self.starts[0]))
        return (below + np.sqrt(below**2 + 4 * reflected(recorded, self.starts[0] + shift))) / 2

    def _whitened(self, survey: Survey, shot: int, white: Calibration) -> np.ndarray:
        trace = np.asarray(survey.data[shot, shot % len(survey.x)], float)
        spectrum = fft.rfft(trace, self.nfft // 2)
        return np.pad(spectrum, (0, len(self.f) - len(spectrum))) / white.amplitude(self.f)

    def _analytic(self, spectrum: np.ndarray) -> np.ndarray:
        return np.asarray(fft.ifft(spectrum * self.pulse(self.f), self.nfft))

    def _segments(self, spectrum: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return self._analytic(spectrum)[(self.starts + shifts)[:, None] + np.arange(self.length)]

    def _counts(self, segments: np.ndarray) -> np.ndarray:
        """The independent samples of each segment of the log. One event has few."""
        power = np.abs(segments * self.taper) ** 2
        total = power.sum(axis=1)
        counts = total**2 / np.sum(power**2, axis=1) * self.dt / self.period
        return np.asarray(counts * total / (total + SILENT * total.mean()))

    def _aligned(
        self, recorded: np.ndarray, upside_down: bool = False
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Each segment's shift in samples, its squared correlation, and the whole fit in nats."""
        log, lags = self._segments(self.spectrum, 0 * self.starts), np.arange(2 * self.reach + 1)
        log = log[::-1, ::-1].conj() if upside_down else log
        times = self.starts[:, None] - self.reach + np.arange(self.length + 2 * self.reach)
        around, weights = self._analytic(recorded)[times], self.taper**2
        products = fftconvolve(around, (log.conj() * weights)[:, ::-1], "valid", axes=1)
        power = fftconvolve(np.abs(around) ** 2, weights[None], "valid", axes=1)
        power = power.clip(1e-6 * power.max()) * (np.abs(log) ** 2 @ weights)[:, None]
        fits = (np.abs(products) ** 2 / power).clip(max=1)
        nats = -self._counts(log)[:, None] * np.log((1 - fits + BEST_FIT) / (1 + BEST_FIT)) / 2

        # Viterbi's path through the shifts.
        jumps = JUMP * np.abs(lags[:, None] - lags) * self.dt / self.period
        total, origins = nats[0] - JUMP * np.abs(lags / self.reach - 1), []
        for each in nats[1:]:
            origins.append((total - jumps).argmax(axis=1))
            total = each + (total - jumps)[lags, origins[-1]]
        path = [total.argmax()]
        for origin in reversed(origins):
            path.insert(0, origin[path[0]])
        return np.array(path) - self.reach, fits[np.arange(len(path)), path], float(total.max())

    def _record(
        self, pair: tuple, shifts: np.ndarray, weights: np.ndarray, fits: np.ndarray, x: float
    ) -> WellTie:
        recorded, log = pair
        log = log * np.exp(1j * np.angle(np.sum(recorded * log.conj(), axis=1, keepdims=True)))
        times = (self.starts + shifts)[:, None] + np.arange(self.length)
        index, blend = times - times.min(), np.tile(windows.hann(self.length + 2)[1:-1], len(times))
        total = np.bincount(index.ravel(), blend).clip(1e-12)
        traces = [np.bincount(index.ravel(), blend * each.real.ravel()) for each in (recorded, log)]
        traces = [each / np.linalg.norm(each / total) / total for each in traces]
        t = (times.min() + np.arange(len(total))) * self.dt
        counts = self._counts(log)
        correlation = float(np.sqrt(np.average(fits, weights=counts)))
        return WellTie(x, float(weights @ shifts * self.dt), correlation, t, *traces)
