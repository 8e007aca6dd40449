"""The traces of a 3-D model, put on their grid."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from marchops.core.errors import warn
from marchops.geometry.frame import Frame
from marchops.geometry.grid import ON_GRID
from marchops.geometry.lattice import Lattice
from marchops.io.area import FILLED
from marchops.io.header_values import HeaderValues
from marchops.io.line import STRAY, Refuse
from marchops.io.sorting import first_clash

# Where inline and crossline numbers stand: in SEG-Y since revision 1, and often before that.
LINE_NUMBERS = (("iline", "xline"), ("cdpx", "cdpy"), ("fldr", "cdp"))


class Cube(NamedTuple):
    """(x, y, z) values. Line numbers alone give no ``x`` and ``y``."""

    values: np.ndarray
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    frame: Frame | None = None


def by_coordinates(
    traces: np.ndarray, points: np.ndarray, lattice: Lattice, resolution: float, refuse: Refuse
) -> Cube:
    """The coordinates may be rounded to ``resolution``."""
    misses = lattice.misses(points)
    if misses.max() > max(ON_GRID, min(resolution / lattice.steps.min(), 0.45)):
        refuse(
            int(misses.argmax()), "it is off the grid of the other traces. Correct its coordinates."
        )
    index = lattice.index(points)
    first = index.min(axis=0)
    values = _filled(traces, index - first, refuse)
    x, y = (
        grid.at(start + np.arange(count))
        for grid, start, count in zip(lattice.grids, first, values.shape, strict=False)
    )
    return Cube(values, x, y, lattice.frame)


def by_line_numbers(
    traces: np.ndarray, headers: HeaderValues, kept: np.ndarray, refuse: Refuse
) -> Cube | None:
    """With the inline number rising along x, if a pair of words numbers a grid."""
    for words in LINE_NUMBERS:
        numbers = np.column_stack([headers.number(word)[kept] for word in words]).astype(int)
        numbers -= numbers.min(axis=0)
        index = numbers // np.gcd.reduce(numbers).clip(1)
        shape = index.max(axis=0) + 1.0
        covers = shape.min() > 1 and len(index) >= max(FILLED * shape.prod(), 1.5 * shape.max())
        if covers and len(np.unique(index, axis=0)) == len(index):
            return Cube(_filled(traces, index, refuse))
    return None


def _filled(traces: np.ndarray, index: np.ndarray, refuse: Refuse) -> np.ndarray:
    """A place without a trace takes the nearest one's values, as one beyond a model's edge does."""
    for along in index.T:
        if np.diff(rows := np.unique(along)).max() > len(rows):
            refuse(int(np.abs(along - np.median(along)).argmax()), STRAY)
    shape = tuple(index.max(axis=0) + 1)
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
