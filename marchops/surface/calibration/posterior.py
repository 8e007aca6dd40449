"""The probability of each scale of R, and what to subtract under that uncertainty.

A scale is given as the *gain* that it leaves R with: its largest singular value at any frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from marchops.surface.calibration.likelihood import POWERS, Likelihood

GAINS = np.geomspace(0.03, 2.0, 140)  # A step is 3%.
# An earth returns no more energy than it is sent. Noise and errors of the wavelet add to the gain
# by about the first of these, and with the odds of the second by any amount.
PASSIVE_SLACK, RARE = 0.15, 0.01
# Clipping or converted waves can leave multiples that no passive R explains. They are as strong as
# the first term alone would be at these gains.
EXCESSIVE = np.geomspace(2, 10, 17)
TRUSTED = 9.0  # The odds that data which could be a reflection response as they stand are one.
# In nats. The prediction's own errors limit the evidence to this.
MOST_EVIDENCE = 30.0


@dataclass(frozen=True)
class Candidates:
    """Scales to choose from.

    Attributes
    ----------
    gains : array, (candidate,)
    prior : array, (candidate,)
        Their odds before the multiples are looked at.
    given : float, optional
        The one of them that the data came with.
    """

    gains: np.ndarray
    prior: np.ndarray
    given: float | None = None

    @classmethod
    def blind(cls, given: float = 0.0) -> "Candidates":
        """Any gain up to 1 is as likely as any other, but for a possible ``given`` one."""
        even = GAINS * passivity(GAINS)
        every = cls(GAINS, even / even.sum())
        if not GAINS[0] < given < GAINS[-1]:
            return every
        return every.or_given(given, TRUSTED * float(passivity(np.array(given))))

    @classmethod
    def even(cls, gains: np.ndarray, odds: float = 1.0) -> "Candidates":
        return cls(gains, np.full(len(gains), odds / len(gains)))

    @classmethod
    def around(cls, gain: float, error: float) -> "Candidates":
        """A gain that is known with this relative standard error."""
        steps = np.linspace(-4, 4, 65)
        normal = np.exp(-0.5 * steps**2)
        return cls(gain * np.exp(error * steps), normal / normal.sum())

    def or_given(self, gain: float, odds: float = TRUSTED) -> "Candidates":
        """With one more, which stays unless the evidence is against it."""
        return Candidates(np.append(self.gains, gain), np.append(self.prior, odds), gain)

    def times(self, odds: float) -> "Candidates":
        return replace(self, prior=odds * self.prior)

    def factors(self, orders: int) -> np.ndarray:
        """(candidate, order), on the terms of an R whose gain is 1."""
        gains = self.gains.clip(max=EXCESSIVE[-1])  # More would overflow, and is no likelier.
        return np.asarray(gains[:, None] ** POWERS[:orders])


def passivity(gains: np.ndarray) -> np.ndarray:
    """The odds of these gains, beside those of any gain below 1."""
    return np.asarray(np.maximum(np.exp(-0.5 * ((gains - 1).clip(0) / PASSIVE_SLACK) ** 2), RARE))


@dataclass(frozen=True)
class Posterior:
    """Candidates with their costs.

    Attributes
    ----------
    products : array, (order, order)
        The inner products of the terms.
    temperature : float
        What the costs are divided by, since traces repeat each other and no prediction is exact.
    """

    candidates: Candidates
    costs: np.ndarray
    products: np.ndarray
    temperature: float

    @classmethod
    def of(cls, likelihood: Likelihood, spectra: np.ndarray, candidates: Candidates) -> "Posterior":
        """``spectra`` are the (order, trace, frequency) terms of an R whose gain is 1."""
        terms, factors = likelihood.analytic(spectra), candidates.factors(len(spectra))
        likelihood = likelihood.at_events(terms[0])
        costs = likelihood.costs(terms, factors)
        best = factors[costs.argmin()].astype(np.float32)
        growth = POWERS[: len(best)] * best
        redundancy = likelihood.redundancy(best @ terms, growth.astype("f4") @ terms)
        temperature = redundancy + max(-costs.min(), 0) / MOST_EVIDENCE
        products = (terms.conj().astype(complex) @ terms.T).real
        return cls(candidates, costs, products, temperature)

    def log_evidence(self, temperature: float | None = None) -> float:
        """How much likelier the data are than with no multiples, in nats."""
        costs = self.costs / (temperature or self.temperature)
        return float(logsumexp(-costs, b=self.candidates.prior))

    @property
    def probability(self) -> np.ndarray:
        odds = self.candidates.prior * np.exp((self.costs.min() - self.costs) / self.temperature)
        return np.asarray(odds / odds.sum())

    @property
    def gain(self) -> float:
        """The median. So a given gain that is probable is chosen exactly."""
        order = np.argsort(self.candidates.gains, kind="stable")
        gains, probability = self.candidates.gains[order], self.probability[order]
        below = np.cumsum(probability)
        if (middle := gains[np.searchsorted(below, 0.5)]) == self.candidates.given:
            return float(middle)
        return float(np.exp(np.interp(0.5, below - probability / 2, np.log(gains))))

    @property
    def error(self) -> float:
        """The relative standard error of that gain."""
        return float(np.sqrt(self.probability @ np.log(self.candidates.gains / self.gain) ** 2))

    @property
    def weight(self) -> float:
        """The factor on the prediction at that gain which allows for the doubt about it.

        It gives the mean of all predictions under their probabilities. Those are divided by each
        one's gain, since to add a false multiple is worse than to leave a part of a true one.
        """
        factors = self.candidates.factors(len(self.products))
        chosen = self.gain ** POWERS[: len(self.products)]
        if not (norm := chosen @ self.products @ chosen):
            return 1.0
        mean = np.average(factors, axis=0, weights=self.probability / self.candidates.gains)
        return max(float(mean @ self.products @ chosen / norm), 0.0)

    def density(self) -> tuple[np.ndarray, np.ndarray]:
        """Factors on the chosen gain, and the probability of each beside the likeliest."""
        logs = np.log(self.candidates.gains / self.gain)
        width = max(self.error / 8, np.median(np.diff(np.sort(logs))) / 2)
        places = np.linspace(-4, 4, 81) * max(self.error, 2 * width)
        density = np.exp(-0.5 * ((places[:, None] - logs) / width) ** 2) @ self.probability
        return np.exp(places), density / density.max()
