"""What one trial's multiples say for each wavelet and scale, and the calibration that follows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from marchops.data import Calibration
from marchops.surface.calibration.likelihood import AnalysisWindow, Likelihood
from marchops.surface.calibration.posterior import Candidates, Posterior
from marchops.surface.calibration.refinement import Shapes, refined, with_factor
from marchops.surface.calibration.trials import Trial

BIAS = 0.02  # Of the scale, from the prediction's own errors, however clear the multiples are.
USUAL_GAIN, UNKNOWN = 0.6, 1.0  # The gain of R where nothing tells it, and its relative error.


@dataclass(frozen=True, eq=False)
class Sample:
    """The recorded traces on which predictions are judged.

    Attributes
    ----------
    window : AnalysisWindow
        That of the first stretch. All have its frequencies and its pulse.
    recorded : array, (trace, frequency)
    samples : array of bool, (trace, time)
    midpoints : array, (trace,)
    """

    window: AnalysisWindow
    recorded: np.ndarray
    samples: np.ndarray
    midpoints: np.ndarray

    @classmethod
    def of(cls, trial: Trial) -> "Sample":
        window, stretch = trial.analysis_window(), trial.stretch
        midpoints = stretch.survey.midpoints(stretch.shots)[window.traces]
        return cls(window, window.spectra(stretch.gathers), window.samples, midpoints)

    def joined(self, other: "Sample") -> "Sample":
        names = "recorded", "samples", "midpoints"
        both = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return Sample(self.window, *both)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.recorded, self.samples, self.window.pulse)


@dataclass(frozen=True, eq=False)
class Explanation:
    """A wavelet, the ways in which it may still change, and the scales that it may have.

    Attributes
    ----------
    calibration : Calibration
        Provisional: it gives R a gain of 1.
    """

    calibration: Calibration
    candidates: Candidates
    spectrum: Shapes = Shapes.none()  # noqa: RUF009  It is frozen.
    drift: Shapes = Shapes.none()  # noqa: RUF009

    @property
    def prior(self) -> np.ndarray:
        return np.vstack([self.spectrum.prior, self.drift.prior])

    def basis(self, sample: Sample) -> list[np.ndarray]:
        """Each shape, as it broadcasts to (trace, frequency)."""
        by_frequency = self.spectrum.at(sample.window.f)[:, None]
        return [*by_frequency, *self.drift.at(sample.midpoints)[..., None]]

    def terms(self, terms: np.ndarray, trial: Trial, sample: Sample) -> np.ndarray:
        """A trial's terms under this wavelet, with the shapes at their expected sizes."""
        f = sample.window.f
        other = np.log(trial.calibration.amplitude(f) / self.calibration.amplitude(f))[None]
        return with_factor(
            terms, sum(map(np.multiply, self.prior[:, 0], self.basis(sample)), other)
        )


@dataclass(frozen=True, eq=False)
class Weighed:
    """An explanation, with its (order, trace, frequency) terms on a sample."""

    explanation: Explanation
    sample: Sample
    terms: np.ndarray

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior.of(self.sample.likelihood, self.terms, self.explanation.candidates)

    @property
    def as_given(self) -> bool:
        return self.posterior.gain == self.explanation.candidates.given

    @property
    def is_unexplained(self) -> bool:
        return self.explanation.calibration.evidence == "none"

    def extended(self, trial: Trial, sample: Sample) -> "Weighed":
        """With the same trial's terms on other shots."""
        more = self.explanation.terms(trial.terms(sample.window)[0], trial, sample)
        terms = np.concatenate([self.terms, more], axis=1)
        return replace(self, sample=self.sample.joined(sample), terms=terms)

    def calibration(self) -> Calibration:
        """With the shapes refined, and with the scale's median and error."""
        explanation, final, variance = self.explanation, self, 0.0
        found, sizes = explanation.calibration, explanation.prior[:, 0]
        if self.is_unexplained:
            return replace(found, wavelet=found.wavelet / USUAL_GAIN, error=UNKNOWN)
        if len(sizes):
            basis, likelihood = explanation.basis(self.sample), self.sample.likelihood
            change, variance = refined(
                likelihood, self.terms, self.posterior, basis, explanation.prior
            )
            final = replace(
                self, terms=with_factor(self.terms, sum(map(np.multiply, change, basis)))
            )
            sizes = sizes + change
        colour, along = np.split(sizes, [len(explanation.spectrum.prior)])
        posterior, bias = final.posterior, BIAS * (found.evidence != "well")
        scales, probability = posterior.density()
        found = replace(
            found,
            wavelet=found.wavelet
            / np.exp(colour @ explanation.spectrum.at(found.f))
            / posterior.gain,
            error=float(np.sqrt(posterior.error**2 + variance + bias**2)),
            weight=posterior.weight,
            scales=scales,
            probability=probability,
        )
        if self.as_given:
            return replace(found, wavelet=np.ones(len(found.f)), evidence="data as given")
        if len(along):
            drift = explanation.drift
            return replace(found, x=drift.nodes, drift=np.exp(-along @ drift.basis))
        return found
