"""From picks to a time at each station, and whether the picks can be those of one horizon."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import KDTree, QhullError

from marchops.core.errors import InputError

CORRIDOR = 4  # Spacings. Picks that keep so near to a line were made on it.
CROOKED = 0.02  # The same, as a share of their extent.
NEIGHBOURS = 12  # Of a dense map, the picks that are kept around each station.
THINNED = 20_000  # And those that are kept of the rest, for any holes.
STRAY = 2.0  # Times its neighbours, or under their half, a pick was mistyped.
ZIGZAG = 2.0  # Times the rise and fall in the file's order, that along the line shows two horizons.
DOUBLED = 0.05  # The share of the places that may have two times, as at faults and crossing lines.


@dataclass(frozen=True)
class Picks:
    """In the file's order, with their lines. ``points`` and ``stations`` are (count, axis)."""

    points: np.ndarray
    times: np.ndarray
    lines: np.ndarray
    stations: np.ndarray

    @classmethod
    def near(
        cls, stations: np.ndarray, points: np.ndarray, times: np.ndarray, lines: np.ndarray
    ) -> "Picks":
        """Those that bear on the stations. On a line, these have one coordinate."""
        kept = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(times))
        if stations.shape[1] < points.shape[1]:
            if _follow_the_line(points[kept], stations[:, 0]):
                points = points[:, :1]
            else:
                stations = np.column_stack([stations, np.zeros(len(stations))])
        if points.shape[1] == 2 and len(kept) > THINNED:
            tree = KDTree(points[kept], balanced_tree=False, compact_nodes=False)
            nearest = tree.query(stations, NEIGHBOURS)[1]
            kept = kept[np.union1d(nearest, np.arange(0, len(kept), len(kept) // THINNED))]
        return cls(points[kept], times[kept], lines[kept], stations)

    def at_stations(self) -> tuple[np.ndarray, float]:
        """The times, and the share of the stations that lie between the picks."""
        places, _, times = self._merged()
        if len(places) < 2:
            return times, 0.0
        if places.shape[1] == 1:
            x, places = self.stations[:, 0], places[:, 0]
            return np.interp(x, places, times), float(np.mean((x >= places[0]) & (x <= places[-1])))
        centre = places.mean(axis=0)  # Qhull loses digits far from the origin.
        try:
            between = griddata(places - centre, times, self.stations - centre)
        except QhullError:  # They lie on another line.
            return times, 0.0
        nearest = times[KDTree(places).query(self.stations)[1]]
        return np.where(np.isnan(between), nearest, between), float(np.isfinite(between).mean())

    def require_one_horizon(self, dt: float) -> None:
        places, group, times = self._merged()
        doubled = np.unique(group[np.abs(self.times - times[group]) > dt])
        # Two horizons that are picked at different places alternate along the line.
        along, in_file = (np.abs(np.diff(each)).sum() for each in (times, self.times))
        alternate = places.shape[1] == 1 and along > ZIGZAG * in_file + dt
        if alternate or len(doubled) > max(1, DOUBLED * len(places)):
            raise InputError(
                "it has several times at each place, or two sets of picks that alternate along the "
                "line: keep one horizon in a file, with its picks in order."
            )

    def require_no_stray(self) -> None:
        places, group, times = self._merged()
        if len(places) < 3:
            return
        if places.shape[1] == 1:
            padded = np.r_[times[2], times, times[-3]]
            around = np.stack([padded[:-2], padded[2:]], axis=1)
        else:
            count = min(len(places), 5)
            around = times[KDTree(places).query(places, count)[1][:, 1:]]
        low, high = around.min(axis=1), around.max(axis=1)
        # At an end a horizon may go on rising or falling as it did.
        slack = np.full(len(places), STRAY)
        slack[[0, -1]] = STRAY**2
        excess = np.maximum(times / high, low / times) / slack
        if excess.max() > 1:
            worst = excess.argmax()
            raise InputError(
                f"line {self.lines[group == worst][0]}: it has a time of {times[worst]:g} s among "
                f"others of {low[worst]:g} to {high[worst]:g} s. Correct that pick, or if it is "
                "right, add some beside it."
            )

    def _merged(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The different places in order, each pick's among them, and their mean times."""
        keys = self.points @ [1, 1j] if self.points.shape[1] == 2 else self.points[:, 0]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return self.points[first], group, np.bincount(group, self.times) / np.bincount(group)


def _follow_the_line(points: np.ndarray, x: np.ndarray) -> bool:
    if not len(points):
        return True
    spacing = float(np.median(np.diff(np.sort(x)))) if len(x) > 1 else np.inf
    along, across = points.T
    beside = (along >= x.min()) & (along <= x.max())
    reach = max(CORRIDOR * spacing, CROOKED * np.ptp(x))
    return bool(np.abs(across[beside] if beside.any() else across).max() <= reach)
