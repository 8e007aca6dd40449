"""From picks to a time at each station, and whether the picks can be those of one horizon."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import KDTree, QhullError

from marchops.core.errors import InputError

CORRIDOR = 4  # Spacings. Picks that keep so near to a line may have been made on it.
CROOKED = 0.02  # The same, as a share of the line's length.
ROWS = 1.8  # Picks that would reach so many times further in single file stand side by side.
NEIGHBOURS = 12  # Of a dense map, the picks that are kept around each station.
THINNED = 20_000  # And those that are kept of the rest, for any holes.
STRAY = 2.0  # Times its neighbours, or under their half, a pick was mistyped.
SPIKE = 0.1  # So was one that stands out by this share, on flanks that no reflection can have.
STEEPEST = 2 / 1400  # In s/m: the slope of the reflection from a vertical wall in water.
ZIGZAG = 2.0  # Times the rise and fall in the file's order, that along the line shows two horizons.
DOUBLED = 0.05  # The share of the places that may have two times, as where lines cross.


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
        nowhere = np.full(len(self.stations), np.nan), 0.0
        if len(places) < 2:
            return nowhere
        if places.shape[1] == 1:
            x, (along, times, _) = self.stations[:, 0], self._along()
            return np.interp(x, along, times), float(np.mean((x >= along[0]) & (x <= along[-1])))
        centre = places.mean(axis=0)  # Qhull loses digits far from the origin.
        try:
            between = griddata(places - centre, times, self.stations - centre)
        except QhullError:  # They lie on another line.
            return nowhere
        distances, nearest = KDTree(places).query(self.stations)
        covered = np.isfinite(between) | (distances < _spacing(places) / 2)
        return np.where(np.isnan(between), times[nearest], between), float(covered.mean())

    def require_one_horizon(self, dt: float) -> None:
        places, group, times = self._merged()
        apart = np.abs(self.times - times[group]) > dt
        # The two sides of a vertical fault follow each other in the file.
        beside = np.r_[np.diff(group) == 0, False] | np.r_[False, np.diff(group) == 0]
        several = len(np.unique(group[apart & ~beside])) > max(1, DOUBLED * len(places))
        several |= len(np.unique(group[apart])) > max(1, len(places) / 2)
        if places.shape[1] == 1:  # Two that are picked at different places alternate.
            along, in_file = (
                np.abs(np.diff(each)).sum() for each in (self._along()[1], self.times)
            )
            several |= along > ZIGZAG * in_file + dt
        if several:
            raise InputError(
                "it has several times at each place, or two sets of picks that alternate along the "
                "line: keep one horizon in a file, with its picks in order."
            )

    def require_no_stray(self) -> None:
        if len(self.times) < 3:
            return
        if self.points.shape[1] == 1:
            along, times, lines = self._along()
            # Beyond an end, a horizon may go on rising or falling as it did.
            ends = times[[1, -2]] * np.clip(times[[1, -2]] / times[[2, -3]], 1 / STRAY, STRAY)
            padded = np.r_[ends[0], times, ends[1]]
            around, spikes = np.stack([padded[:-2], padded[2:]], axis=1), _spikes(along, times)
        else:
            times, lines, spikes = self.times, self.lines, np.zeros(len(self.times))
            around = times[KDTree(self.points).query(self.points, min(len(times), 5))[1][:, 1:]]
        low, high = around.min(axis=1), around.max(axis=1)
        alone = np.maximum(times / high, low / times) / STRAY
        in_a_run = np.maximum(times / low, high / times) / STRAY**2
        if (suspects := np.flatnonzero(np.max([alone, spikes, in_a_run], axis=0) > 1)).size:
            worst = suspects[np.abs(np.log(times[suspects] / np.median(times))).argmax()]
            raise InputError(
                f"line {lines[worst]}: it has a time of {times[worst]:g} s beside others of "
                f"{low[worst]:g} to {high[worst]:g} s. Correct that pick, keep one horizon in a "
                "file, or if it is right, add some picks beside it."
            )

    def _along(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, times and lines along a line. Both sides of a vertical fault stay."""
        x = self.points[:, 0]
        in_file = np.arange(len(x))[:: 1 if x[0] <= x[-1] else -1]
        order = in_file[np.argsort(x[in_file], kind="stable")]
        return x[order], self.times[order], self.lines[order]

    def _merged(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The different places in order, each pick's among them, and their mean times."""
        keys = self.points @ [1, 1j] if self.points.shape[1] == 2 else self.points[:, 0]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return self.points[first], group, np.bincount(group, self.times) / np.bincount(group)


def _spikes(x: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Over 1 for a pick that stands out on both sides. A fault has only one such flank."""
    steps = np.diff(times)
    sizes = np.abs(steps) / np.maximum(STEEPEST * np.diff(x), SPIKE * np.median(times))
    return np.r_[0, np.minimum(sizes[:-1], sizes[1:]) * (steps[:-1] * steps[1:] < 0), 0]


def _follow_the_line(points: np.ndarray, x: np.ndarray) -> bool:
    """Whether they were picked on it, and are no map."""
    along, across = points.T
    beside = (along >= x.min()) & (along <= x.max())
    spacing = float(np.median(np.diff(np.sort(x)))) if len(x) > 1 else np.inf
    if np.abs(across[beside] if beside.any() else across).max(initial=0) > max(
        CORRIDOR * spacing, CROOKED * np.ptp(x)
    ):
        return False
    places = np.unique(points[beside], axis=0)
    return len(places) < 3 or (len(places) - 1) * _spacing(places) < ROWS * np.ptp(places[:, 0])


def _spacing(places: np.ndarray) -> float:
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))
