"""The calibration of a complete survey: each hypothesis is weighed by the multiples it cancels."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from marchops.data import Calibration, Survey
from marchops.data.attenuation import FirstReflection
from marchops.preparation.losses import LOWEST_QUALITY
from marchops.surface.calibration.correction import without_losses
from marchops.surface.calibration.posterior import EXCESSIVE, MOST_EVIDENCE, RARE, Candidates
from marchops.surface.calibration.refinement import Shapes
from marchops.surface.calibration.spectrum import odds_of_no_wavelet, smooth_spectrum
from marchops.surface.calibration.trials import Stretch, Trial, divided, stretches_of
from marchops.surface.calibration.weighing import Explanation, Sample, Weighed
from marchops.surface.calibration.well_tie import Synthetic
from marchops.surface.filters import largest_gain_in
from marchops.surface.prediction import bell

LONGER = 3  # Each window is so many times as long as the one before.
POWER_STEP, POWER_STEPS = 0.5, 5  # Of a gain in t. Line sources exceed point sources by one step.
LOSS_STEP, LOSS_STEPS = 0.5, 8  # In nepers at the band's centre, over the usual multiple's time.
UNLIKELY = {"window": 1.5, "power": 3.5, "losses": 2.0}  # The odds against each, in nats.
# A longer window also gains by predicting less, wherever the prediction is imperfect. So only this
# share of its evidence counts.
LONGER_SHARE = 0.5
CONVINCING = MOST_EVIDENCE / 2  # In nats. With less, the search looks further.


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
    """In steps from what is usual: the window's length, the power of a gain in t, the losses."""

    window: int = 0
    power: int = 0
    losses: int = 0

    @property
    def log_odds(self) -> float:
        return -sum(UNLIKELY[name] for name, steps in self._asdict().items() if steps)


def estimate(survey: Survey, first: FirstReflection, known: Known) -> tuple[Calibration, float]:
    """The calibration, and how much likelier it makes the data than no multiples would, in nats.

    Hypotheses are compared on a few shots. The scale and the drift then draw on more.
    """
    synthetic, at_well = None, None
    if known.well is not None:
        white = smooth_spectrum(survey)
        synthetic = Synthetic(known.well, survey, white)
        at_well = synthetic.station(survey, white, known.well_x)
        synthetic.require_tie(survey, at_well, white)
        known = replace(known, well_x=float(survey.source_x[at_well]))
    stations, *other_stations = stretches_of(survey, at_well)
    stretch, *other_shots = Stretch.of(survey, first, stations).halves()
    drift = Shapes.none() if known.has_wavelet is False else Shapes.of_line(survey, known.well_x)

    search = _Search(stretch, known, drift, synthetic)
    hypothesis, best = search.likeliest()
    if not best.is_unexplained:
        trial = search.trial(hypothesis)
        # Each further stretch is in memory only for its turn.
        elsewhere = (Stretch.of(survey, first, each) for each in other_stations)
        for stretch in chain(other_shots, elsewhere):
            best = best.extended(trial.on(stretch), Sample.of(search.usual.on(stretch)))
    return best.calibration(), best.posterior.log_evidence() + hypothesis.log_odds


