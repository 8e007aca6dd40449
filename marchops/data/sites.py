"""Where the sources, or the receivers, of a survey really stand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marchops.geometry import Layout, Periodic
from marchops.geometry.periodic import plane_waves
from marchops.operators import MDC, Operator, Sampling
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.solvers import Inverse

EXACT = 1e-6  # Spacings within which a position is its station's.
# Two sites that nearly coincide, and those at the ends, leave a little of the grid undetermined.
DAMPING = 0.01


@dataclass(frozen=True, eq=False)
class Sites:
    """One for each station.

    Attributes
    ----------
    places : array, (station, axis)
        In spacings from the grid's first corner.
    heights : array, (station,), or None
        Above the datum, in metres. The traces are shifted to it as a vertical wave would be.
    velocity : float or None
        Between the sites and the datum.
    """

    stations: Layout
    places: np.ndarray
    heights: np.ndarray | None = None
    velocity: float | None = None

    @classmethod
    def at(cls, stations: Layout, x: np.ndarray, y: np.ndarray | None, *relief: Any) -> "Sites":
        points = np.column_stack([x] if y is None else [x, y])
        if not stations.ndim or np.array_equal(points, stations.points):
            return cls(stations, stations.index.astype(float), *relief)
        shifts = stations.places_of(points) - stations.places_of(stations.points)
        return cls(stations, stations.index + shifts, *relief)

    @property
    def in_place(self) -> np.ndarray:
        """True for each that stands at its station, if only above or below it."""
        return np.asarray(np.all(np.abs(self.places - self.stations.index) < EXACT, axis=1))

    @property
    def exact(self) -> np.ndarray:
        """The same, and on the datum too."""
        return self.in_place if self.heights is None else self.in_place & (self.heights == 0)

    @property
    def positions(self) -> np.ndarray:
        """As :class:`Sampling` takes them. Over an area, those in place are their numbers."""
        if self.stations.ndim == 1:
            return self.places[:, 0]
        return np.arange(len(self.places), dtype=float) if self.in_place.all() else self.places

    def sampling(self, dims: tuple[int, ...], axis: int = 1, dtype: Any = "complex64") -> Sampling:
        """From the stations to the sites, without their heights."""
        return Sampling(dims, self.positions, axis=axis, stations=self.stations, dtype=dtype)

    def on_periodic(self, grid: Periodic, f: np.ndarray, dtype: Any) -> Operator | None:
        """The same on a padded grid's (frequency, place, place) array, and with their heights."""
        dims, own = (len(f), len(grid), len(grid)), grid.flat(self.stations.index)
        places = grid.places.astype(float)
        places[own] = self.places
        if self.heights is None or self.velocity is None:
            return (
                None if self.in_place.all() else Sampling(dims, places, stations=grid, dtype=dtype)
            )
        heights = np.zeros(len(grid))
        heights[own] = self.heights
        omega = 2 * np.pi * f[:, None]
        k = 2 * np.pi * np.linalg.norm(grid.k / self.stations.steps, axis=1)
        # The shift to the datum has taken out a vertical wave's delay. What fades is left as it is.
        late = vertical_wavenumber(omega + 0j, k, self.velocity).real - omega / self.velocity
        waves = plane_waves(grid.k, places, dtype).T * np.exp(
            -1j * late[:, None] * heights[:, None]
        )
        return MDC(grid.fft(waves.astype(dtype), 2) / len(grid), len(grid))

    def to_stations(self, dtype: Any = np.float32) -> np.ndarray:
        """The (station, site) matrix that undoes :meth:`sampling`."""
        identity = np.eye(len(self.places))[None]
        sampled = MDC(self.sampling(identity.shape, dtype=float) @ identity, len(self.places))
        return np.asarray((Inverse(sampled, damping=DAMPING, name="sampling") @ identity)[0], dtype)
