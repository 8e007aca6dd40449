"""From map coordinates to positions along a regular line of stations."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from scipy.spatial import KDTree

from marchops.geometry.frame import Frame, main_direction
from marchops.geometry.grid import MOST_STATIONS, ON_GRID, Grid
from marchops.geometry.scatter import scattered_line
from marchops.io.headers import ANGLES

Refuse = Callable[[int, str], NoReturn]
"""Raises an error that names the trace with this index."""

LineFinder = Callable[[np.ndarray, np.ndarray, Refuse], tuple[Frame, float]]
STRAY = (
    "a stray coordinate, far from all others. Correct its sx, sy, gx, gy or scalco, or its entry "
    "in the navigation if you gave one."
)


def require_lengths(units: np.ndarray, refuse: Refuse) -> None:
    """``units`` is each trace's counit."""
    if (found := np.flatnonzero(np.isin(units, list(ANGLES)))).size:
        code = int(units[found[0]])
        cause = f"its coordinates are angles, in {ANGLES[code]} (counit = {code})"
        refuse(found[0], f"{cause}. Project them to metres.")


def find_line(sources: np.ndarray, receivers: np.ndarray, refuse: Refuse) -> tuple[Frame, float]:
    """The line through (trace, 2) map coordinates, and a rough station spacing."""
    if len(sources) == 1 and np.isfinite(sources).all() and np.array_equal(sources, receivers):
        return Frame(0.0, float(sources[0, 1]), 1.0, 0.0), 1.0  # A 1-D medium.
    count, points = len(sources), _require_placed(sources, receivers, refuse)
    centred = (points - receivers.mean(axis=0)).reshape(2, count, 2)
    rough = _nearest_trace(centred @ main_direction(receivers))
    frame = Frame.through(receivers, sources, 0.25 * rough)
    if not (aside := np.abs(frame.across(points))).max() <= 1.5 * rough < np.inf:
        refuse(
            int(aside.argmax()) % count,
            f"it lies {aside.max():.4g} m off a straight line. Correct a stray coordinate, or "
            "select one 2-D line, or bring the stations of an area to a rectangular grid.",
        )
    return frame, rough


def find_sail_line(
    sources: np.ndarray, receivers: np.ndarray, refuse: Refuse
) -> tuple[Frame, float]:
    """The same for recordings, whose receivers may drift off the line of the shots."""
    if len(sources) == 1:
        return find_line(sources, receivers, refuse)
    points = _require_placed(sources, receivers, refuse)
    leading = sources if np.ptp(sources, axis=0).any() else receivers
    centred = (points - leading.mean(axis=0)).reshape(2, len(sources), 2)
    rough = _nearest_trace(centred @ main_direction(leading))
    return Frame.through(leading, points, 0.25 * rough), rough


def _require_placed(sources: np.ndarray, receivers: np.ndarray, refuse: Refuse) -> np.ndarray:
    """All points, once none is blank or astray."""
    count, points = len(sources), np.concatenate([sources, receivers])
    if (far := np.flatnonzero(~np.isfinite(points).all(axis=1))).size:
        refuse(far[0] % count, STRAY)
    distance = np.hypot(*(points - np.median(receivers, axis=0)).T)
    if not np.quantile(distance[count:], 0.9) > 0:
        refuse(
            0,
            "no coordinates, or one receiver gather, since the receivers all stand at one place. "
            "Set sx and gx, name the words that hold the positions (words=, --word), or give a "
            "file of them (positions=, --positions). A stack needs only a cdp for each trace.",
        )
    if (far := np.flatnonzero(distance > 20 * np.quantile(distance, 0.9))).size:
        refuse(far[0] % count, STRAY)
    return points


def resolution_of(points: np.ndarray, steps: np.ndarray) -> float:
    """To what the coordinates were rounded: their headers' ``steps``, or else whole metres."""
    return max(float(steps.max()), float(np.all(points == np.rint(points))))


def receiver_grid(grid: Grid | None, receivers: np.ndarray, refuse: Refuse) -> tuple[Grid, bool]:
    """``grid`` if they stand on it, or else the one that they are scattered around; and which."""
    if grid is not None and grid.misses(receivers).max() <= grid.slack:
        return grid, False
    sites, site, counts = np.unique(receivers.round(3), return_inverse=True, return_counts=True)
    mostly_regular = grid is not None and np.quantile(grid.misses(sites), 0.75) <= grid.slack
    around = grid if mostly_regular else scattered_line(sites)
    if around is not None and len(np.unique(around.index(sites))) == len(sites):
        return around, True
    if grid is not None and grid.misses(receivers).max() <= 2 * ON_GRID:  # They move a little.
        return grid, False
    worst = grid.misses(sites).argmax() if grid else counts.argmin()
    refuse(
        int(np.argmax(site == worst)),
        f"the receiver at {sites[worst]:.10g} m is off any regular grid that has a station for "
        "each receiver. Correct a stray coordinate, or read a moving spread with read_records.",
    )


def require_no_stray_rows(index: np.ndarray, traces: int, refuse: Refuse) -> None:
    """Refuse a row of a grid that lies far from all others. ``index`` is (point, axis)."""
    for along in index.T:
        if np.diff(rows := np.unique(along)).max(initial=0) > len(rows):
            refuse(int(np.abs(along - np.median(along)).argmax()) % traces, STRAY)


def require_compact(index: np.ndarray, traces: int, refuse: Refuse) -> None:
    """Refuse station numbers that would make a huge and mostly empty grid."""
    stations, first, counts = np.unique(index, return_index=True, return_counts=True)
    before = np.cumsum(counts)[:-1]
    beyond, gaps = np.minimum(before, len(index) - before), np.diff(stations)
    lonely = (gaps > max(len(stations), 20)) | ((gaps > 3) & (beyond <= 2) & (traces > 100))
    if (found := np.flatnonzero(lonely)).size:
        gap = found[0]
        refuse(first[gap if before[gap] == beyond[gap] else gap + 1] % traces, STRAY)
    if np.ptp(stations) >= MOST_STATIONS:
        refuse(
            first[-1] % traces,
            f"the line would have {np.ptp(stations) + 1} stations, and the limit is "
            f"{MOST_STATIONS}. Check the coordinates and scalco, or split the line.",
        )


def _nearest_trace(pairs: np.ndarray) -> float:
    """The usual distance, in the (source, receiver) plane, from a trace to the next."""
    pairs = np.unique(pairs[0] + 1j * pairs[1]).view(float).reshape(-1, 2)
    tree = KDTree(pairs, balanced_tree=False, compact_nodes=False)
    return float(np.median(tree.query(pairs[:: len(pairs) // 1000 + 1], k=2, p=np.inf)[0][:, 1]))
