"""From map coordinates to the stations of a rectangular grid."""

import numpy as np
from scipy.spatial import KDTree

from marchops.geometry import Area
from marchops.geometry.grid import MOST_STATIONS, ON_GRID, Grid
from marchops.geometry.lattice import Lattice
from marchops.geometry.points import all_places
from marchops.geometry.scatter import own_stations, scattered_grid, scattered_lattice
from marchops.io.line import Refuse, require_no_stray_rows

LEAST_ROWS = 3  # Fewer may be one line whose coordinates scatter.
FINEST = 20  # The most source points from one line of receivers to the next.
FILLED = 0.4  # The least share of its rows' crossings that an area's points take.
ON_THE_GRID = 0.8  # The least share of its points that stand at those crossings.


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct (point, 2) coordinates, and each point's index among them."""
    found, index = np.unique(points @ [1, 1j], return_inverse=True)
    return np.column_stack([found.real, found.imag]), index


def lattice_of(points: np.ndarray, filled: float = FILLED) -> Lattice | None:
    """That of points which cover an area, at its stations or scattered around them; or None."""
    count = len(points)
    if not np.isfinite(points).all() or len(points := distinct(points)[0]) > 50 * MOST_STATIONS:
        return None
    if (lattice := Lattice.through(points)) and _covers(lattice, points, ON_GRID, filled):
        return lattice
    if LEAST_ROWS**2 <= len(points) <= min(count / 2, MOST_STATIONS):  # They serve several shots.
        lattice = scattered_lattice(points)
        return lattice if lattice and _covers(lattice, points, 0.5, FILLED) else None
    return None


def find_area(sources: np.ndarray, receivers: np.ndarray) -> Lattice | None:
    """The receivers' grid, made finer along an axis on which the sources are closer."""
    if (own := lattice_of(receivers)) is None or not np.isfinite(sources).all():
        return None
    shots = distinct(sources)[0]
    if own_stations(own.places(shots)) is not None:
        return own
    grids, turned = [], shots if own.frame is None else own.frame.to_own(shots)
    for grid, along in zip(own.grids, turned.T, strict=True):
        finer = scattered_grid(along, (grid.step / FINEST, np.inf))
        finer = finer if finer and finer.step < 0.7 * grid.step else None
        if finer is not None and finer.holds(np.array([grid.origin, grid.origin + grid.step])):
            finer = Grid(grid.origin, grid.step / round(grid.step / finer.step))
        grids.append(finer or grid)
    return Lattice(tuple(grids), own.frame)


def stations_of(
    lattice: Lattice, refuse: Refuse, *sides: np.ndarray
) -> tuple[Area, np.ndarray, list[np.ndarray]]:
    """The rectangle that holds every trace's points, and their (side, trace) station numbers.

    Also each side's true (station, 2) coordinates.
    """
    count, found = len(sides[0]), [_at_stations(lattice, points, refuse) for points in sides]
    index = np.concatenate([whole for whole, _ in found])
    first = index.min(axis=0)
    shape = tuple(index.max(axis=0) - first + 1)
    require_no_stray_rows(index, count, refuse)
    numbers = np.ravel_multi_index(tuple((index - first).T), shape).reshape(len(sides), -1)
    stations = Area(lattice.at(all_places(shape) + first))
    sites = [stations.points.copy() for _ in sides]
    for own, points, number, (_, off_grid) in zip(sites, sides, numbers, found, strict=True):
        if off_grid:
            own[number] = points
    return stations, numbers, sites


def _covers(lattice: Lattice, points: np.ndarray, slack: float, filled: float) -> bool:
    index = lattice.index(points[lattice.misses(points) <= slack])
    rows = [int(np.sum(np.unique(each, return_counts=True)[1] > 1)) for each in index.T]
    least = max(filled * int(np.prod(rows)), ON_THE_GRID * len(points))
    alone = slack <= ON_GRID or len(np.unique(index, axis=0)) == len(index)
    return min(rows) >= LEAST_ROWS and len(index) >= least and alone


def _at_stations(lattice: Lattice, points: np.ndarray, refuse: Refuse) -> tuple[np.ndarray, bool]:
    """Each point's whole place, and whether any is too far from it to pass for being there."""
    if lattice.misses(points).max() <= ON_GRID:
        return lattice.index(points), False
    sites, site = distinct(points)
    if (whole := own_stations(lattice.places(sites))) is None:
        distances, others = KDTree(lattice.places(sites)).query(lattice.places(sites), 2)
        pair = others[distances[:, 1].argmin()]
        rarer = pair[np.bincount(site)[pair].argmin()]
        refuse(
            int(np.argmax(site == rarer)),
            "({:.10g}, {:.10g}) m and ({:.10g}, {:.10g}) m need the same station of a grid whose "
            "stations are {:g} and {:g} m apart, and that holds one source and one receiver. "
            "Correct a stray coordinate, or thin them.".format(
                *sites[pair].ravel(), *lattice.steps
            ),
        )
    return whole[site], True
