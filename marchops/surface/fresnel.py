"""The patch of a target that the rays of each station cross: where it lies, and how wide it is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from marchops.geometry import Layout

LEAST_WIDTH = 2.0  # Station spacings, over which the few samples of a variance are averaged.


@dataclass(frozen=True)
class Zone:
    """In station spacings.

    Attributes
    ----------
    width : array, (axis,)
        Half of the Fresnel radius.
    downdip : array, (axis, station)
        Where the ray surfaces that meets the target at right angles below each station.
    """

    stations: Layout
    width: np.ndarray
    downdip: np.ndarray

    @classmethod
    def of(cls, stations: Layout, times: np.ndarray, slowness: float, frequency: float) -> "Zone":
        """From the target's ``times`` at zero offset, and the ``slowness`` of its moveout."""
        places, steps = stations.index.T.astype(float), stations.steps
        if not slowness:
            return cls(stations, np.full(len(steps), LEAST_WIDTH), places)
        radius = np.sqrt(np.median(times) / frequency) / slowness / 2
        zone = cls(stations, np.maximum(radius / 2 / steps, LEAST_WIDTH), places)
        gridded = stations.on_grid(times)
        for axis, step in enumerate(steps):
            slopes = zone.mean(np.gradient(gridded, step, axis=axis)[tuple(stations.index.T)])
            places[axis] += times * slopes / (2 * slowness) ** 2 / step
        return zone

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of one value a station, over each zone. NaN counts for nothing."""
        known = np.isfinite(values)
        total, weight = (
            gaussian_filter(self.stations.on_grid(each), self.width, mode="nearest")
            for each in (np.where(known, values, 0.0), known.astype(float))
        )
        return np.asarray((total / weight.clip(1e-30))[tuple(self.stations.index.T)])

    def below_stations(self, measured: np.ndarray) -> np.ndarray:
        """Rows of values, from where their rays surface to above where they cross the target.

        The first two are a shift and its error. That grows by what the zone may have blurred, and
        by half of what the move changes, since the dip and the velocity are estimates.
        """
        moved = np.array([self._read_downdip(each) for each in measured])
        blurred = self.mean((self.mean(moved[0]) - moved[0]) ** 2)
        misplaced = self.mean((moved[0] - measured[0]) ** 2) / 4
        moved[1] = np.sqrt(moved[1] ** 2 + blurred + misplaced)
        return moved

    def _read_downdip(self, values: np.ndarray) -> np.ndarray:
        """Where nothing is known there, the station's own value serves."""
        found = map_coordinates(
            self.stations.on_grid(values), self.downdip, order=1, mode="nearest"
        )
        return np.where(np.isfinite(found + values), found, values)
