"""How probable the primaries are that a prediction of the multiples leaves.

The primaries count as white noise under their own envelope. Each one is the recorded sample less a
function of the earlier ones, so their probability is that of the data. Its negative logarithm, the
*cost*, is the sum of the logarithm of their local power. Between a few strong reflectors that
rewards silence, and in a finely layered earth it rewards less power.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, sparse

from marchops.data.attenuation import at_midpoints
from marchops.data.filtering import Gain
from marchops.geometry.line import spread
from marchops.surface.prediction import Predictor

ORDERS = 6  # The terms that are summed, as in the twelve iterations of the standard scheme.
POWERS = 2 * np.arange(1, ORDERS + 1)  # Of the scale, in each term.
MAX_SINE = 0.5  # The distance from the shot, over the path. Small angles are predicted best.
MUTED = 1e-5  # Of a trace's peak. Filters leave about so much in a mute.
BEAM = 0.6  # In wavelengths: the deviation over which neighbouring receivers are summed.
MOST_TRACES = 600  # Of one stretch of the line. More repeat what these say.
# In independent samples: the spacing of the cells in which the power is taken, that of the cells of
# the background, and the length over which traces are compared for their redundancy.
CELL, BACKGROUND, BLOCK = 1.5, 20.0, 4.0
EVENT_WEIGHT = 3.0  # Of a lone event. A prediction with no events then has three quarters.
FLOOR = 1e-3  # Of the background's power. No prediction is exact enough to leave less.


def before_mute(traces: np.ndarray) -> np.ndarray:
    """False from where each trace has ended for good, as under a mute or padding."""
    loud = np.abs(traces) > MUTED * np.abs(traces).max(axis=-1, keepdims=True)
    return np.logical_or.accumulate(loud[..., ::-1], axis=-1)[..., ::-1]


class AnalysisWindow:
    """The samples of some shots in which multiples can lie.

    Attributes
    ----------
    f : array
        The frequencies of its spectra.
    pulse : array
        The spectrum that they are given in place of their wavelet, so that events are short.
    traces : (array of int, array of int)
        The place of each trace among the shots, and its receiver.
    samples : array of bool, (trace, time)
        On as few times as the band needs.
    usual_time : float
        Their mean time after the first reflection, in seconds.
    """

    def __init__(
        self,
        predictor: Predictor,
        shots: np.ndarray,
        wavelet: Gain | None = None,
        unmuted: Any = True,
    ) -> None:
        """With no ``wavelet``, the traces will have the predictor's pulse already."""
        survey, first, t = predictor.response, predictor.first, predictor.response.t
        crossing = first.slowness * survey.stations.distances(shots)[..., None]
        inside = (predictor.after_first(shots) > 0.5) & (crossing <= MAX_SINE * t)
        inside &= survey.live_traces[shots, :, None] & (t < t[-1] - predictor.offset) & unmuted
        times = np.broadcast_to(t - first.times.mean(), inside.shape)[inside]
        self.usual_time = float(times.mean() if times.size else t[-1])

        self._nfft = fft.next_fast_len(len(t) + len(t) // 8, real=True)
        f = fft.rfftfreq(self._nfft, survey.dt)
        self.f = f[f <= predictor.pulse.high]
        self.pulse = predictor.pulse.spectrum(self.f)
        self._gain = 1 if wavelet is None else self.pulse / wavelet(self.f)
        used = inside.any(axis=2)
        chosen = spread(used.ravel(), min(MOST_TRACES, int(used.sum())))
        self.traces = np.unravel_index(chosen, used.shape)
        distances = survey.stations.distances(self.traces[1])
        beams = np.exp(-0.5 * (distances * first.slowness * predictor.pulse.peak / BEAM) ** 2)
        self._beams = np.asarray(beams if first.slowness else distances == 0, np.float32)
        delays = at_midpoints(first.times, shots, survey.stations)[..., None]
        self._steering = np.exp(2j * np.pi * self.f * delays).astype(np.complex64)
        length = fft.next_fast_len(len(self.f))
        nearest = np.arange(length) * self._nfft // length
        self.samples = inside[self.traces][:, nearest.clip(max=len(t) - 1)] & (nearest < len(t))

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        """From (shot, receiver, time) to (trace, frequency), summed over neighbouring receivers.

        Noise in R predicts false multiples, which would pull the scale down. The sum, along the
        first reflection's dip, keeps out most of them, and changes data and prediction alike.
        """
        spectra = fft.rfft(traces, self._nfft)[..., : len(self.f)] * self._steering
        summed = np.empty((len(self._beams), len(self.f)), np.complex64)
        for shot, gather in enumerate(spectra):
            summed[self.traces[0] == shot] = self._beams[self.traces[0] == shot] @ gather
        return np.asarray(summed * self._steering[self.traces].conj() * self._gain, np.complex64)


@dataclass(frozen=True)
class Slope:
    """The cost at one point, with its gradient and its Gauss-Newton matrix."""

    cost: float
    gradient: np.ndarray
    curvature: np.ndarray


class Likelihood:
    """The cost of adding predictions to the ``recorded`` (trace, frequency) spectra.

    Costs are in nats, beside that of adding nothing, and treat all traces as independent.
    """

    def __init__(self, recorded: np.ndarray, samples: np.ndarray, pulse: np.ndarray) -> None:
        self._samples = samples
        independent = np.sum(pulse**2) ** 2 / np.sum(pulse**4) / samples.shape[1]
        cells, broad = (_cells(samples, each / independent) for each in (CELL, BACKGROUND))
        self._counts = independent * cells.sum(axis=1)
        self._mean, self._broad = _normalised(cells), broad
        self._unit = 1 / (float(np.abs(recorded).max(initial=0)) or 1)
        self._recorded = self.analytic(recorded)
        power = np.abs(self._recorded) ** 2
        self._floor = (FLOOR * self._background(power) + np.finfo("f4").tiny).astype(np.float32)
        self._before = self._mean @ power + self._floor
        self._trace, time = np.nonzero(samples)
        self._block = (time * independent / BLOCK).astype(int)

    def analytic(self, spectra: np.ndarray) -> np.ndarray:
        """From (..., trace, frequency) spectra to the (..., sample) analytic traces."""
        traces = fft.ifft(spectra * self._unit, self._samples.shape[1], norm="forward")
        return np.asarray(traces[..., self._samples], np.complex64)

    def at_events(self, prediction: np.ndarray) -> "Likelihood":
        """The same, with more weight where these analytic samples stand out of their background.

        Elsewhere a prediction holds mostly its own errors and noise.
        """
        power, weighted = np.abs(prediction) ** 2, copy(self)
        local = self._mean @ power
        share = local / (local + self._background(power) + np.finfo("f4").tiny)
        weighted._counts = self._counts * EVENT_WEIGHT * share**2  # noqa: SLF001
        return weighted

    def costs(self, terms: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """For each row of (candidate, order) ``factors`` on the (order, sample) ``terms``."""
        found, factors = [], factors.astype(np.complex64)
        for some in np.array_split(factors, -(-len(factors) // 16)):  # These stay in the cache.
            primaries = terms.T @ some.T
            primaries += self._recorded[:, None]
            power = self._mean @ np.abs(primaries) ** 2 + self._floor[:, None]
            found.append(self._counts @ np.log(power / self._before[:, None]))
        return np.concatenate(found)

    def slope(self, added: np.ndarray, changes: np.ndarray) -> Slope:
        """At the prediction ``added``, whose derivatives are the (parameter, sample) changes."""
        primaries, power, weights = self._at(added)
        weighted = 2 * weights * changes.conj()
        cost = float(self._counts @ np.log(power / self._before))
        return Slope(cost, (weighted @ primaries).real, (weighted @ changes.T).real)

    def redundancy(self, added: np.ndarray, change: np.ndarray) -> float:
        """How many traces say what one independent trace would: at least 1.

        It is the variance of the summed gradient over that of its parts, from blocks of time.
        """
        primaries, _, weights = self._at(added)
        gradient = weights * (primaries * change.conj()).real
        curvature = weights * np.abs(change) ** 2
        gradient -= curvature * gradient.sum() / (curvature.sum() or 1)  # As at the minimum itself.
        parts = np.zeros((len(self._samples), self._block.max(initial=0) + 1))
        np.add.at(parts, (self._trace, self._block), gradient)
        return max(float(np.sum(parts.sum(axis=0) ** 2) / (np.sum(parts**2) or 1)), 1.0)

    def _background(self, power: np.ndarray) -> np.ndarray:
        """In each cell, the mean of a power over a long time around it."""
        return np.asarray(self._mean @ (self._broad.T @ (_normalised(self._broad) @ power)))

    def _at(self, added: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The primaries, their power in each cell, and each sample's weight in the gradient."""
        primaries = self._recorded + added
        power = self._mean @ np.abs(primaries) ** 2 + self._floor
        return primaries, power, self._mean.T @ (self._counts / power)


def _cells(samples: np.ndarray, spacing: float) -> sparse.csr_array:
    """(cell, sample) weights of triangles along each trace, which add up to 1 at each sample."""
    trace, time = np.nonzero(samples)
    cell, share = np.divmod(time / spacing, 1)
    cell = cell.astype(int) + trace * (int(samples.shape[1] / spacing) + 2)
    weights, columns = np.concatenate([1 - share, share]), np.tile(np.arange(len(time)), 2)
    used, rows = np.unique(np.concatenate([cell, cell + 1])[weights > 0], return_inverse=True)
    places = rows, columns[weights > 0]
    return sparse.csr_array((weights[weights > 0], places), shape=(len(used), len(time)))


def _normalised(cells: sparse.csr_array) -> sparse.csr_array:
    return (sparse.diags_array(1 / cells.sum(axis=1)) @ cells).astype(np.float32)
