"""Where a line, or a grid at a bearing, lies on the map."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

NEARLY_NORTH = 0.013  # Of a unit vector. No usual bearing is this close to north without being it.


@dataclass(frozen=True)
class Frame:
    """The easting and northing of x = 0, and the unit vector along which x rises."""

    east: float
    north: float
    eastward: float
    northward: float

    @classmethod
    def through(cls, points: np.ndarray, others: np.ndarray, scatter: float) -> "Frame":
        """The line through (point, 2) coordinates, on which ``others`` stand too.

        A line that keeps within ``scatter`` of a map axis takes that axis for its x.
        """
        centre, direction = points.mean(axis=0), main_direction(points)
        length = np.ptp(points @ direction)
        if np.abs(direction).min() * length < scatter:
            direction = np.rint(direction)
        direction = direction * np.sign(direction[int(abs(direction[0]) <= NEARLY_NORTH)])
        origin = centre - (centre @ direction) * direction
        if direction.all() and np.hypot(*origin) > length:
            # Far from the map's origin, a slight error in the bearing would shift every position.
            origin += min(np.min(each @ direction) for each in (points, others)) * direction
        return cls(*map(float, (*origin, *direction)))

    @property
    def origin(self) -> np.ndarray:
        return np.array([self.east, self.north])

    @property
    def direction(self) -> np.ndarray:
        return np.array([self.eastward, self.northward])

    @property
    def starts_at_own_end(self) -> bool:
        """If so, a longer or a shorter stretch of the same line has another x."""
        return bool(abs(self.origin @ self.direction) > 1e-9 * np.hypot(*self.origin))

    def along(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) @ self.direction

    def across(self, points: np.ndarray) -> np.ndarray:
        """The distance from the line, positive to its left."""
        return (points - self.origin) @ [-self.northward, self.eastward]

    def to_own(self, points: np.ndarray) -> np.ndarray:
        """(..., 2) map coordinates as those along and across."""
        return np.stack([self.along(points), self.across(points)], axis=-1)

    def from_own(self, own: np.ndarray) -> np.ndarray:
        return self.origin + own @ np.array([self.direction, [-self.northward, self.eastward]])

    def on_map(self, x: np.ndarray) -> np.ndarray:
        return self.origin + np.outer(x, self.direction)


def to_store(frame: Frame | None) -> dict[str, Sequence[float]]:
    return {} if frame is None else {"frame": astuple(frame)}


def from_store(header: dict[str, Sequence[float]]) -> Frame | None:
    """Take the frame out of a store's header."""
    return Frame(*header.pop("frame")) if "frame" in header else None


def main_direction(points: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(np.cov((points - points.mean(axis=0)).T))[1][:, 1]
