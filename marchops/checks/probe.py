"""R at a few frequencies: what the checks before every run can afford to look at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marchops.data import Survey
from marchops.data.infill import first_guess
from marchops.data.records import WATER_VELOCITY
from marchops.data.spectrum import usable_band
from marchops.geometry import Layout, Periodic
from marchops.solvers.scale import largest_singular_values

MOST_STATIONS = 1100  # In the middle. They hold the widest dips, and bound the work.
FREQUENCIES = 7


@dataclass(frozen=True, eq=False)
class Probe:
    """The middle of a survey, across its band.

    Attributes
    ----------
    recorded : array, (frequency, receiver, source)
        R·dt·dx, with zeros for the dead traces.
    chosen : array of int
        The indices of its stations in the survey.
    """

    survey: Survey
    recorded: np.ndarray
    chosen: np.ndarray

    @classmethod
    def of(cls, survey: Survey) -> "Probe":
        low, high = usable_band(survey)
        high = min(high, max(unaliased_frequency(survey), low + 0.3 * (high - low)))
        f = np.linspace(low, high, FREQUENCIES + 2)[1:-1]
        chosen = survey.stations.central(MOST_STATIONS)
        if not (live := survey.live_traces[np.ix_(chosen, chosen)].T).any():
            chosen, live = np.arange(len(survey.x)), survey.live_traces.T
        spectra = np.where(live, survey.response.sampled_spectra(f, survey.dt, chosen), 0)
        return cls(survey, spectra * survey.dt * survey.stations.cell, chosen)

    @property
    def stations(self) -> Layout:
        return self.survey.stations.part(self.chosen)

    @property
    def live(self) -> np.ndarray:
        """(receiver, source)."""
        return self.survey.live_traces[np.ix_(self.chosen, self.chosen)].T

    @cached_property
    def filled(self) -> np.ndarray:
        """With the dead traces roughly filled."""
        if self.live.all():
            return self.recorded
        size = float(np.abs(self.recorded).max()) or 1.0  # Any units must fit single precision.
        stations, unit = self.stations, (self.recorded / size).astype(np.complex64)
        grid = Periodic.around(stations, more=8)
        guess = grid.crop(first_guess(unit, self.live, stations, grid), stations, 1, 2)
        return guess.astype(complex) * size

    @cached_property
    def gains(self) -> np.ndarray:
        """The largest singular value at each frequency."""
        return largest_singular_values(self.filled)

    @property
    def gain(self) -> float:
        """The usual one of those."""
        return float(np.median(self.gains))


def unaliased_frequency(survey: Survey) -> float:
    """Above it, waves may alias and add up. One station has no spacing that could alias them."""
    return WATER_VELOCITY / (2 * survey.dx) if survey.stations.ndim else np.inf
