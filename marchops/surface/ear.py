"""The samples on which the cancelling of multiples is judged."""

import numpy as np
from scipy import fft

from marchops.data import Survey
from marchops.data.filtering import Gain
from marchops.surface.prediction import Predictor

SHOTS = 5
STEEPEST = 0.5  # The distance from the shot, over the path. Gentle angles are predicted best.


def central_shots(survey: Survey) -> np.ndarray:
    """A few of those that have the most stations on all sides."""
    inset = survey.stations.inset
    return np.sort(survey.stations.spread(inset >= inset.max() / 2, SHOTS))


class Ear:
    """Takes (shot, receiver, time) traces to analytic ones, where multiples can be.

    It puts the predictor's pulse in place of the traces' ``wavelet``, so that events are short
    and there is silence between them. With no wavelet they have that pulse already.
    """

    def __init__(
        self, predictor: Predictor, shots: np.ndarray, wavelet: Gain | None = None
    ) -> None:
        survey, first, t = predictor.response, predictor.first, predictor.response.t
        crossing = first.slowness * survey.stations.distances(shots)[..., None]
        heard = (predictor.after_first(shots) > 0.5) & (crossing <= STEEPEST * t)
        heard &= survey.live_traces[shots, :, None] & (t < t[-1] - predictor.offset)
        times = np.broadcast_to(t - first.times.mean(), heard.shape)[heard]
        self.usual_time = float(times.mean() if times.size else t[-1])

        self.nfft = fft.next_fast_len(len(t) + len(t) // 8, real=True)
        f = fft.rfftfreq(self.nfft, survey.dt)
        self.f = f[f <= predictor.pulse.high]
        self.gain = 1 if wavelet is None else predictor.pulse.spectrum(self.f) / wavelet(self.f)
        self.length = fft.next_fast_len(len(self.f))  # As few samples as the band needs.
        nearest = np.arange(self.length) * self.nfft // self.length
        self.traces = heard.any(axis=2)
        self.samples = heard[self.traces][:, nearest.clip(max=len(t) - 1)] & (nearest < len(t))

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(traces[..., self.traces, :], self.nfft)[..., : len(self.f)]
        return np.asarray(spectra * self.gain, np.complex64)

    def analytic(self, spectra: np.ndarray) -> np.ndarray:
        return np.asarray(fft.ifft(spectra, self.length)[..., self.samples])
