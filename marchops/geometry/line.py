"""Points on a line."""

from typing import Any

import numpy as np

from marchops.geometry.points import GRID_TOLERANCE, Layout


def spacing(x: np.ndarray) -> float:
    """The signed step of a regular grid, or NaN if the positions are not one."""
    if len(x) < 2:
        return np.nan
    step = (x[-1] - x[0]) / (len(x) - 1)
    off = np.abs(x - x[0] - step * np.arange(len(x))).max()
    return float(step) if off < GRID_TOLERANCE * abs(step) else np.nan


def spread(live: np.ndarray, count: int = 9) -> np.ndarray:
    """Indices of a few of the live entries, evenly through the list."""
    indices = np.flatnonzero(live)
    return indices[np.unique(((np.arange(count) + 0.5) * len(indices) / count).astype(int))]


def nearest_shares(positions: np.ndarray) -> np.ndarray:
    """The stretch of line that is nearest to each of some rising positions, in their unit."""
    middles = (positions[1:] + positions[:-1]) / 2
    return np.diff([positions[0] - 0.5, *middles, positions[-1] + 0.5])


class Line(Layout):
    """Stations or focal points at ``x``, in metres."""

    noun = "line"

    def __init__(self, x: np.ndarray) -> None:
        self.x, self.points, self.shape = x, np.asarray(x, float)[:, None], (len(x),)
        self.index, self.steps = np.arange(len(x))[:, None], np.abs([spacing(x)])

    def on_map(self, places: np.ndarray) -> np.ndarray:
        return self.x[0] + places * spacing(self.x)

    def places_of(self, points: np.ndarray) -> np.ndarray:
        return (points - self.x[0]) / spacing(self.x)

    def places(self, positions: np.ndarray) -> np.ndarray:
        return positions[:, None]

    def spread(self, live: np.ndarray | None = None, count: int = 9) -> np.ndarray:
        return spread(np.ones(len(self), bool) if live is None else live, count)

    def gaps(self, live: np.ndarray) -> list[tuple[Any, float]]:
        bounds = np.flatnonzero([True, *live, True])
        runs = [slice(start, stop - 1) for start, stop in zip(bounds, bounds[1:], strict=False)]  # noqa: RUF007
        found = [(run, (run.stop - run.start + 1) * self.step) for run in runs]
        return sorted(found, key=lambda gap: -gap[1])

    def shares(self, positions: np.ndarray) -> np.ndarray:
        return nearest_shares(positions)

    def transect(self, through: int) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(self)), self.x

    def delays(self, slownesses: np.ndarray) -> np.ndarray:
        """(point, slowness) arrival times of plane waves that pass the middle at t = 0."""
        return np.outer(self.x - self.x.mean(), slownesses)
