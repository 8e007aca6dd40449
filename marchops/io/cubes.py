"""The traces of a 3-D model, put on their grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from marchops.core.errors import warn
from marchops.geometry.frame import Frame
from marchops.geometry.grid import ON_GRID
from marchops.geometry.lattice import Lattice
from marchops.io.header_values import HeaderValues
from marchops.io.line import Refuse, require_no_stray_rows
from marchops.io.sorting import first_clash

# The bytes of inline and crossline numbers: in SEG-Y since revision 1, and often before that.
LINE_NUMBERS = ((189, 193), (181, 185), (9, 21), (9, 13))
LEAST_FILLED = 0.1  # Of its rectangle. A corridor or an L fills little of that.


@dataclass
class Gridded:
    """A model as its file has it. An axis that the file does not give is None."""

    velocity: np.ndarray
    x: Any = None
    y: Any = None
    z: Any = None
    density: Any = None
    frame: Frame | None = None


def by_coordinates(
    traces: np.ndarray, points: np.ndarray, lattice: Lattice, resolution: float, refuse: Refuse
) -> Gridded:
    """The coordinates may be rounded to ``resolution``."""
    misses = lattice.misses(points)
    if misses.max() > max(ON_GRID, min(resolution / lattice.steps.min(), 0.45)):
        refuse(
            int(misses.argmax()), "it is off the grid of the other traces. Correct its coordinates."
        )
    index = lattice.index(points)
    first = index.min(axis=0)
    values = _filled(traces, index - first, tuple(index.max(axis=0) - first + 1), refuse)
    x, y = (
        grid.at(start + np.arange(count))
        for grid, start, count in zip(lattice.grids, first, values.shape, strict=False)
    )
    return Gridded(values, x, y, frame=lattice.frame)


def unrounded(points: np.ndarray, headers: HeaderValues, kept: np.ndarray) -> np.ndarray:
    """Coordinates in whole metres hide a fine grid, which the line numbers can give back."""
    numbers = np.column_stack([headers.integers_at(byte)[kept] for byte in LINE_NUMBERS[0]])
    if not np.ptp(numbers, axis=0).all() or np.any(points != np.rint(points)):
        return points
    numbers, centre = numbers - numbers.mean(axis=0), points.mean(axis=0)
    fitted = centre + numbers @ np.linalg.lstsq(numbers, points - centre)[0]
    return fitted if 1e-3 < np.abs(fitted - points).max() <= 1 else points


def by_line_numbers(
    traces: np.ndarray, headers: HeaderValues, kept: np.ndarray, refuse: Refuse
) -> Gridded | None:
    """With the inline number rising along x, if a pair of words numbers a grid.

    The traces that are not ``kept`` still count for its extent, since the user places its corner.
    """
    for pair in LINE_NUMBERS:
        numbers = np.column_stack([headers.integers_at(byte) for byte in pair])
        numbered = numbers.any(axis=1) | np.isin(np.arange(len(numbers)), kept)
        numbers -= numbers[numbered].min(axis=0)
        places = numbers // np.gcd.reduce(numbers[numbered]).clip(1)
        index, shape = places[kept], places[numbered].max(axis=0) + 1
        # A line through a cube has about one trace for each of its rows or columns.
        least = max(LEAST_FILLED * shape.prod(dtype=float), 1.5 * shape.max())
        if shape.min() > 1 and least <= len(index) == len(np.unique(index, axis=0)):
            return Gridded(_filled(traces, index, tuple(shape), refuse))
    return None


def _filled(
    traces: np.ndarray, index: np.ndarray, shape: tuple[int, ...], refuse: Refuse
) -> np.ndarray:
    """A place without a trace takes the nearest one's values, as one beyond a model's edge does."""
    require_no_stray_rows(index, len(index), refuse)
    if twice := first_clash(np.ravel_multi_index(tuple(index.T), shape)):
        refuse(twice[1], "another trace stands at its place. Give one for each grid point.")
    numbers = np.full(shape, -1)
    numbers[tuple(index.T)] = np.arange(len(index))
    if (absent := numbers < 0).any():
        warn(
            f"The model has no trace at {absent.sum()} of its {absent.size} grid points, which "
            "take the velocities of the nearest one. Extend it if the survey stands over those."
        )
        nearest = ndimage.distance_transform_edt(absent, None, False, return_indices=True)
        numbers = numbers[tuple(nearest)]
    return traces[numbers]
