"""Points over an area, in any order and at any bearing."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from marchops.geometry.lattice import Lattice
from marchops.geometry.line import Line, spread
from marchops.geometry.point import Point
from marchops.geometry.points import GRID_TOLERANCE, Layout, all_places

TIE = 1e-6  # In metres. Points that differ by less in their distance are equally near.


class Area(Layout):
    """Stations or focal points at (point, 2) coordinates. They are regular if they fill a grid.

    Attributes
    ----------
    lattice : Lattice
        Of regular ones, with its first place at a corner.
    """

    noun = "plane"

    def __init__(self, points: np.ndarray) -> None:
        self.points, self.steps = points, np.full(2, np.nan)
        self.shape, self.index = (len(points), 1), all_places((len(points), 1))
        found = Lattice.through(points)
        if found is not None and found.misses(points).max() < GRID_TOLERANCE:
            index = found.index(points)
            shape = tuple(map(int, index.max(axis=0) + 1))
            if len(points) == np.prod(shape) == len(np.unique(index, axis=0)):
                self.lattice, self.shape, self.index, self.steps = found, shape, index, found.steps

    @property
    def axes(self) -> list[np.ndarray]:
        """The grid's own x and y, which are the map's unless its lattice has a frame."""
        return self.lattice.axes(self.shape)

    def on_map(self, places: np.ndarray) -> np.ndarray:
        return self.lattice.at(places)

    def places_of(self, points: np.ndarray) -> np.ndarray:
        return self.lattice.places(points)

    def places(self, positions: np.ndarray) -> np.ndarray:
        return positions if positions.ndim == 2 else self.index[np.rint(positions).astype(int)]

    def spread(self, live: np.ndarray | None = None, count: int = 9) -> np.ndarray:
        live = np.ones(len(self), bool) if live is None else live
        if not self.regular:
            return spread(live, count)
        # Symmetric, so that neither the points' order nor their bearing changes the choice.
        side, centre = round(np.sqrt(count)), (np.array(self.shape) - 1) / 2
        wanted = centre + (all_places((side, side)) + 0.5 - side / 2) * self.shape / side
        flat = self.on_grid(np.arange(len(self))).ravel()
        alive = flat[live[flat]]
        return alive[np.unique(KDTree(self.index[alive]).query(wanted)[1])]

    def gaps(self, live: np.ndarray) -> list[tuple[Any, float]]:
        """A gap is as wide as its largest empty circle, and a dead neighbour alone makes none."""
        distance = ndimage.distance_transform_edt(self.on_grid(~live), self.steps)
        labels, count = ndimage.label(distance > self.step + TIE)
        own, depth = labels[tuple(self.index.T)], distance[tuple(self.index.T)]
        holes = [np.flatnonzero(own == label + 1) for label in range(count)]
        holes = holes or [depth.argmax()[None]]
        found = [(hole, max(2 * float(depth[hole].max()), self.step)) for hole in holes]
        return sorted(found, key=lambda gap: -gap[1])

    def shares(self, positions: np.ndarray) -> np.ndarray:
        tree, nearest = KDTree(self.places(positions) * self.steps), min(8, len(positions))
        distance, source = tree.query(self.index * self.steps, np.arange(nearest) + 1)
        ties = distance <= distance[:, :1] + TIE
        return np.bincount(source.ravel(), (ties / ties.sum(axis=1, keepdims=True)).ravel())

    def transect(self, through: int) -> tuple[np.ndarray, np.ndarray]:
        """Along the longer axis."""
        axis = int(self.extents.argmax())
        row = self.on_grid(np.arange(len(self))).take(self.index[through, 1 - axis], 1 - axis)
        return row, self.axes[axis]


def layout(x: np.ndarray, y: np.ndarray | None = None) -> Layout:
    """A line, or with ``y`` an area."""
    return Line(x) if y is None else _area(np.column_stack([x, y]).astype(float).tobytes())


def layout_in(stations: int, x: np.ndarray, y: np.ndarray | None = None) -> Layout:
    """Of the stations, or the focal points, of a survey with so many stations. One makes it 1-D."""
    return Point(x) if stations == len(x) == 1 and y is None else layout(x, y)


@lru_cache(maxsize=16)
def _area(coordinates: bytes) -> Area:
    return Area(np.frombuffer(coordinates).reshape(-1, 2))
