"""How well multiples have cancelled, which is the only witness of the scale of R.

A multiple that has been cancelled leaves silence. Least energy would also turn a multiple against
the primary that it lies on. The sum of the envelope's square roots rewards silence far more.
"""

from dataclasses import dataclass

import numpy as np

ORDERS = 6  # The terms that are summed, as in the twelve iterations of the standard scheme.
# Turned by these phases, the terms cancel no multiple, and what they silence is chance.
WRONG_PHASES = 1j, -1, -1j
BEYOND_CHANCE = 4.0  # Times the most that those silence.
# A scale that was given stays, unless it misses this share of the best, and this of the loudness.
# With half of the first, 2 of 60 random earths got a wrong factor for a right R.
TIE, WORTH_CHANGING = 0.2, 0.01
LEAST_SILENCED = 0.002  # Less is too little to be told from the leakage of primaries.


def loudness(analytic: np.ndarray) -> np.ndarray:
    """Of complex traces, summed along their last axis."""
    return np.sqrt(np.abs(analytic)).sum(axis=-1, dtype=float)


@dataclass(frozen=True)
class Scan:
    """The loudness that each factor on R leaves, as a share of that with no multiple removed.

    Attributes
    ----------
    chance : float
        The share that wrong multiples could remove.
    """

    scales: np.ndarray
    left: np.ndarray
    chance: float

    @classmethod
    def of(cls, recorded: np.ndarray, terms: np.ndarray, scales: np.ndarray) -> "Scan":
        """``terms`` are (order, sample), and add to ``recorded``. All are analytic traces.

        The nth term grows as the power 2 n of the factor, so one pass serves every factor.
        """
        powers = (scales[:, None] ** (2 * np.arange(1, len(terms) + 1))).astype(np.float32)
        left, wrong = [], []
        for each in powers:
            added = each @ terms
            left.append(loudness(recorded + added))
            wrong += [loudness(recorded + phase * added) for phase in WRONG_PHASES]
        before = loudness(recorded) or 1.0
        return cls(scales, np.array(left) / before, max(1 - min(wrong) / before, 0.0))

    @property
    def best(self) -> float:
        """The factor that leaves the least."""
        return float(self.scales[self.left.argmin()])

    @property
    def silenced(self) -> float:
        """The share that it removes."""
        return float(1 - self.left.min())

    @property
    def clear(self) -> bool:
        """Whether multiples do cancel."""
        return self.silenced > max(BEYOND_CHANCE * self.chance, LEAST_SILENCED)

    def overrules(self, scale: float) -> bool:
        """Whether the best factor is clearly better than this one."""
        lost = np.interp(scale, self.scales, self.left, right=np.inf) - self.left.min()
        return bool(lost > max(TIE * self.silenced, WORTH_CHANGING))
