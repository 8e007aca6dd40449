"""What a point, a line and an area share: their cells, distances, tapers and slopes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.signal import windows

from marchops.core.errors import InputError

GRID_TOLERANCE = 0.1  # Of the spacing. At two stations a wavelength it is 18° of phase.


class Layout(ABC):
    """Stations or focal points, in the order of the data.

    Attributes
    ----------
    points : array, (point, axis)
        Their coordinates as they were given, in metres.
    shape : tuple of int
        Of their grid.
    index : array of int, (point, axis)
        Each one's place on it.
    steps : array, (axis,)
        Its spacings, or NaN if the points form no grid.
    """

    points: np.ndarray
    shape: tuple[int, ...]
    index: np.ndarray
    steps: np.ndarray
    noun: str

    def __len__(self) -> int:
        return len(self.points)

    def __hash__(self) -> int:
        return hash(self.points.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and np.array_equal(self.points, other.points)

    @abstractmethod
    def on_map(self, places: np.ndarray) -> np.ndarray:
        """The coordinates of any (point, axis) places on the grid, which need not be whole."""

    @abstractmethod
    def places_of(self, points: np.ndarray) -> np.ndarray:
        """The reverse of :meth:`on_map`."""

    @abstractmethod
    def places(self, positions: np.ndarray) -> np.ndarray:
        """The (point, axis) places of sources, from their positions as a sampling takes them."""

    @abstractmethod
    def spread(self, live: np.ndarray | None = None, count: int = 9) -> np.ndarray:
        """Indices of about ``count`` live points, evenly spread."""

    @abstractmethod
    def gaps(self, live: np.ndarray) -> list[tuple[Any, float]]:
        """The points of each gap and the distance across it, from the widest."""

    @abstractmethod
    def shares(self, positions: np.ndarray) -> np.ndarray:
        """How many cells are nearest to each of these sources."""

    @abstractmethod
    def transect(self, through: int) -> tuple[np.ndarray, np.ndarray]:
        """The indices of a row of points through one of them, and their positions along it."""

    @property
    def ndim(self) -> int:
        return self.points.shape[1]

    @property
    def regular(self) -> bool:
        return bool(np.isfinite(self.steps).all())

    @property
    def step(self) -> float:
        """The distance between neighbours, along the axis where it is widest; or NaN."""
        return float(self.steps.max())

    @property
    def cell(self) -> float:
        """The weight of one point in an integral over all of them."""
        return float(self.steps.prod())

    @property
    def extents(self) -> np.ndarray:
        """The distance from end to end, along each axis."""
        return (np.array(self.shape) - 1) * self.steps

    @property
    def inset(self) -> np.ndarray:
        """Each point's distance from the nearest edge."""
        along = self.index * self.steps
        return np.minimum(along, self.extents - along).min(axis=1)

    @property
    def middle(self) -> int:
        """The point in the middle."""
        if not self.regular:
            return len(self) // 2
        return int(np.abs(self.index - np.array(self.shape) // 2).sum(axis=1).argmin())

    def require_line(self, user: str, cure: str = "give it one line of the survey") -> None:
        if self.ndim > 1:
            raise InputError(f"{user} is 2-D only, and cannot take an areal survey: {cure}.")

    def require_extent(self, user: str, cure: str) -> None:  # noqa: B027  Only a point refuses.
        """Refuse what needs neighbouring stations."""

    def distances(self, rows: Any = slice(None)) -> np.ndarray:
        """From some points to all, on their grid, as (row, point) in metres."""
        along = (self.index * self.steps).astype(np.float32).T
        return reduce(np.hypot, (np.abs(each[rows, None] - each) for each in along))

    def central(self, most: int) -> np.ndarray:
        """Indices of the block of at most ``most`` points in the middle, in their order."""
        if len(self) <= most:
            return np.arange(len(self))
        shape = np.array(self.shape)
        kept = np.minimum(shape, int((most / shape.min() ** (self.ndim - 1)) + 1e-9))
        kept = np.maximum(kept, np.minimum(shape, int(most ** (1 / self.ndim))))
        first = (shape - kept) // 2
        return np.flatnonzero(np.all((self.index >= first) & (self.index < first + kept), axis=1))

    def nearest(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of the point nearest to each of these sources, and whether it stands there."""
        places = self.places(positions)
        whole = np.rint(places).astype(int).clip(0, np.array(self.shape) - 1)
        numbers = self.on_grid(np.arange(len(self)))[tuple(whole.T)]
        return numbers, np.all(np.abs(places - whole) < 1e-6, axis=1)

    def part(self, chosen: np.ndarray) -> "Layout":
        kind: Any = type(self)
        return kind(self.points[chosen, 0] if self.ndim < 2 else self.points[chosen])

    def tiles(self, size: int) -> list[np.ndarray]:
        """Indices of compact blocks of about ``size`` points, which hold each point once."""
        side = (size * self.cell) ** (1 / self.ndim)
        counts = np.maximum(np.rint(self.shape * self.steps / side), 1).astype(int)
        tile = np.ravel_multi_index(tuple((self.index * counts // self.shape).T), tuple(counts))
        return [np.flatnonzero(tile == each) for each in np.unique(tile)]

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """(point, ...) values, with an axis for each of the grid's."""
        gridded = np.empty((*self.shape, *values.shape[1:]), values.dtype)
        gridded[tuple(self.index.T)] = values
        return gridded

    def separable(self, along: Callable[[int], np.ndarray]) -> np.ndarray:
        """The product of one weight on each axis, which ``along`` gives for the axis's length."""
        parts = [along(count)[index] for count, index in zip(self.shape, self.index.T, strict=True)]
        return np.prod(parts, axis=0)

    def taper(self, share: float) -> np.ndarray:
        """Weights that fall to 0 at the edges, over this share of each axis in all."""
        return self.separable(lambda count: windows.tukey(count, share))

    def bell(self) -> np.ndarray:
        """Weights that fall all the way from the middle, and nowhere vanish."""
        return self.separable(lambda count: windows.hann(count + 2)[1:-1])

    def smooth_basis(self, scale: float, most: int) -> np.ndarray:
        """(point, term) of what varies no faster than over ``scale``. The first is constant."""
        counts = np.minimum(1 + self.extents // scale, round(most ** (1 / self.ndim))).astype(int)
        shares = self.index / (np.array(self.shape) - 1)
        return np.cos(np.pi * shares[:, None] * all_places(counts)).prod(axis=2)

    def steepest_slope(self, times: np.ndarray) -> float:
        """The largest slowness of (point, ...) travel times, in s/m, heedless of stray picks."""
        lag, gridded = max(1, min(4, min(self.shape) // 8)), self.on_grid(times)
        squares: Any = 0
        for axis, step in enumerate(self.steps):
            part = gridded
            for each, count in enumerate(self.shape):
                low, high = (part.take(np.arange(count - lag) + i, each) for i in (0, lag))
                part = (high - low) / (lag * step) if each == axis else (high + low) / 2
            squares = squares + part**2
        slopes = np.sqrt(squares)
        # Where a later arrival is the strongest, the pick jumps.
        ceiling = 1.5 * np.quantile(slopes, 0.9)
        return float(np.quantile(slopes[slopes <= ceiling], 0.99))

    def span(self, chosen: Any = slice(None)) -> str:
        """Where some of the points lie, in words."""
        return span_of(self.points[chosen])

    def name(self, point: int) -> str:
        """Where one of them lies."""
        text = ", ".join(f"{value:.8g}" for value in self.points[point].round(3) + 0)
        return f"{text} m" if self.ndim < 2 else f"({text}) m"


def all_places(shape: Sequence[int] | np.ndarray) -> np.ndarray:
    """The (place, axis) indices of a whole grid, with the last axis running fastest."""
    return np.indices(tuple(shape)).reshape(len(shape), -1).T


def span_of(points: np.ndarray) -> str:
    spans = [f"{each.min():.10g} to {each.max():.10g} m" for each in points.T.round(3) + 0]
    return spans[0] if len(spans) == 1 else f"x {spans[0]}, y {spans[1]}"
