"""From map coordinates to the stations of a rectangular grid."""

import numpy as np

from marchops.geometry import Area
from marchops.geometry.grid import MOST_STATIONS, ON_GRID
from marchops.geometry.lattice import Lattice
from marchops.geometry.points import all_places
from marchops.io.line import STRAY, Refuse

LEAST_ROWS = 3  # Fewer may be one line whose coordinates scatter.
FILLED = 0.4  # The least share of its rows' crossings that an area's points take.


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct (point, 2) coordinates, and each point's index among them."""
    found, index = np.unique(points @ [1, 1j], return_inverse=True)
    return np.column_stack([found.real, found.imag]), index


def lattice_of(points: np.ndarray) -> Lattice | None:
    """That of points which cover an area, or else None."""
    if not np.isfinite(points).all() or len(points := distinct(points)[0]) > 50 * MOST_STATIONS:
        return None
    if (lattice := Lattice.through(points)) is None:
        return None
    index = lattice.index(points[lattice.misses(points) <= ON_GRID])
    rows = [int(np.sum(np.unique(each, return_counts=True)[1] > 1)) for each in index.T]
    areal = min(rows) >= LEAST_ROWS and len(index) >= FILLED * max(
        int(np.prod(rows)), 2 * len(points)
    )
    return lattice if areal else None


def find_area(sources: np.ndarray, receivers: np.ndarray) -> Lattice | None:
    """The receivers' grid, or a finer one if the sources need it and share it."""
    if (own := lattice_of(receivers)) is None or not np.isfinite(sources).all():
        return None
    if own.misses(sources).max() <= ON_GRID:
        return own
    both = np.concatenate([distinct(sources)[0], distinct(receivers)[0]])
    shared = Lattice.through(distinct(both)[0])
    return shared if shared and shared.misses(both).max() <= ON_GRID else own


def stations_of(lattice: Lattice, refuse: Refuse, *sides: np.ndarray) -> tuple[Area, np.ndarray]:
    """The rectangle that holds every trace's points, and their (side, trace) station numbers."""
    points, count = np.concatenate(sides), len(sides[0])
    if (misses := lattice.misses(points)).max() > ON_GRID:
        x, y = points[misses.argmax()]
        refuse(
            int(misses.argmax()) % count,
            f"({x:.10g}, {y:.10g}) m is off the grid of the other stations, which are "
            "{:g} and {:g} m apart. Correct a stray coordinate, or bring sources and receivers to "
            "one rectangular grid.".format(*lattice.steps),
        )
    index = lattice.index(points)
    first = index.min(axis=0)
    shape = tuple(index.max(axis=0) - first + 1)
    for along in index.T:
        if np.diff(rows := np.unique(along)).max() > len(rows):
            refuse(int(np.abs(along - np.median(along)).argmax()) % count, STRAY)
    numbers = np.ravel_multi_index(tuple((index - first).T), shape)
    return Area(lattice.at(all_places(shape) + first)), numbers.reshape(len(sides), -1)
