"""The depths of stations or focal points: a flat level, a horizon, or any others."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_number
from marchops.core.text import metres
from marchops.data.checks import as_positions
from marchops.geometry import Layout

STEEPEST = 45.0  # Degrees of a horizon. Beyond it, the waves of an image would run along it.

Depth: TypeAlias = float | np.ndarray
"""In metres: that of a flat level, or one for each point if they differ."""


def as_depth(depth: ArrayLike, count: int, noun: str) -> Depth:
    """Of so many points, which are called by this ``noun``."""
    depths = as_positions("depth", depth)
    if len(depths) not in (1, count):
        raise InputError(
            f"depth has {len(depths)} values for {count} {noun}s: give one number, or one for each "
            f"{noun}."
        )
    return depths if np.ptp(depths) else float(depths[0])


def as_focal_depth(depth: ArrayLike, count: int) -> Depth:
    if np.ndim(depth) == 0:
        return require_number("depth", depth)
    found = as_depth(depth, count, "focal point")
    require_number("The least depth", float(np.min(found)))
    return found


def depth_of(depth: Depth, chosen: np.ndarray) -> Depth:
    """That of some of the points."""
    return depth[chosen] if isinstance(depth, np.ndarray) else depth


def flat_level(depth: Depth, user: str, cure: str) -> float:
    if isinstance(depth, np.ndarray):
        raise InputError(f"{user} needs a flat level, not one at {metres(depth)}: {cure}.")
    return depth


def steep_place(points: Layout, depth: Depth) -> str | None:
    """Where regular points are no surface that waves cross from above to below, if anywhere."""
    if not isinstance(depth, np.ndarray):
        return None
    numbers = points.on_grid(np.arange(len(points)))
    for axis, step in enumerate(points.steps):
        dips = np.degrees(np.arctan2(np.abs(np.diff(depth[numbers], axis=axis)), step))
        if dips.max() > STEEPEST:
            point = int(numbers[np.unravel_index(dips.argmax(), dips.shape)])
            return f"dip by {dips.max():.0f}° at {points.name(point)}, which is over {STEEPEST:g}°"
    return None


def require_smooth(points: Layout, depth: Depth) -> None:
    if fault := steep_place(points, depth):
        raise InputError(f"The depths {fault}: smooth the horizon, or choose a gentler one.")
