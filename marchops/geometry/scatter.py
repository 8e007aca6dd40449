"""The regular grid that positions are scattered around, and a station for each of them."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import ConvexHull, KDTree, QhullError

from marchops.geometry.frame import Frame
from marchops.geometry.grid import MOST_STATIONS, Grid
from marchops.geometry.lattice import Lattice
from marchops.geometry.points import all_places

CLEAR = 0.08  # Of a spacing: the least strip between two rows in which no position may lie.
CHANCE = 1e-4  # That positions with no grid leave such a strip, at one trial of a spacing.
FINEST = 0.02  # Spacings by which two trials move the last position against the first.
ENOUGH = 200  # Positions, to tell a spacing by.
SPARSEST = 4  # Stations to each position. More are the work of a stray coordinate.
TURNS = np.radians(np.linspace(-3, 3, 61))  # Around the bearing of the smallest rectangle.


def scattered_grid(positions: np.ndarray, steps: tuple[float, float]) -> Grid | None:
    """Of the grids with a step in this range, that which leaves the widest strips between stations.

    No scatter of under half a spacing reaches the middle between two stations.
    """
    clear, step = _clearest(positions, steps)
    if len(positions) * (1 - clear) ** (len(positions) - 1) > CHANCE or clear < CLEAR:
        return None
    # Round numbers are taken if they narrow the strip by no more than the scatter could explain.
    needed = clear - min(8 * (1 - clear) / len(positions), clear / 2)
    for rounded in filter(None, (round(step, decimals) for decimals in range(7))):
        width, origin = _strip(positions, rounded)
        for start in (rounded * round(origin / rounded), *(round(origin, n) for n in range(7))):
            grid = Grid(float(start), rounded)
            if width >= needed and 1 - 2 * grid.misses(positions).max() >= needed:
                return grid
    return Grid(_strip(positions, step)[1], step)


def scattered_line(positions: np.ndarray) -> Grid | None:
    """Of distinct positions, of which no two belong to one station."""
    usual = np.ptp(positions) / max(len(positions) - 1, 1)
    if not usual:
        return None
    steps = usual / SPARSEST, 1.1 * usual
    if len(positions) > 2 * ENOUGH:  # A stretch narrows the search.
        step = _clearest(np.sort(positions)[:ENOUGH], steps)[1]
        steps = step * (1 - 1 / ENOUGH), step * (1 + 1 / ENOUGH)
    if found := scattered_grid(positions, steps):
        return found
    # Too few to be sure of: they may still be one to each station.
    step, origin = np.polyfit(np.arange(len(positions)), np.sort(positions), 1)
    grid = Grid(float(origin), float(step))
    return grid if len(np.unique(grid.index(positions))) == len(positions) else None


def scattered_lattice(points: np.ndarray) -> Lattice | None:
    """Of distinct (point, 2) coordinates. Its rows may be much further apart than its points."""
    try:
        hull = ConvexHull(points - points.mean(axis=0))
    except QhullError:  # They lie on a line.
        return None
    nearest = float(np.median(KDTree(points).query(points, 2)[0][:, 1]))
    if hull.volume < nearest * hull.area / 2:  # Its width is under that: they lie along a line.
        return None
    steps = nearest / 2, 2 * max(hull.volume / len(points) / nearest, nearest)
    if found := _at_bearing(points, 0.0, steps):
        return found
    corners = hull.points[hull.vertices] @ [1, 1j]
    sides = np.angle((np.roll(corners, 1) - corners) ** 4) / 4

    def turned(angle: float, values: np.ndarray) -> np.ndarray:
        return np.asarray(values * np.exp(-1j * angle))

    rough = min(
        sides, key=lambda a: np.ptp(turned(a, corners).real) * np.ptp(turned(a, corners).imag)
    )
    some = points[:: len(points) // (2 * ENOUGH) + 1] @ [1, 1j]
    angle = max(rough + TURNS, key=lambda a: _clearest(turned(a, some).real, steps)[0])
    return _at_bearing(points, angle, steps)


def own_stations(places: np.ndarray) -> np.ndarray | None:
    """A whole place for each (point, axis) one, under a spacing away; or None if two must share."""
    nearest = np.floor(places + 0.499).astype(int)  # Those midway must all round the same way.
    _, group, counts = np.unique(nearest, axis=0, return_inverse=True, return_counts=True)
    if counts.max() == 1:
        return nearest
    if np.mean(counts[group.ravel()] > 1) > 0.4:  # They are denser than the stations.
        return None
    low = nearest.min(axis=0)
    if np.prod(np.ptp(nearest, axis=0) + 1.0) > MOST_STATIONS:
        return None
    free = low + all_places(nearest.max(axis=0) - low + 1)
    misses = np.abs(places[:, None] - free)
    allowed = misses.max(axis=2) < 1
    chosen = linear_sum_assignment(np.where(allowed, np.sum(misses**2, axis=2), 1e6))[1]
    fits = len(chosen) == len(places) and allowed[np.arange(len(places)), chosen].all()
    return free[chosen] if fits else None


def _at_bearing(points: np.ndarray, angle: float, steps: tuple[float, float]) -> Lattice | None:
    east, north = points.min(axis=0).tolist()
    frame = Frame(east, north, float(np.cos(angle)), float(np.sin(angle))) if angle else None
    grids = []
    for along in (points if frame is None else frame.to_own(points)).T:
        if (grid := scattered_grid(along, steps)) is None:
            return None
        grids.append(Grid(float(grid.at(grid.index(along).min())), grid.step))
    return Lattice(tuple(grids), frame)


def _clearest(positions: np.ndarray, steps: tuple[float, float]) -> tuple[float, float]:
    """The widest strip that any of these steps leaves, as a share of it; and that step."""
    positions, length = positions - positions.min(), np.ptp(positions)
    distinct = np.unique(positions)
    most = min(length / steps[0], SPARSEST * len(distinct))
    spacings = np.arange(min(max(length / steps[1], 2), most), most, FINEST)
    if not spacings.size:
        return 0.0, steps[0]
    widths = np.array([_strip(distinct, length / each)[0] for each in spacings])
    # A whole part of the true step fits positions without scatter as well as that does.
    first = int(np.argmax(widths >= widths.max() - FINEST))
    best = first + int(widths[first : first + int(1 / FINEST)].argmax())
    return float(widths[best]), float(length / spacings[best])


def _strip(positions: np.ndarray, step: float) -> tuple[float, float]:
    """The share of a step in which no position lies, and the station that is furthest from it."""
    phases = np.sort(positions / step % 1)
    gaps = np.diff(phases, append=phases[0] + 1)
    widest = gaps.argmax()
    return float(gaps[widest]), float((phases[widest] + gaps[widest] / 2 - 0.5) * step)
