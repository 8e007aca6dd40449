"""The wavelet's amplitude spectrum, the scale and the losses that cancel the multiples best."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize

from marchops.checks.gain import FAR_TOO_WEAK, TOO_STRONG, largest_gain
from marchops.core.errors import quietly
from marchops.data import Survey
from marchops.data.attenuation import FirstReflection
from marchops.data.spectrum import live_gathers, usable_band
from marchops.data.survey import through_filter, with_traces
from marchops.preparation.losses import LOWEST_QUALITY, compensate_losses, with_losses
from marchops.surface.ear import Ear, central_shots
from marchops.surface.prediction import Predictor, bell
from marchops.surface.silence import ORDERS, TIE, Scan, loudness
from marchops.surface.spectrum import SmoothSpectrum

# The largest singular value of R that is tried. Over weak contrasts it is a tenth. A step is 1.5%.
GAINS = np.geomspace(0.1, TOO_STRONG, 170)
USUAL_GAIN = 0.7  # Where nothing tells it.
FAR_TOO_STRONG = 5.0  # Beyond it, no forgotten factor of 2 or 4 explains the scale.
# What a change of the spectrum's shape costs, as a share of what is silenced, at a logarithm of 1.
# The smooth spectrum of 15 random earths was 8% off, and a lower cost made them worse.
SHAPE_COST = 3.0
WORTH = 0.05  # The share by which another shape or another Q must silence more.
EVIDENT = 0.04  # Of the loudness. Where less is silenced, more harm than good has been seen.
LONGER = 3  # Then windows so much longer are tried too.
LOSS_STEP, LOSS_STEPS = 0.5, 8  # In nepers at the band's centre, over the usual multiple's time.


@dataclass(frozen=True, eq=False)
class Calibration:
    """How a survey's data differ from a reflection response.

    Attributes
    ----------
    wavelet : SmoothSpectrum
        Its amplitude, with the scale: the data are this times R.
    quality : float, array or None
        Q, or None for no losses.
    window : (float, float)
        The windows' offset and taper, in seconds.
    scan : Scan
        Of factors on the R that was chosen.
    as_given : bool
        Whether the data were a reflection response already, apart from their losses.
    evident : bool
        Whether the multiples cancel well with it, and not only beyond chance.
    """

    wavelet: SmoothSpectrum
    quality: Any
    window: tuple[float, float]
    scan: Scan
    as_given: bool = False
    evident: bool = False

    def response(self, survey: Survey, compensation: dict[str, Any] | None = None) -> Survey:
        """With the ``compensation`` that another part of the line got, if it is given."""
        limits = {name: (compensation or {}).get(name) for name in ("reference", "max_gain")}
        return _divided(_lossless(survey, self.quality, **limits), self.wavelet)


def calibrate(
    survey: Survey,
    first: FirstReflection,
    quality: Any,
    offset: float | None,
    is_response: bool | None,
) -> Calibration:
    """``survey`` is complete, without steep waves. ``quality`` and ``offset`` are the user's.

    ``is_response`` is None if the data must tell whether they have their true scale already.
    """
    trial, may_be_response = _Trial(survey, first, quality, (offset, None)), is_response is None
    if is_response:
        return Calibration(trial.wavelet.flat, quality, trial.window, trial.scan, as_given=True)
    if offset is None and trial.scan.silenced < EVIDENT:
        trial = _with_longer_wavelet(trial)
    found = trial.calibration(may_be_response)
    # Losses would ask for a larger scale, so a response that cancels best as it is has none.
    if quality is None and trial.scan.clear and not found.as_given:
        lossy = _with_losses(trial)
        found = found if lossy is trial else lossy.calibration(may_be_response)
    return replace(found, evident=found.scan.clear and found.scan.silenced > EVIDENT)


def _with_longer_wavelet(trial: "_Trial") -> "_Trial":
    """A wavelet that rings passes for thin layers, whose false multiples drown the true ones."""
    survey, first, (offset, taper) = trial.survey, trial.first, trial.window
    trials = [trial]
    while (offset := LONGER * offset) < (survey.t[-1] - first.times.min()) / (2 * LONGER):
        trials.append(_Trial(survey, first, trial.quality, (offset, taper)))
    best = max(trials, key=lambda each: each.scan.silenced * each.scan.clear)
    return best if best.scan.silenced > 2 * trial.scan.silenced else trial


def _with_losses(best: "_Trial") -> "_Trial":
    """Ever more of them, for as long as each step silences more."""
    step = LOSS_STEP / (np.pi * best.predictor.pulse.peak * best.ear.usual_time)
    for count in range(1, LOSS_STEPS + 1):
        quality = max(1 / (count * step), LOWEST_QUALITY)
        trial = _Trial(best.survey, best.first, quality, best.window, best.ear)
        # The first step must show that there are losses at all.
        needed = 1 + WORTH if count == 1 else 1
        if not (trial.scan.clear and trial.scan.silenced > needed * best.scan.silenced):
            break
        best = trial
    return best


class _Trial:
    """The terms of a few shots for one Q, with the losses put back so that all trials compare."""

    def __init__(
        self,
        survey: Survey,
        first: FirstReflection,
        quality: Any,
        window: tuple,
        ear: Ear | None = None,
    ) -> None:
        self.survey, self.first, self.quality = survey, first, quality
        lossless = _lossless(survey, quality)
        white = SmoothSpectrum.of(lossless)
        response = _divided(lossless, white)
        excess = largest_gain(response) / USUAL_GAIN
        self.wavelet, response = white.times(excess), response.scaled(1 / excess)
        pulse = bell(usable_band(response), survey.dt)
        self.window = pulse.window(*window)
        self.predictor = predictor = Predictor(response, first, pulse, *self.window)
        shots = central_shots(survey)
        self.ear = ear or Ear(predictor, shots, self.wavelet)
        terms = [predictor.unshaped(each, self.wavelet) for each in predictor.terms(shots, ORDERS)]
        terms = [with_losses(each, shots, lossless, first) for each in terms]
        self.recorded = self.ear.analytic(self.ear.spectra(live_gathers(survey, shots)))
        self.spectra = self.ear.spectra(np.array(terms))
        self.scan = self._scan(np.zeros(1))

    def calibration(self, may_be_response: bool) -> Calibration:
        """A ``shape`` is the logarithm of a filter on R, in the terms of the smooth spectrum."""
        shape, scan = np.zeros(len(self.wavelet.terms)), self.scan
        own_scale = float(np.exp(self.wavelet.terms[0]))
        plausible = FAR_TOO_WEAK < own_scale * USUAL_GAIN < FAR_TOO_STRONG
        if may_be_response and self.wavelet.could_be_flat:
            own_shape = np.append(0, self.wavelet.terms[1:])
            own = self._scan(own_shape)
            if not scan.clear or own.silenced >= (1 - TIE) * scan.silenced:
                shape, scan = own_shape, own
                if plausible and not (own.clear and own.overrules(own_scale)):
                    found = replace(own, scales=own.scales / own_scale)
                    return Calibration(
                        self.wavelet.flat, self.quality, self.window, found, as_given=True
                    )
        if not scan.clear:
            return Calibration(self.wavelet, self.quality, self.window, scan)
        shape = self._refined(shape, scan)
        scan = self._scan(shape)
        wavelet = replace(self.wavelet, terms=self.wavelet.terms - shape).times(1 / scan.best)
        scan = replace(scan, scales=scan.scales / scan.best)
        return Calibration(wavelet, self.quality, self.window, scan)

    def _refined(self, shape: np.ndarray, scan: Scan) -> np.ndarray:
        """With the tilt and the curvature that cancel best, if they clearly do."""
        before = loudness(self.recorded)

        def changed(change: np.ndarray) -> np.ndarray:
            return shape + np.pad(change, (0, len(shape) - len(change)))

        def cost(change: np.ndarray) -> float:
            added = self.ear.analytic(self._terms(changed(change)).sum(axis=0))
            penalty = SHAPE_COST * scan.silenced * np.sum(change[1:] ** 2)
            return float(loudness(self.recorded + added) / before + penalty)

        start, limit = np.array([np.log(scan.best), 0, 0]), np.log(scan.scales[[0, -1]])
        bounds = [tuple(limit), (-1, 1), (-1, 1)]
        found = optimize.minimize(cost, start, method="Powell", bounds=bounds, tol=1e-2)
        better = found.fun < scan.left.min() - WORTH * scan.silenced
        return changed(found.x * [0, 1, 1]) if better else shape

    def _terms(self, shape: np.ndarray) -> np.ndarray:
        """For R times a filter. It is smooth, so the windows hardly mind where it acts."""
        logarithm = legendre.legval(self.wavelet.place(self.ear.f), shape)
        powers = 2 * np.arange(1, ORDERS + 1)[:, None, None]
        return self.spectra * np.exp(powers * logarithm).astype(np.float32)

    def _scan(self, shape: np.ndarray) -> Scan:
        return Scan.of(self.recorded, self.ear.analytic(self._terms(shape)), GAINS / USUAL_GAIN)


def _lossless(survey: Survey, quality: Any, **limits: Any) -> Survey:
    survey = with_traces(survey, survey.data)
    survey.compensation = None  # Only the losses that are taken out here are put back.
    if quality is None or (np.ndim(quality) == 0 and quality == np.inf):
        return survey
    with quietly():
        return compensate_losses(survey, quality, **limits)


def _divided(survey: Survey, wavelet: SmoothSpectrum) -> Survey:
    return through_filter(survey, lambda f: 1 / wavelet(f))
