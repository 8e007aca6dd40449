"""The rectangular grid that points over an area stand for."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from marchops.geometry.frame import Frame
from marchops.geometry.grid import Grid, fit_grid

NEIGHBOURS = 1.2  # Times the usual nearest distance. A square's diagonal is 1.41.
ROUNDED = 1.7  # The same, for neighbours whose coordinates are coarsely rounded.
ALIGNED = 0.05  # Spacings. A grid that leaves the map's axes by less over its length takes those.


@dataclass(frozen=True)
class Lattice:
    """Two regular axes at right angles, which are the map's unless there is a ``frame``."""

    grids: tuple[Grid, ...]
    frame: Frame | None

    @classmethod
    def through(cls, points: np.ndarray) -> "Lattice | None":
        """The one that most of these distinct (point, 2) coordinates lie on, if they span one."""
        if len(points) < 4:
            return None
        centred = points - points.mean(axis=0)
        tree = KDTree(centred)
        if not (rough := float(np.median(tree.query(centred, 2)[0][:, 1]))):
            return None
        pairs = tree.query_pairs(ROUNDED * rough, output_type="ndarray")
        links = (centred[pairs[:, 1]] - centred[pairs[:, 0]]) @ [1, 1j]
        if (found := cls._at_angle(points, _bearing(links, rough), rough)) is None:
            return None
        nominal = found.index(points) * found.steps @ [1, 1j]
        angle = np.angle(np.vdot(nominal - nominal.mean(), centred @ [1, 1j]))
        aligned = abs(angle) * np.ptp(points, axis=0).max() < ALIGNED * rough
        return cls._at_angle(points, 0.0 if aligned else angle, rough)

    @classmethod
    def _at_angle(cls, points: np.ndarray, angle: float, rough: float) -> "Lattice | None":
        frame = None
        if angle:
            direction = float(np.cos(angle)), float(np.sin(angle))
            turned = Frame(0.0, 0.0, *direction)
            corner = turned.from_own(turned.to_own(points).min(axis=0))
            frame = Frame(float(corner[0]), float(corner[1]), *direction)
        grids = []
        for along in (points if frame is None else frame.to_own(points)).T:
            if (grid := fit_grid(along, rough, 0.0)) is None:
                return None
            grids.append(Grid(float(grid.at(grid.index(along).min())), grid.step))
        return cls(tuple(grids), frame)

    @property
    def steps(self) -> np.ndarray:
        return np.array([grid.step for grid in self.grids])

    def axes(self, shape: tuple[int, ...]) -> list[np.ndarray]:
        return [grid.at(np.arange(count)) for grid, count in zip(self.grids, shape, strict=True)]

    def places(self, points: np.ndarray) -> np.ndarray:
        """In spacings from the first corner."""
        own = points if self.frame is None else self.frame.to_own(points)
        return (own - [grid.origin for grid in self.grids]) / self.steps

    def at(self, places: np.ndarray) -> np.ndarray:
        own = places * self.steps + [grid.origin for grid in self.grids]
        return own if self.frame is None else self.frame.from_own(own)

    def index(self, points: np.ndarray) -> np.ndarray:
        return np.rint(self.places(points)).astype(int)

    def misses(self, points: np.ndarray) -> np.ndarray:
        """Each point's distance from its place, in spacings."""
        places = self.places(points)
        return np.abs(places - np.rint(places)).max(axis=1)


def _bearing(links: np.ndarray, rough: float) -> float:
    """That of a grid's axes, within 45° of the map's, from the ways between close points."""
    # The fourth power makes the four directions of a grid one.
    first = np.angle(np.sum(links[np.abs(links) <= NEIGHBOURS * rough] ** 4)) / 4
    turned = links * np.exp(-1j * first)
    turned /= 1j ** np.rint(np.angle(turned) / (np.pi / 2))
    # In the sum of all links along a row, the rounding of each inner point cancels.
    return float(first + np.angle(np.sum(turned[np.abs(np.angle(turned)) < np.pi / 8])))
