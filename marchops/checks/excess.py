"""Where R returns more energy than it was sent, over all of its frequencies and stations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from marchops.checks.gain import TOO_STRONG
from marchops.checks.probe import unaliased_frequency
from marchops.core.text import hertz
from marchops.data import Survey
from marchops.data.response import SHOTS_AT_ONCE
from marchops.data.spectrum import live_gathers
from marchops.kernels.blocks import collect
from marchops.operators import Band
from marchops.operators.fourier import plain_spectra
from marchops.solvers.scale import largest_singular_values

BYTES_AT_ONCE = 2**27
PADDING = 2  # A peak between two frequencies then loses a tenth at most.
CULPRITS = 0.7  # The share of the strongest wave's energy on the stations that are named.
THROUGHOUT, FEW = 0.5, 0.125  # An excess is local in this share of the runs, or of one's shots.


@dataclass(frozen=True)
class Excess:
    """The largest singular values of R·dt·dx, for each run of neighbouring shots.

    Attributes
    ----------
    gains : array, (run, frequency)
        Each is a floor on that of the whole survey. Where waves can alias and add up, it is
        divided by their number.
    runs : list of array
        The shots of each.
    """

    survey: Survey
    f: np.ndarray
    gains: np.ndarray
    runs: list[np.ndarray]

    @classmethod
    def of(cls, survey: Survey) -> "Excess":
        f, runs = fft.rfftfreq(_period(survey), survey.dt), list(_runs(survey))
        gains = np.array([_gains(survey, shots) for shots in runs])
        aliases = np.floor(1 + f / unaliased_frequency(survey)) ** survey.stations.ndim
        return cls(survey, f, gains / aliases, runs)

    @property
    def gain(self) -> float:
        return float(self.gains.max())

    @property
    def impossible(self) -> bool:
        return self.gain > TOO_STRONG

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency that come near the worst, or else are too strong."""
        least = min(max(TOO_STRONG, self.gain / 2), self.gain)
        low, high = self.f[self.gains.max(axis=0) >= least][[0, -1]]
        return float(low), float(high)

    def culprits(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The shots and the receivers of the worst wave, or None if it is no local one."""
        run, column = np.unravel_index(self.gains.argmax(), self.gains.shape)
        shots, survey = self.runs[run], self.survey
        gathers = live_gathers(survey, shots).astype(float)
        matrix = gathers @ np.exp(-2j * np.pi * self.f[column] * survey.t)
        left, _, right = np.linalg.svd(matrix, full_matrices=False)
        sources, receivers = shots[_strongest(left[:, 0])], _strongest(right[0])
        everywhere = np.mean(self.gains[:, column] > self.gain / 2) > THROUGHOUT
        few = min(len(sources), len(receivers)) <= max(FEW * len(shots), 1)
        return (sources, receivers) if few or not everywhere else None

    def __str__(self) -> str:
        band, stations = " to ".join(dict.fromkeys(map(hertz, self.band))), self.survey.stations
        place = " at most stations" * bool(stations.ndim)
        if stations.ndim and (culprits := self.culprits()):
            sources, receivers = map(stations.span, culprits)
            place = f", from the shots at {sources} to the receivers at {receivers}"
        return (
            f"R is physically impossible at {band}{place}: its largest singular value there is "
            f"{self.gain:.3g}, and physics allows 1."
        )


def _period(survey: Survey) -> int:
    return fft.next_fast_len(PADDING * len(survey.t), real=True)


def _runs(survey: Survey) -> Iterator[np.ndarray]:
    heard = min(survey.live_traces.sum(axis=1).max() + SHOTS_AT_ONCE, len(survey.x))
    fitting = BYTES_AT_ONCE // (4 * heard * _period(survey))
    live = np.flatnonzero(survey.live_sources)
    yield from np.array_split(live, -(-len(live) // np.clip(fitting, 4, SHOTS_AT_ONCE)))


def _gains(survey: Survey, shots: np.ndarray) -> np.ndarray:
    gathers = live_gathers(survey, shots, np.flatnonzero(survey.live_traces[shots].any(axis=0)))
    size = float(np.abs(gathers).max()) or 1.0  # Any units must fit single precision.
    band = Band(survey.dt, _period(survey), 0, _period(survey) // 2 + 1)
    spectra = plain_spectra((gathers / size).T, band)
    gains = np.concatenate(collect(largest_singular_values, spectra)).astype(float)
    return gains * size * survey.dt * survey.stations.cell


def _strongest(vector: np.ndarray) -> np.ndarray:
    """The indices of the fewest values that hold most of its energy."""
    order = np.argsort(-np.abs(vector))
    return np.sort(order[: 1 + np.searchsorted(np.cumsum(np.abs(vector[order]) ** 2), CULPRITS)])
