"""The one station of a 1-D medium."""

from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.geometry.line import Line


class Point(Line):
    """A station that stands for a whole level, as when a plane wave meets flat layers.

    It has no axis to sum along or to dip along: its cell is 1, and its only wavenumber is 0.
    """

    noun = "point"

    def __init__(self, x: np.ndarray) -> None:
        super().__init__(x)
        self.steps = np.ones(1)

    @property
    def ndim(self) -> int:
        return 0

    def require_extent(self, user: str, cure: str) -> None:
        raise InputError(f"{user} means nothing in a 1-D medium, which has one station: {cure}.")

    def distances(self, rows: Any = slice(None)) -> np.ndarray:
        """Every shot stands at the one station, however many a stack has."""
        return np.zeros((1 if isinstance(rows, slice) else len(rows), 1), np.float32)

    def on_map(self, places: np.ndarray) -> np.ndarray:
        return self.x[0] + places

    def places_of(self, points: np.ndarray) -> np.ndarray:
        return points - self.x[0]

    def steepest_slope(self, times: np.ndarray) -> float:
        return 0.0
