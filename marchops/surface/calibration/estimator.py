"""The calibration of a complete survey: each hypothesis is weighed by the multiples it cancels."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.preparation.losses import LOWEST_QUALITY
from marchops.surface.calibration.correction import without_losses
from marchops.surface.calibration.likelihood import Likelihood
from marchops.surface.calibration.posterior import (
    EXCESSIVE,
    GAINS,
    MOST_EVIDENCE,
    RARE,
    TRUSTED,
    Candidates,
    Posterior,
    passivity,
)
from marchops.surface.calibration.refinement import Shapes, refined, with_factor
from marchops.surface.calibration.spectrum import odds_of_no_wavelet, smooth_spectrum
from marchops.surface.calibration.trials import Stretch, Trial, divided, stretches_of
from marchops.surface.calibration.well_tie import Synthetic
from marchops.surface.filters import largest_gain_in
from marchops.surface.prediction import bell

LONGER = 3  # Each window is so many times as long as the one before.
GAIN_STEP, GAIN_STEPS = 0.5, 5  # In powers of t. Line sources exceed point sources by one step.
LOSS_STEP, LOSS_STEPS = 0.5, 8  # In nepers at the band's centre, over the usual multiple's time.
# In nats, the odds against a longer window, against a gain in time, and against losses.
UNLIKELY = 1.5, 3.5, 2.0
# A longer window also gains by predicting less, wherever the prediction is imperfect. So only this
# share of its evidence counts.
LONGER_SHARE = 0.5
BIAS = 0.02  # Of the scale, from the prediction's own errors, however clear the multiples are.
USUAL_GAIN, UNKNOWN = 0.6, 1.0  # The gain of R where nothing tells it, and its relative error.


@dataclass(frozen=True, eq=False)
class Known:
    """What the user gave. Whatever is None is estimated.

    Attributes
    ----------
    has_wavelet : bool or None
        If False, the survey is a reflection response but for its scale.
    """

    quality: Any = None
    gain: float | None = None
    window_offset: float | None = None
    has_wavelet: bool | None = None
    well: Any = None
    well_x: float | None = None


class Hypothesis(NamedTuple):
    """The number of steps that each of these is from what is usual."""

    window: int = 0
    gain: int = 0
    losses: int = 0

    @property
    def log_odds(self) -> float:
        return -float(np.dot(UNLIKELY, np.sign(self)))


@dataclass(frozen=True, eq=False)
class Weighed:
    """A hypothesis with one wavelet, and the probability of each scale under it.

    Attributes
    ----------
    calibration : Calibration
        Provisional: it gives R a gain of 1.
    terms : array, (order, trace, frequency)
        With the ``shapes`` of the spectrum and of the drift at their expected sizes.
    log_odds : float
        Of the hypothesis, from all but the multiples.
    """

    hypothesis: Hypothesis
    calibration: Calibration
    terms: np.ndarray
    shapes: tuple[Shapes, Shapes]
    posterior: Posterior
    log_odds: float

    def log_evidence(self, temperature: float) -> float:
        share = LONGER_SHARE if self.hypothesis.window else 1
        return self.posterior.log_evidence(temperature / share) + self.log_odds

    @property
    def as_given(self) -> bool:
        return self.posterior.gain == self.posterior.candidates.given


def estimate(survey: Survey, first: FirstReflection, known: Known) -> tuple[Calibration, float]:
    """The calibration, and how much likelier it makes the data than no multiples would, in nats."""
    return _Search(survey, first, known).result()


class _Search:
    """Hypotheses are compared on a few shots. The scale and the drift then draw on more."""

    def __init__(self, survey: Survey, first: FirstReflection, known: Known) -> None:
        self.survey, self.first, self.known = survey, first, known
        self.synthetic, at_well = None, None
        if known.well is not None:
            white = smooth_spectrum(survey)
            self.synthetic = Synthetic(known.well, survey, white)
            at_well = self.synthetic.station(survey, white, known.well_x)
            self.synthetic.require_tie(survey, at_well, white)
        self.well_x = None if at_well is None else float(survey.source_x[at_well])
        stations, *self.other_stations = stretches_of(survey, at_well)
        self.stretch, *self.other_shots = Stretch.of(survey, first, stations).halves()
        steady = known.has_wavelet is False
        self.drift = Shapes.none() if steady else Shapes.of_line(survey, self.well_x)

        self._last: tuple[Hypothesis, Trial] | None = None
        self.usual = self._trial(Hypothesis())
        self.window = self.usual.analysis_window(self.usual.calibration)
        self.midpoints = self.stretch.survey.midpoints(self.stretch.shots)[self.window.traces]
        self.recorded = self.usual.recorded(self.window)
        self.likelihood = Likelihood(self.recorded, self.window.samples, self.window.pulse)
        self.tried: dict[Hypothesis, list[Weighed]] = {}

    def result(self) -> tuple[Calibration, float]:
        best = self._likeliest()
        if best.calibration.evidence == "none":
            found = best.calibration.scaled(USUAL_GAIN)
            found = replace(found, error=UNKNOWN, evidence="none")
            return found, best.posterior.log_evidence() + best.hypothesis.log_odds
        if self.other_shots or self.other_stations:
            best = self._on_whole_line(best)
        calibration, posterior, variance = best.calibration, best.posterior, 0.0
        sizes = np.concatenate([each.prior[:, 0] for each in best.shapes])
        if len(sizes) and not best.as_given:
            basis, prior = self._basis(best.shapes), np.vstack([each.prior for each in best.shapes])
            change, variance = refined(self.likelihood, best.terms, posterior, basis, prior)
            terms = with_factor(best.terms, sum(map(np.multiply, change, basis), np.zeros((1, 1))))
            posterior = Posterior.of(self.likelihood, terms, posterior.candidates)
            sizes += change
        spectrum, drift = best.shapes
        colour, along = np.split(sizes, [len(spectrum.prior)])
        wavelet = calibration.wavelet / np.exp(colour @ spectrum.at(calibration.f))
        bias = 0 if self.synthetic else BIAS
        scales, probability = posterior.density()
        calibration = replace(
            calibration,
            wavelet=wavelet / posterior.gain,
            error=float(np.sqrt(posterior.error**2 + variance + bias**2)),
            weight=posterior.weight,
            scales=scales,
            probability=probability,
        )
        if best.as_given:
            calibration = replace(calibration, wavelet=0 * wavelet + 1, evidence="data as given")
        elif len(along):
            calibration = replace(calibration, x=drift.nodes, drift=np.exp(-along @ drift.basis))
        return calibration, posterior.log_evidence() + best.hypothesis.log_odds

    def _likeliest(self) -> Weighed:
        """Each of the three is walked in turn, for as long as the evidence for it grows."""
        known, best = self.known, self._best_with(Hypothesis())
        length, offset = self.survey.t[-1] - self.first.times.min(), self.usual.predictor.offset
        longest = int(np.log(max(length / (2 * LONGER * offset), 1)) / np.log(LONGER))
        # A wavelet that rings passes for thin layers, whose false multiples drown the true ones.
        for steps in range(1, longest + 1) if known.window_offset is None else ():
            best = self._best_with(Hypothesis(window=steps))
        if best.as_given and best.posterior.log_evidence() > MOST_EVIDENCE / 2:
            return best  # A gain or losses would ask for another scale.
        for name, given, most in (
            ("gain", known.gain, GAIN_STEPS),
            ("losses", known.quality, LOSS_STEPS),
        ):
            last = best.hypothesis
            for steps in range(1, most + 1) if given is None else ():
                best = self._best_with(following := last._replace(**{name: steps}))
                if self._support(following) <= self._support(last):
                    break
                last = following
        return self._best_with(best.hypothesis._replace(window=0))

    def _best_with(self, hypothesis: Hypothesis) -> Weighed:
        """The likeliest of all so far, once this one has been tried too."""
        if hypothesis not in self.tried:
            self.tried[hypothesis] = self._weighed(hypothesis)
        temperature = self._temperature
        every = [each for own in self.tried.values() for each in own]
        return max(
            every, key=lambda each: each.log_evidence(temperature) + each.hypothesis.log_odds
        )

    def _support(self, hypothesis: Hypothesis) -> float:
        return max(each.log_evidence(self._temperature) for each in self.tried[hypothesis])

    @property
    def _temperature(self) -> float:
        """That of the hypothesis which cancels most, so that all are measured alike."""
        posteriors = (each.posterior for own in self.tried.values() for each in own)
        return min(posteriors, key=lambda each: each.costs.min()).temperature

    def _trial(self, hypothesis: Hypothesis) -> Trial:
        """Those that differ in their window share the last one's response."""
        shortest = hypothesis._replace(window=0)
        if self._last is None or self._last[0] != shortest:
            self._last = shortest, self._with_shortest_window(shortest)
        trial = self._last[1]
        offset, taper = trial.predictor.offset, trial.predictor.taper
        window = offset * LONGER**hypothesis.window, taper
        return replace(trial, calibration=replace(trial.calibration, window=window))

    def _with_shortest_window(self, hypothesis: Hypothesis) -> Trial:
        known, stretch = self.known, self.stretch
        gain = GAIN_STEP * hypothesis.gain if known.gain is None else known.gain
        quality = known.quality
        if hypothesis.losses:
            step = LOSS_STEP / (np.pi * self.usual.predictor.pulse.peak * self.window.usual_time)
            quality = max(1 / (hypothesis.losses * step), LOWEST_QUALITY)
        amplitudes = Calibration([0], [1], quality, gain=gain)
        lossless = without_losses(stretch.survey, amplitudes, stretch.first)
        found, log_odds = replace(smooth_spectrum(lossless), evidence="multiples"), 0.0
        if known.has_wavelet is False:
            found = replace(found, wavelet=np.ones(len(found.f)))
        if self.synthetic:
            shot = int(np.abs(lossless.source_x - self.well_x).argmin())
            tied = self.synthetic.tie(lossless, shot, found)
            found, log_odds = tied.calibration, tied.log_evidence
        response, band = divided(lossless, found)
        excess = largest_gain_in(response, band)
        window = bell(band, response.dt).window(known.window_offset, None)
        found = replace(
            found,
            wavelet=found.wavelet * excess,
            quality=quality,
            gain=gain,
            window=self.usual.calibration.window if any(hypothesis) else window,
        )
        return Trial(stretch, found, response.scaled(1 / excess), band, excess, log_odds)

    def _weighed(self, hypothesis: Hypothesis) -> list[Weighed]:
        """With a wavelet, and with none if the survey may be a reflection response."""
        trial = self._trial(hypothesis)
        found, (terms, events), known = trial.calibration, trial.terms(self.window), self.known
        weighed = []

        def add(
            found: Calibration,
            shapes: tuple[Shapes, Shapes],
            candidates: Candidates,
        ) -> None:
            own = self._shaped(terms, trial.calibration, found, shapes)
            posterior = Posterior.of(self.likelihood, own, candidates)
            weighed.append(Weighed(hypothesis, found, own, shapes, posterior, trial.log_odds))

        if self.synthetic:
            add(
                found, (Shapes.none(), self.drift), Candidates.around(trial.first_gain, found.error)
            )
            return weighed
        if known.has_wavelet is not False:
            shapes = Shapes.of_spectrum(found.f, found.wavelet), self.drift
            add(found, shapes, Candidates.blind())
            excess = Posterior.of(self.likelihood, events, Candidates.even(EXCESSIVE, RARE))
            unexplained = replace(found, evidence="none")
            weighed.append(Weighed(hypothesis, unexplained, events, shapes, excess, 0.0))
        if known.has_wavelet is not True:
            given = 1 / found.scale
            plausible = float(passivity(np.array(given))) * (GAINS[0] < given < GAINS[-1])
            candidates = Candidates.blind()
            if plausible:
                candidates = candidates.or_given(given, TRUSTED * plausible)
            flat = replace(found, wavelet=np.full(len(found.f), given))
            odds = odds_of_no_wavelet(found) + np.finfo(float).tiny
            add(flat, (Shapes.none(), Shapes.none()), candidates.times(odds))
        return weighed

    def _shaped(
        self, terms: np.ndarray, tried: Calibration, wanted: Calibration, shapes: tuple
    ) -> np.ndarray:
        """The terms under another wavelet, and with the shapes at their expected sizes."""
        other = np.log(tried.amplitude(self.window.f) / wanted.amplitude(self.window.f))
        sizes = np.concatenate([each.prior[:, 0] for each in shapes])
        return with_factor(terms, sum(map(np.multiply, sizes, self._basis(shapes)), other[None]))

    def _basis(self, shapes: tuple[Shapes, Shapes]) -> list[np.ndarray]:
        spectrum, drift = shapes
        return [*spectrum.at(self.window.f)[:, None], *drift.at(self.midpoints)[..., None]]

    def _on_whole_line(self, best: Weighed) -> Weighed:
        """With the other shots. Each further stretch is in memory only for its turn."""
        trial = self._trial(best.hypothesis)
        recorded, samples, terms = [self.recorded], [self.window.samples], [best.terms]
        midpoints = [self.midpoints]
        elsewhere = (Stretch.of(self.survey, self.first, each) for each in self.other_stations)
        for stretch in chain(self.other_shots, elsewhere):
            window = self.usual.on(stretch).analysis_window(self.usual.calibration)
            other = trial.on(stretch)
            self.midpoints = stretch.survey.midpoints(stretch.shots)[window.traces]
            own = other.terms(window)[0]
            terms.append(self._shaped(own, trial.calibration, best.calibration, best.shapes))
            recorded.append(other.recorded(window))
            samples.append(window.samples)
            midpoints.append(self.midpoints)
        self.midpoints, every = np.concatenate(midpoints), np.concatenate(terms, axis=1)
        self.likelihood = Likelihood(np.vstack(recorded), np.vstack(samples), self.window.pulse)
        posterior = Posterior.of(self.likelihood, every, best.posterior.candidates)
        return replace(best, terms=every, posterior=posterior)
