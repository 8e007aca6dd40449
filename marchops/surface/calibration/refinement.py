"""Smooth changes of the scale with the frequency and along the line, where the multiples ask."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import median_filter

from marchops.data import Survey
from marchops.data.attenuation import near_offset_traces
from marchops.surface.calibration.likelihood import POWERS, Likelihood
from marchops.surface.calibration.posterior import Posterior
from marchops.surface.calibration.spectrum import in_band

# What is expected, and its deviation. The first two are Legendre terms of the log amplitude of R:
# finely layered earths reflect high frequencies more strongly.
TILT, CURVATURE = (0.05, 0.12), (0.0, 0.06)
# The share of the data's smooth change along the line that is the source's, and two Legendre terms.
LEVEL, TREND, BOW = (0.5, 0.5), (0.0, 0.06), (0.0, 0.04)
LEVEL_DEGREE = 4
STEPS, SETTLED = 12, 0.01  # Of Gauss-Newton; and the fall of the cost, in nats, that ends them.


@dataclass(frozen=True)
class Shapes:
    """Terms of the logarithm of a factor on R.

    Attributes
    ----------
    nodes : array, (node,)
        Frequencies, or positions along the line.
    basis : array, (term, node)
    prior : array, (term, 2)
        The expected size of each term, and its deviation.
    """

    nodes: np.ndarray
    basis: np.ndarray
    prior: np.ndarray

    @classmethod
    def none(cls) -> "Shapes":
        return cls(np.zeros(1), np.zeros((0, 1)), np.zeros((0, 2)))

    @classmethod
    def of_spectrum(cls, f: np.ndarray, wavelet: np.ndarray) -> "Shapes":
        basis = legendre.legvander(in_band(f, f), 2).T[1:]
        basis -= np.average(basis, axis=1, weights=wavelet)[:, None]
        return cls(f, basis, np.array([TILT, CURVATURE]))

    @classmethod
    def of_line(cls, survey: Survey, anchor: float | None = None) -> "Shapes":
        """They vanish at the position ``anchor``, or else in their mean."""
        shots, _, traces = near_offset_traces(survey, 3)
        if survey.y is not None or len(np.unique(shots)) <= 2 * LEVEL_DEGREE:
            return cls.none()
        x = np.linspace(survey.source_x.min(), survey.source_x.max(), 41)
        levels = median_filter(np.log(np.linalg.norm(traces, axis=1)), 5, mode="mirror")
        level = legendre.Legendre.fit(survey.source_x[shots], levels, LEVEL_DEGREE)(x)
        # Where the source is stronger, R needs less.
        basis = -np.vstack([level, legendre.legvander(np.linspace(-1, 1, len(x)), 2).T[1:]])
        zero = basis.mean(axis=1) if anchor is None else basis[:, np.abs(x - anchor).argmin()]
        return cls(x, basis - zero[:, None], np.array([LEVEL, TREND, BOW]))

    def at(self, places: np.ndarray) -> np.ndarray:
        """(term, place)."""
        values = [np.interp(places, self.nodes, each) for each in self.basis]
        return np.reshape(values, (len(values), len(places)))


def with_factor(terms: np.ndarray, logarithm: Any) -> np.ndarray:
    """The (order, trace, frequency) terms of R times a factor for each trace or frequency.

    The factor is smooth, so it hardly matters on which side of the windows it acts.
    """
    return np.asarray(terms * np.exp(POWERS[:, None, None] * np.float32(logarithm)))


def refined(
    likelihood: Likelihood,
    terms: np.ndarray,
    posterior: Posterior,
    basis: list[np.ndarray],
    prior: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The likeliest size of each shape, and the variance that their doubt adds to the log scale.

    ``terms`` hold each at its expected size. The ``basis`` broadcasts to (trace, frequency).
    """
    likelihood = likelihood.at_events(likelihood.analytic(terms[0]))
    terms = with_factor(terms, np.log([posterior.gain]))
    basis = [np.ones((1, 1), np.float32), *(each.astype(np.float32) for each in basis)]
    # The scale may move too, but no further than its own probabilities allow.
    precision = np.diag(np.append(3 * max(posterior.error, 0.03), prior[:, 1]) ** -2.0)
    sizes, lowest = np.zeros(len(basis)), np.inf
    best, curvature = sizes, precision
    for _ in range(STEPS):
        changed = with_factor(terms, sum(map(np.multiply, sizes, basis)))
        growth = np.tensordot(POWERS.astype(np.float32), changed, 1)
        changes = np.array([likelihood.analytic(growth * each) for each in basis])
        slope = likelihood.slope(likelihood.analytic(changed.sum(axis=0)), changes)
        cost = slope.cost / posterior.temperature + sizes @ precision @ sizes / 2
        if not cost < lowest - SETTLED:
            break
        best, lowest, curvature = sizes, cost, slope.curvature / posterior.temperature + precision
        gradient = slope.gradient / posterior.temperature + precision @ sizes
        sizes = sizes - np.linalg.solve(curvature, gradient)
    return best[1:], float(np.linalg.inv(curvature)[0, 0] - 1 / curvature[0, 0])
