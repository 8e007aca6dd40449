"""A survey's nearest offsets, stacked along a reflection below each station of a base survey."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from marchops.data import Survey
from marchops.data.filed import Filed
from marchops.geometry import Layout, fall
from marchops.operators import Band

NEAREST = 64  # Receivers of each shot that are read, at most.
PARTS = 4  # Ranges of offset that are stacked apart. Their scatter tells the error.
MOST_MOVEOUT = 0.5  # Of the time, at the furthest offset that is read. Up to that it is sought.
SCANNED = 512  # Traces on which it is sought.
TRACES_AT_ONCE = 4096


@dataclass(frozen=True)
class Traces:
    """The spectra of the nearest offsets, and where they lie among the base's stations.

    Attributes
    ----------
    spectra : array, (frequency, trace)
    ends : array, (2, trace, axis)
        The places of each one's source and receiver, on the base's grid.
    offsets : array, (trace,)
        In metres.
    """

    spectra: np.ndarray
    f: np.ndarray
    ends: np.ndarray
    offsets: np.ndarray
    stations: Layout

    @classmethod
    def of(
        cls, survey: Survey, places: np.ndarray, base: Layout, band: Band, used: np.ndarray
    ) -> "Traces":
        """``places`` are those of the survey's stations, and ``used`` is a mask of its traces."""
        distances, pairs = survey.stations.distances(), np.nonzero(survey.live_traces & used)
        data = survey.data if isinstance(survey.data, Filed) else survey.response.written_out()
        data = data if isinstance(data, Filed) else np.asarray(data)
        waves = np.exp(-2j * np.pi * np.outer(band.f, survey.t)).astype(np.complex64) * survey.dt
        blocks = np.array_split(np.array(pairs), len(pairs[0]) // TRACES_AT_ONCE + 1, axis=1)
        spectra = np.hstack([waves @ np.asarray(data[*each], np.float32).T for each in blocks])
        return cls(spectra, band.f, places[np.array(pairs)], distances[pairs], base)

    def times(self, vertical: np.ndarray, slowness: float) -> np.ndarray:
        """Of a reflection on each trace, from those at zero offset below the base's stations."""
        gridded = self.stations.on_grid(vertical)
        ends = [map_coordinates(gridded, each.T, order=1, mode="nearest") for each in self.ends]
        return np.asarray(np.sqrt(ends[0] * ends[1] + (slowness * self.offsets) ** 2))

    def flattened(self, times: np.ndarray) -> np.ndarray:
        """The spectra, with these times moved to zero. Nothing is stretched."""
        return np.asarray(self.spectra * np.exp(2j * np.pi * np.outer(self.f, times)).astype("c8"))

    def slowness(self, vertical: np.ndarray, pulse: np.ndarray, length: float) -> float:
        """That of the moveout which stacks best, within ``length`` of these times."""
        if not (furthest := float(self.offsets.max())):
            return 0.0
        some = slice(None, None, len(self.offsets) // SCANNED + 1)
        few = replace(
            self,
            spectra=self.spectra[:, some] * pulse[:, None],
            ends=self.ends[:, some],
            offsets=self.offsets[some],
        )
        usual = float(np.median(vertical))
        moveouts = np.arange(0, MOST_MOVEOUT * usual, length / 4)
        trials = np.sqrt((usual + moveouts) ** 2 - usual**2) / furthest
        to_time = np.exp(2j * np.pi * np.outer(np.linspace(-length, length, 9), self.f))
        around = few.around(self.stations.extents.max() / 8)

        def power(slowness: float) -> float:
            near = to_time @ few.flattened(few.times(vertical, slowness))
            return float(np.sum(np.abs(around @ near.T) ** 2))

        best = int(np.argmax([power(each) for each in trials]))
        beside = trials[max(best - 1, 0) : best + 2]
        return float(max(np.linspace(beside[0], beside[-1], 11), key=power))

    def around(self, radius: float) -> csr_array:
        """(station, trace) weights, which fall to 0 for midpoints at this distance."""
        stations, radius = self.stations, max(radius, self.stations.step)
        midpoints, own = (
            KDTree(each * stations.steps) for each in (self.ends.mean(axis=0), stations.index)
        )
        pairs = own.sparse_distance_matrix(midpoints, radius, output_type="ndarray")
        weights = fall(pairs["v"], 0, radius).astype(np.float32)
        return coo_array((weights, (pairs["i"], pairs["j"])), (own.n, midpoints.n)).tocsr()


def reach_of(survey: Survey) -> float:
    """The largest offset that is read, in metres."""
    distances = np.sort(survey.stations.distances([survey.stations.middle])[0])
    return float(min(distances[:NEAREST][-1], survey.largest_offset or np.inf))


@dataclass(frozen=True)
class Stacking:
    """The weighted mean of some traces at each station, in each of a few ranges of offset."""

    traces: Traces
    parts: list[csr_array]

    @classmethod
    def of(cls, traces: Traces, radius: float, full: float, faded: float) -> "Stacking":
        """Offsets count in ``full`` up to the first, in metres, and not beyond the second."""
        weights = fall(traces.offsets, full, faded).astype(np.float32)
        place = traces.offsets / max((full + faded) / 2, 1e-30) * PARTS - 0.5
        around, parts = traces.around(radius), []
        for part in range(PARTS):
            share = (1 - np.abs(place.clip(0, PARTS - 1) - part)).clip(0).astype(np.float32)
            parts.append(around.multiply(weights * share).tocsr())
        return cls(traces, parts)

    @cached_property
    def fold(self) -> np.ndarray:
        """The (station, part) sums of the weights."""
        return np.column_stack([each.sum(axis=1) for each in self.parts])

    def mean(self, values: np.ndarray) -> np.ndarray:
        """From (trace, ...) values to (station, part, ...) ones."""
        sums = np.stack([each @ values for each in self.parts], axis=1)
        return np.asarray((sums.T / self.fold.T.clip(1e-30)).T)

    def whole(self, values: np.ndarray) -> np.ndarray:
        """From one value a trace to one a station."""
        return np.asarray(
            sum(each @ values for each in self.parts) / self.fold.sum(axis=1).clip(1e-30)
        )

    def along(self, times: np.ndarray) -> np.ndarray:
        """(frequency, station, part) spectra, with these times of the traces at zero."""
        return np.ascontiguousarray(self.mean(self.traces.flattened(times).T).transpose(2, 0, 1))