class _Search:
    """The hypotheses that have been tried on one stretch."""

    def __init__(
        self, stretch: Stretch, known: Known, drift: Shapes, synthetic: Synthetic | None
    ) -> None:
        self.stretch, self.known, self.drift, self.synthetic = stretch, known, drift, synthetic
        self.usual = self._with_shortest_window(Hypothesis())
        self.sample = Sample.of(self.usual)
        self._last = Hypothesis(), self.usual
        self._tried: dict[Hypothesis, tuple[float, list[Weighed]]] = {}

    def likeliest(self) -> tuple[Hypothesis, Weighed]:
        known, stretch = self.known, self.stretch
        length = stretch.survey.t[-1] - stretch.first.times.min()
        longest = np.log(max(length / (2 * LONGER * self.usual.predictor.offset), 1))
        # A wavelet that rings passes for thin layers, whose false multiples drown the true ones.
        for steps in range(1 + (known.window_offset is None) * int(longest / np.log(LONGER))):
            self._try(Hypothesis(window=steps))
        if self._best()[1].as_given and self._is_convincing():
            return self._best()  # A gain in time, or losses, would ask for another scale.
        if known.gain is None:
            self._walk("power", self._best()[0], POWER_STEPS)
            if not self._is_convincing():  # Far from the right power, the next is no better.
                self._try(Hypothesis(power=POWER_STEPS - 1))
            if self._best()[0].power:
                self._try(self._best()[0]._replace(power=self._best()[0].power - 1))
        if known.quality is None:
            self._walk("losses", self._best()[0], LOSS_STEPS)
        self._try(self._best()[0]._replace(window=0))
        return self._best()

    def trial(self, hypothesis: Hypothesis) -> Trial:
        """Those that differ only in their window share the last one's response."""
        if self._last[0] != (shortest := hypothesis._replace(window=0)):
            self._last = shortest, self._with_shortest_window(shortest)
        trial = self._last[1]
        window = trial.predictor.offset * LONGER**hypothesis.window, trial.predictor.taper
        return replace(trial, calibration=replace(trial.calibration, window=window))

    def _walk(self, name: str, last: Hypothesis, most: int) -> None:
        """A step at a time, for as long as the evidence grows."""
        for steps in range(1, most + 1):
            self._try(following := last._replace(**{name: steps}))
            if self._evidence(following)[0] <= self._evidence(last)[0]:
                return
            last = following

    def _best(self) -> tuple[Hypothesis, Weighed]:
        # Where the multiples fit no hypothesis, the least harmful one is no truer than the others.
        least = -np.inf if self.synthetic else 0.0
        best = max(
            self._tried, key=lambda each: max(self._evidence(each)[0], least) + each.log_odds
        )
        return best, self._evidence(best)[1]

    def _is_convincing(self) -> bool:
        best = self._best()[1]
        return not best.is_unexplained and best.posterior.log_evidence() > CONVINCING

    def _evidence(self, hypothesis: Hypothesis) -> tuple[float, Weighed]:
        """In nats, of its best explanation. That which cancels most sets the temperature."""
        posteriors = (each.posterior for _, own in self._tried.values() for each in own)
        temperature = min(posteriors, key=lambda each: each.costs.min()).temperature
        temperature /= LONGER_SHARE if hypothesis.window else 1
        of_well, weighed = self._tried[hypothesis]
        best = max(weighed, key=lambda each: each.posterior.log_evidence(temperature))
        return best.posterior.log_evidence(temperature) + of_well, best

    def _try(self, hypothesis: Hypothesis) -> None:
        if hypothesis in self._tried:
            return
        trial, sample = self.trial(hypothesis), self.sample
        terms, events = trial.terms(sample.window)
        weighed = [
            Weighed(each, sample, each.terms(terms, trial, sample))
            for each in self._explanations(trial)
        ]
        if not self.synthetic and self.known.has_wavelet is not False:
            unexplained = replace(trial.calibration, evidence="none")
            excess = Explanation(unexplained, Candidates.even(EXCESSIVE, RARE))
            weighed.append(Weighed(excess, sample, events))
        self._tried[hypothesis] = trial.log_odds, weighed

    def _explanations(self, trial: Trial) -> list[Explanation]:
        """With a wavelet, and with none if the survey may be a reflection response."""
        found, has_wavelet = trial.calibration, self.known.has_wavelet
        if self.synthetic:
            candidates = Candidates.around(trial.first_gain, found.error)
            return [Explanation(found, candidates, drift=self.drift)]
        explanations = []
        if has_wavelet is not False:
            spectrum = Shapes.of_spectrum(found.f, found.wavelet)
            explanations.append(Explanation(found, Candidates.blind(), spectrum, self.drift))
        if has_wavelet is not True:
            flat = replace(found, wavelet=np.full(len(found.f), given := 1 / found.scale))
            candidates = Candidates.blind(given).times(odds_of_no_wavelet(found))
            explanations.append(Explanation(flat, candidates))
        return explanations

    def _with_shortest_window(self, hypothesis: Hypothesis) -> Trial:
        known, stretch, quality = self.known, self.stretch, self.known.quality
        power = POWER_STEP * hypothesis.power if known.gain is None else known.gain
        if hypothesis.losses:
            time, frequency = self.sample.window.usual_time, self.usual.predictor.pulse.peak
            quality = np.pi * frequency * time / (hypothesis.losses * LOSS_STEP)
            quality = max(quality, LOWEST_QUALITY)
        amplitudes = Calibration([0], [1], quality, gain=power)
        lossless = without_losses(stretch.survey, amplitudes, stretch.first)
        found, log_odds = replace(smooth_spectrum(lossless), evidence="multiples"), 0.0
        if known.has_wavelet is False:
            found = replace(found, wavelet=np.ones(len(found.f)))
        if self.synthetic:
            shot = int(np.abs(lossless.source_x - known.well_x).argmin())
            tied = self.synthetic.tie(lossless, shot, found)
            found, log_odds = tied.calibration, tied.log_evidence
        response, band = divided(lossless, found)
        gain = largest_gain_in(response, band)
        window = bell(band, response.dt).window(known.window_offset, None)
        found = replace(
            found,
            wavelet=found.wavelet * gain,
            quality=quality,
            gain=power,
            window=self.usual.calibration.window if any(hypothesis) else window,
        )
        return Trial(stretch, found, response.scaled(1 / gain), band, gain, log_odds)
