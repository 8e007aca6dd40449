"""Straight rays between the stations and the focal points."""

from dataclasses import dataclass

import numpy as np

from marchops.geometry.points import Layout
from marchops.geometry.taper import fall

TRUSTED = (0.2, 0.7)  # Fresnel radii from the ends, between which a ray comes to count.


@dataclass(frozen=True)
class Rays:
    """They stand in for the direct arrival's own. Arrays are (surface, focal)."""

    stations: Layout
    points: Layout
    heights: np.ndarray  # Of the stations, above each focal point.
    traveltime: np.ndarray

    @property
    def cosine(self) -> np.ndarray:
        """Of each ray's angle with the shortest one from its focal point."""
        times = np.maximum(self.traveltime, 1e-12)
        return times.min(axis=0) / times

    def trust(self, frequency: float) -> np.ndarray:
        """1 for a ray whose Fresnel zone lies within both layouts, falling to 0 at their edges."""
        times = np.maximum(self.traveltime, 1e-12)
        radius = self.heights / times.min(axis=0) * np.sqrt(times / frequency) / self.cosine
        inset = np.minimum(self.stations.inset[:, None], self.points.inset)
        return 1 - fall(inset / radius, *TRUSTED)
