"""The lateral grid that one-way waves are extrapolated on."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from marchops.geometry.area import layout_in
from marchops.geometry.periodic import Periodic
from marchops.geometry.points import Layout

ABSORPTION = 2.0  # The decay at the edges, over a depth of one station spacing.


@dataclass(frozen=True)
class Padded:
    """The stations' grid, finer or coarser, and extended by margins that absorb.

    Attributes
    ----------
    places : array, (point, axis)
        Of all its points, in spacings of the stations.
    outside : array, (point,)
        0 where waves pass freely, rising to 1 at the edges.
    """

    stations: Layout
    grid: Periodic
    refine: np.ndarray
    places: np.ndarray
    outside: np.ndarray

    @classmethod
    def around(cls, stations: Layout, free: int, absorbing: int, step: float = 0.0) -> "Padded":
        """The margins' widths are in station spacings. By default ``step`` is the stations' own."""
        if not stations.ndim:  # No wave leaves a 1-D medium sideways.
            return cls(stations, Periodic((1,)), np.ones(1), np.zeros((1, 1)), np.zeros(1))
        inner = np.array(stations.shape) - 1
        refine = stations.steps / step if step else np.ones(stations.ndim)
        counts = np.ceil((inner + 1 + 2 * (free + absorbing)) * refine).astype(int)
        grid = Periodic(tuple(fft.next_fast_len(int(count)) for count in counts))
        places = (grid.places - (grid.shape - inner * refine - 1) // 2) / refine
        beyond = (np.maximum(-places, places - inner) - free).clip(0)
        return cls(stations, grid, refine, places, (beyond / beyond.max(axis=0)).max(axis=1))

    @property
    def points(self) -> np.ndarray:
        """On the map."""
        return self.stations.on_map(self.places)

    @property
    def own(self) -> Layout:
        """Its points in its own coordinates, as an extrapolation takes them."""
        points = self.grid.places * self.stations.steps / self.refine
        return layout_in(len(self.stations), *points.T)

    @property
    def at_stations(self) -> np.ndarray:
        """The stations' indices among its points, if it has their spacing."""
        return self.grid.flat(self.stations.index - np.rint(self.places[0]).astype(int))

    @property
    def wavenumbers(self) -> np.ndarray:
        """Their sizes, in radians a metre."""
        return 2 * np.pi * np.linalg.norm(self.grid.k * self.refine / self.stations.steps, axis=1)

    def impulses(self, points: np.ndarray) -> np.ndarray:
        """The (point, wavenumber) spectra of unit impulses anywhere on the map."""
        places = (self.stations.places_of(points) - self.places[0]) * self.refine
        spectra = np.ones((len(points), 1), np.complex64)
        for count, along in zip(self.grid.shape, places.T, strict=True):
            waves = np.exp(-2j * np.pi * np.outer(along, fft.fftfreq(count))).astype(np.complex64)
            spectra = (spectra[:, :, None] * waves[:, None]).reshape(len(points), -1)
        return spectra

    def loss(self, dz: float) -> np.ndarray:
        """What the margins leave of a wave over this depth."""
        return np.exp(-ABSORPTION * dz / self.stations.step * self.outside**2)
