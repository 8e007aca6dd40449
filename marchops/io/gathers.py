"""Surveys and direct arrivals from the traces of SU and SEG-Y files."""

from collections.abc import Callable

import numpy as np

from marchops.data import DirectArrival, Survey
from marchops.errors import naming
from marchops.io.line import ON_GRID, Grid, clusters, fit_grid, require_compact, require_on_grid
from marchops.io.records import Records
from marchops.store import PathLike

FURTHEST_SOURCE = 0.7  # From its station, in spacings.


def survey_from(
    records: Records, scale: float, spared: Callable[[int], np.ndarray], scratch: PathLike | None
) -> Survey:
    """``spared(stations)`` is the mask of the sources that no kill list names."""
    sources, receivers, refuse = records.sources, records.receivers, records.refuse_used
    grid = _station_grid(records)
    on_grid = grid.misses(sources).max() <= ON_GRID
    shots = grid.index(sources) if on_grid else _nearest_free_stations(sources, grid)
    index = np.stack([shots, grid.index(receivers)])
    require_compact(index.ravel(), len(sources), refuse)
    x = grid.at(np.arange(index.min(), index.max() + 1))
    rows, columns = index - index.min()
    source_x = x.copy()
    if not on_grid:
        source_x[rows] = sources
    skip = ~spared(len(x))[rows]
    data = records.gather(rows, columns, (len(x), len(x)), skip=skip, scale=scale, scratch=scratch)
    levels = records.metres("gelev", "scalel")[records.used]
    # Only a redatumed survey has its sources and receivers all at one level below zero.
    sunk = np.all(levels == levels[0]) and levels[0] < 0
    sunk = sunk and np.all(records.metres("selev", "scalel")[records.used] == levels)
    with naming(records.files[0].path):
        return Survey(data, records.dt, x, source_x=source_x, depth=-levels[0] if sunk else 0.0)


def direct_arrival_from(
    records: Records, depth: float | None, scratch: PathLike | None
) -> DirectArrival:
    receivers, refuse = records.receivers, records.refuse_used
    grid = require_on_grid(fit_grid(receivers, records.rough_spacing), receivers, refuse)
    columns = grid.index(receivers)
    require_compact(columns, len(columns), refuse)
    x = grid.at(np.arange(columns.min(), columns.max() + 1))
    focal_x, rows = clusters(records.sources, 0.3 * records.rough_spacing)
    counts = np.bincount(rows)
    if counts.min() < 0.1 * np.median(counts):
        refuse(int(np.argmax(rows == counts.argmin())), "a stray focal point. Correct its sx.")
    for candidate in (grid, fit_grid(focal_x, records.rough_spacing)):
        if candidate is not None and candidate.misses(focal_x).max() <= ON_GRID:
            focal_x = candidate.at(candidate.index(focal_x))
            break
    depth = _focal_depth(records) if depth is None else depth
    data = records.gather(rows, columns - columns.min(), (len(focal_x), len(x)), scratch=scratch)
    with naming(records.files[0].path):
        return DirectArrival(data, records.dt, focal_x, depth, receiver_x=x)


def _station_grid(records: Records) -> Grid:
    """The receivers' grid, or a finer one if the sources need it and share it."""
    sources, receivers, rough = records.sources, records.receivers, records.rough_spacing
    grid = fit_grid(receivers, rough)
    finer = fit_grid(sources, rough)
    if grid is not None and finer is not None and finer.step < 0.75 * grid.step:
        both = np.concatenate([sources, receivers])
        shared = fit_grid(both, rough)
        if shared is not None and shared.misses(both).max() <= ON_GRID:
            grid = shared
    return require_on_grid(grid, receivers, records.refuse_used)


def _nearest_free_stations(sources: np.ndarray, grid: Grid) -> np.ndarray:
    """A station for each source. Two that cannot have one each share it, and are refused later."""
    centres, shot = clusters(sources, 0.02 * grid.step)
    stations = grid.index(centres)
    for i in range(1, len(stations)):
        following = stations[i - 1] + 1
        if (
            stations[i] < following
            and grid.at(following) - centres[i] <= FURTHEST_SOURCE * grid.step
        ):
            stations[i] = following
    return stations[shot]


def _focal_depth(records: Records) -> float:
    depths = records.metres("sdepth", "scalel")
    depths = np.where(depths != 0, depths, -records.metres("selev", "scalel"))[records.used]
    if not depths[0] > 0:
        records.refuse_used(0, "no focal depth in sdepth or selev. Give depth (--depth).")
    if (other := np.flatnonzero(~(np.abs(depths - depths[0]) <= 1e-3 * depths[0]))).size:
        records.refuse_used(
            other[0],
            f"its focal depth is {depths[other[0]]:g} m, and the first trace's {depths[0]:g} m. "
            "Give one focal level a file.",
        )
    return float(depths[0])
