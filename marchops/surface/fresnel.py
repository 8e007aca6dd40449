"""The patch of a target that the rays of each station cross: where it lies, and how wide it is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from marchops.geometry import Layout
from marchops.surface.delays import Pair, slope

LEAST_WIDTH = 2.0  # Station spacings, over which the few samples of a variance are averaged.
ROUNDS = 8  # Of the search for where a ray surfaces. Each goes half of the way.


@dataclass(frozen=True)
class Zone:
    """Places and lengths are in station spacings.

    Attributes
    ----------
    slowness : float
        Of the target's moveout, in s/m.
    width : array, (axis,)
        Half of the Fresnel radius.
    """

    stations: Layout
    slowness: float
    width: np.ndarray

    @classmethod
    def of(cls, stations: Layout, time: float, slowness: float, frequency: float) -> "Zone":
        radius = np.sqrt(time / frequency) / slowness / 2 if slowness else 0.0
        return cls(stations, slowness, np.maximum(radius / 2 / stations.steps, LEAST_WIDTH))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of one value a station, over each zone. NaN counts for nothing."""
        known = np.isfinite(values)
        total, weight = (
            gaussian_filter(self.stations.on_grid(each), self.width, mode="nearest")
            for each in (np.where(known, values, 0.0), known.astype(float))
        )
        return np.asarray((total / weight.clip(1e-30))[tuple(self.stations.index.T)])

    def downdip(self, picks: np.ndarray, reflection: Pair) -> np.ndarray:
        """(axis, station): how far each one lies from where its ray meets a reflector squarely.

        The dip is that of the base's own events, since the picks need not follow them.
        """
        stations, own = self.stations, tuple(self.stations.index.T)
        found = np.zeros(stations.index.T.shape)
        if not self.slowness:
            return found
        spectra = np.sum(reflection.windowed()[0] * reflection.weights, axis=2)
        numbers = stations.on_grid(np.arange(len(stations)))
        for axis, (count, step) in enumerate(zip(stations.shape, stations.steps, strict=True)):
            first = np.minimum(np.arange(count), count - 2)
            before, after = (numbers.take(first + each, axis)[own] for each in (0, 1))
            beside = slope(spectra[:, before] * spectra[:, after].conj(), reflection.band.f)
            slopes = self.mean(picks[after] - picks[before] + beside) / step
            found[axis] = picks * slopes / (2 * self.slowness) ** 2 / step
        return found

    def below_stations(
        self, measured: dict[str, np.ndarray], upper: np.ndarray, lower: np.ndarray
    ) -> dict[str, np.ndarray]:
        """A result's arrays, from where their rays surface to above where they cross the target.

        ``upper`` and ``lower`` are the two reflections' :meth:`downdip`. The error grows by:

        - what the zone may have blurred;
        - a third of what the move changes, since the dip and the velocity are estimates;
        - how differently the overburden delays two reflections whose rays part;
        - within a Fresnel radius of an end, how far the shift is from that further in, since the
          end's diffraction passes for a change.
        """
        here = places = self.stations.index.T.astype(float)
        for _ in range(ROUNDS):
            aside = np.array([self._read(each, places) for each in (upper + lower) / 2])
            places = (places + here + aside) / 2
        moved = {name: self._read(each, places) for name, each in measured.items()}
        shift, overburden = moved["data"], measured["overburden"]
        parted = self._read(overburden, here + (upper - lower) / 2) - overburden
        doubts = self.mean(shift) - shift, (shift - measured["data"]) / 3, parted
        last = np.array(self.stations.shape)[:, None] - 1
        inset = np.minimum(2 * self.width[:, None], last / 2)
        at_end = shift - self._read(shift, here.clip(inset, last - inset))
        moved["error"] = np.sqrt(
            moved["error"] ** 2 + self.mean(np.sum(np.square(doubts), axis=0)) + at_end**2
        )
        return moved

    def _read(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """One value a station, at other places. Where nothing is known there, its own serves."""
        found = map_coordinates(self.stations.on_grid(values), places, order=1, mode="nearest")
        return np.where(np.isfinite(found + values), found, values)
