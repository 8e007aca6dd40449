"""The sum over the stations, continued beyond their edges.

Where a sum is cut off, it diffracts. Beyond an edge, each term of R f0 is about the one before,
a little weaker and advanced by the difference between the slopes of f0 and of R. So the missing
terms are a geometric series, whose sum is one weight on the edge's own stations.
"""

from dataclasses import dataclass

import numpy as np

from marchops.core.arrays import Array, copied, dtype_of, pick, set_at, times
from marchops.geometry.rays import Rays

# R has the slope of a reflector this many focal heights down, at the receiver above the focus.
REFLECTOR = 1.45
# The terms fade by e over this many Fresnel radii. On six exact earths, 0.8 to 1.3 of them, and
# 1.3 to 1.45 heights, give errors within a tenth of the least.
FADING = 1.1


@dataclass(frozen=True)
class Edge:
    """Its ``stations``, and how each further term follows, as (station, focal point) arrays."""

    stations: np.ndarray
    ratio: np.ndarray
    advance: np.ndarray

    def weights(self, f: np.ndarray) -> np.ndarray:
        return 1 / (1 - self.ratio * np.exp(2j * np.pi * f[:, None, None] * self.advance))


def edges(rays: Rays, frequency: float) -> list[Edge]:
    """The two ends of a line, or the four sides of an area. ``frequency`` is the usual one."""
    stations, found = rays.stations, []
    focal = stations.places_of(rays.points.points)
    for axis, (count, step) in enumerate(zip(stations.shape, stations.steps, strict=True)):
        for end, outwards in ((0, -1), (count - 1, 1)):
            own = np.flatnonzero(stations.index[:, axis] == end)
            offsets = (stations.index[own, None] - focal) * stations.steps
            distance = np.linalg.norm(offsets, axis=2)
            direct, reflected = (np.hypot(distance, n * rays.heights) for n in (1, 2 * REFLECTOR))
            slowness = np.maximum(rays.traveltime[own], 1e-9) / direct
            slopes = outwards * offsets[..., axis] * slowness * (1 / direct - 1 / reflected)
            fresnel = np.sqrt(rays.heights / (slowness * frequency))
            found.append(Edge(own, np.exp(-step / (FADING * fresnel)), slopes * step))
    return found


def beyond(sides: list[Edge], field: Array, f: np.ndarray) -> Array:
    """What the edges must emit to stand for all of a field that lies beyond them."""
    whole = copied(field)
    for side in sides:  # A corner gets the weights of both of its sides.
        weights = side.weights(f).astype(dtype_of(field))
        whole = set_at(whole, side.stations, times(pick(whole, side.stations, 1), weights), 1)
    return whole - field
