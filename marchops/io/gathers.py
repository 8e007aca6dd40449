"""Surveys and direct arrivals from the traces of SU and SEG-Y files."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import naming, warn
from marchops.core.files import PathLike
from marchops.data import DirectArrival, Survey
from marchops.data.depths import Depth
from marchops.data.sites import Sites
from marchops.geometry import GRID_TOLERANCE, Layout, Line
from marchops.geometry.grid import ON_GRID, Grid, clusters, fit_grid
from marchops.geometry.point import Point
from marchops.io import plausibility
from marchops.io.area import distinct, lattice_of, stations_of
from marchops.io.header_values import HeaderValues
from marchops.io.killing import numbering
from marchops.io.line import receiver_grid, require_compact
from marchops.io.sorting import first_clash, sort_traces
from marchops.io.trace_set import TraceSet
from marchops.kernels.dense import multiply_along
from marchops.preparation.datum import to_datum, usual_elevation

SOURCES, RECEIVERS = "sources (selev, sdepth)", "receivers (gelev)"
FURTHEST_SOURCE = 0.7  # From its station, in spacings.

Placed = tuple[Layout, np.ndarray, np.ndarray, dict[str, np.ndarray]]
"""The stations, and each trace's gather and receiver; with the keywords for their true sites."""

Focused = tuple[Layout, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The stations, the focal points, each trace's gather and receiver, and the receivers' sites."""


def survey_from(
    traces: TraceSet,
    scale: float,
    spared: Callable[[np.ndarray], np.ndarray],
    depth: float | None,
    scratch: PathLike | None,
    in_memory: bool | None,
    velocity: float | None,
) -> Survey:
    """``spared(x)`` is the mask of the sources that no kill list names."""
    live, place = traces.live, _on_line if traces.lattice is None else _on_area
    stations, rows, columns, sites = place(traces)
    if stations.ndim:
        plausibility.check_sampling(traces.path, traces.dt, stations.step)
    x, *y = stations.points.T
    skip = ~spared(numbering(x, *y))[rows]
    kept = live & ~skip
    level: Depth = depth or 0.0
    if depth is None and velocity is None and kept.any():
        level = _level(traces, stations, rows, columns, kept)
    shape = len(x), len(x)
    where: Any = {"scratch": scratch, "in_memory": in_memory}
    data = sort_traces(traces, rows, columns, shape, skip=skip, scale=scale, **where)
    recorded = np.zeros(shape, bool)
    recorded[rows[kept], columns[kept]] = True
    places: Any = {"depth": level, "y": _first(y), **sites}
    with naming(traces.path):
        survey = Survey(data, traces.dt, x, live_traces=recorded, **places)
    survey.frame = traces.frame if traces.mapped and not y else None
    survey.in_files = traces.in_files((rows, columns), shape, scale)
    if velocity is None:
        return survey
    elevations = np.zeros((2, len(x)))
    elevations[0, rows[kept]] = -traces.source_depths[kept]
    elevations[1, columns[kept]] = -traces.receiver_depths[kept]
    if depth is None:
        depth = -usual_elevation(survey, *elevations)
        if depth < 0:
            warn(
                f"The datum lies at the median elevation, {-depth:.6g} m, and all depths count "
                f"from there. Start the model at that level, and give depth={depth:.6g} (--datum) "
                "to confirm it."
            )
    survey = to_datum(survey, velocity, elevations[0], elevations[1], -depth)
    survey.in_files = None  # Its traces are no longer those of the files.
    return survey


def _level(
    traces: TraceSet, stations: Layout, rows: np.ndarray, columns: np.ndarray, kept: np.ndarray
) -> Depth:
    """The stations' depth, or their horizon where sources and receivers are buried on one."""
    sources, receivers = traces.source_depths[kept], traces.receiver_depths[kept]
    horizon, slack = np.zeros(len(stations)), GRID_TOLERANCE * stations.step
    horizon[columns[kept]] = receivers
    buried = (traces.of_used(HeaderValues.metres, "sdepth")[kept] > 0).all() and horizon.all()
    misses = np.abs([horizon[rows[kept]] - sources, horizon[columns[kept]] - receivers])
    if buried and misses.max() <= slack < np.ptp(horizon) and horizon.min() > stations.step:
        return horizon
    levels = {SOURCES: sources, RECEIVERS: receivers}
    return max(plausibility.common_depth(traces.path, levels, stations.step) or 0.0, 0.0)


def direct_arrival_from(
    traces: TraceSet, depth: ArrayLike | None, scratch: PathLike | None
) -> DirectArrival:
    place = _focal_line if traces.lattice is None else _focal_area
    stations, focal, rows, columns, true = place(traces)
    if stations.ndim:
        plausibility.check_sampling(traces.path, traces.dt, stations.step)
    levels = {RECEIVERS: traces.receiver_depths[traces.live]}
    surface = min(plausibility.common_depth(traces.path, levels, stations.step) or 0.0, 0.0)
    if depth is None:
        focal, depth, rows = _with_depths(traces, focal, rows, surface)
    counts = np.bincount(rows)
    if counts.min() < 0.1 * np.median(counts):
        stray = int(np.argmax(rows == counts.argmin()))
        traces.refuse_used(stray, "a stray focal point. Correct its sx, or its focal depth.")
    data = sort_traces(traces, rows, columns, (len(focal), len(stations)), scratch=scratch)
    if not (sites := Sites.at(stations, true[:, 0], _first(list(true.T[1:])))).in_place.all():
        data = multiply_along(sites.to_stations(data.dtype), data, 1)
    (x, *y), (focal_x, *focal_y) = stations.points.T, focal.T
    across: Any = {"y": _first(focal_y), "receiver_y": _first(y)}
    with naming(traces.path):
        direct = DirectArrival(data, traces.dt, focal_x, depth, receiver_x=x, **across)
    direct.frame = traces.frame if traces.mapped and not y else None
    return direct


def _first(arrays: list[np.ndarray]) -> np.ndarray | None:
    return next(iter(arrays), None)


def _is_1d(traces: TraceSet) -> bool:
    """One trace at zero offset."""
    return len(traces.sources) == 1 and np.array_equal(traces.sources, traces.receivers)


def _on_line(traces: TraceSet) -> Placed:
    sources, receivers, live = traces.sources, traces.receivers, traces.live
    if _is_1d(traces):
        return Point(sources), np.zeros(1, int), np.zeros(1, int), {}
    require_shot_records(traces)
    grid, scattered = _station_grid(traces)
    on_grid = grid.holds(sources)
    shots = grid.index(sources) if on_grid else _nearest_free_stations(sources, grid)
    index = np.stack([shots, grid.index(receivers)])
    require_compact(index.ravel(), len(sources), traces.refuse_used)
    x = grid.at(np.arange(index.min(), index.max() + 1))
    rows, columns = index - index.min()
    source_x = x.copy()
    if not on_grid:
        _require_one_shot_a_station(traces, rows, grid)
        source_x[rows], source_x[rows[live]] = sources, sources[live]
    receiver_x = x.copy()
    if scattered:
        receiver_x[columns] = receivers
    return Line(x), rows, columns, {"source_x": source_x, "receiver_x": receiver_x}


def _on_area(traces: TraceSet) -> Placed:
    assert traces.lattice is not None
    sides = traces.sources, traces.receivers
    stations, (rows, columns), sites = stations_of(traces.lattice, traces.refuse_used, *sides)
    names = "source_x", "source_y", "receiver_x", "receiver_y"
    return stations, rows, columns, dict(zip(names, np.hstack(sites).T, strict=True))


def _focal_line(traces: TraceSet) -> Focused:
    receivers, refuse, fit = traces.receivers, traces.refuse_used, _fitter(traces)
    if _is_1d(traces):
        return (
            Point(receivers),
            receivers[:, None],
            np.zeros(1, int),
            np.zeros(1, int),
            receivers[:, None],
        )
    grid, scattered = receiver_grid(fit(receivers), receivers, refuse)
    columns = grid.index(receivers)
    require_compact(columns, len(columns), refuse)
    x = grid.at(np.arange(columns.min(), columns.max() + 1))
    focal_x, rows = clusters(traces.sources, 0.3 * traces.rough_spacing)
    for candidate in (grid, fit(focal_x)):
        if candidate is not None and candidate.holds(focal_x):
            focal_x = candidate.at(candidate.index(focal_x))
            break
    sites, columns = x.copy(), columns - columns.min()
    if scattered:
        sites[columns] = receivers
    return Line(x), focal_x[:, None], rows, columns, sites[:, None]


def _focal_area(traces: TraceSet) -> Focused:
    lattice: Any = lattice_of(traces.receivers)
    stations, (columns,), (sites,) = stations_of(lattice, traces.refuse_used, traces.receivers)
    focal, rows = distinct(traces.sources)
    order = np.lexsort(np.rint(2 * lattice.places(focal) + 0.25).T[::-1])
    return stations, focal[order], np.argsort(order)[rows], columns, sites


def _fitter(traces: TraceSet) -> Callable[[np.ndarray], Grid | None]:
    return lambda positions: fit_grid(positions, traces.rough_spacing, traces.resolution)


def require_shot_records(traces: TraceSet) -> None:
    """Refuse one gather of another kind, in which no two traces share a shot."""
    sources, receivers, near = traces.sources, traces.receivers, 0.3 * traces.rough_spacing
    if len(clusters(sources, near)[0]) < 0.9 * len(sources):
        return
    middles, offsets = (sources + receivers) / 2, receivers - sources
    if np.ptp(middles) < np.ptp(offsets) / 4:
        gather = f"one CMP gather, with its midpoint at {np.median(middles):.10g} m"
    else:
        gather = f"one section, with an offset of {np.median(offsets):.10g} m"
    traces.refuse_used(
        0,
        f"by sx and gx each shot has a single trace, so this is {gather}, and no survey. Give all "
        "shot records of the line. If it is a stack, set gx and gy to sx and sy.",
    )


def _station_grid(traces: TraceSet) -> tuple[Grid, bool]:
    """The receivers' grid, or a finer one that the sources need; and whether they are off it."""
    sources, receivers, fit = traces.sources, traces.receivers, _fitter(traces)
    grid, finer = fit(receivers), fit(sources)
    if grid is not None and finer is not None and finer.step < 0.9 * grid.step:
        both = np.concatenate([sources, receivers])
        shared = fit(both)
        needed = finer.step < 0.75 * grid.step or finer.holds(receivers)
        if needed and shared is not None and shared.holds(both):
            grid = shared
    grid, scattered = receiver_grid(grid, receivers, traces.refuse_used)
    if grid.slack > ON_GRID and traces.resolution * 1.01 < grid.step < 1.99 * traces.resolution:
        warn(
            f"{traces.path} has its positions in steps of {traces.resolution:g} m. They are taken "
            f"for stations {grid.step:g} m apart, though they could be closer ones with gaps: "
            "store them with a finer scalar (scalco), and dead traces as zeros."
        )
    return grid, scattered


def _require_one_shot_a_station(traces: TraceSet, rows: np.ndarray, grid: Grid) -> None:
    live = np.flatnonzero(traces.live)
    centres, shot = clusters(traces.sources[live], ON_GRID * grid.step)
    first = live[np.unique(shot, return_index=True)[1]]
    if clash := first_clash(rows[first]):
        one, other = centres[list(clash)]
        traces.refuse_used(
            first[clash[1]],
            f"the shots at {one:.10g} and {other:.10g} m (sx) need the same station. Shots are "
            f"about {np.median(np.diff(centres)):.4g} m apart and receivers {grid.step:g} m, and "
            "a survey holds one shot a station: thin the shots, or resample them to that spacing.",
        )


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


def _with_depths(
    traces: TraceSet, focal: np.ndarray, rows: np.ndarray, surface: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The focal points, their depths and each trace's point. Those of a well share a position."""
    live = np.flatnonzero(traces.live)
    depths = traces.source_depths - surface
    if (lacking := live[~(depths[live] > 0)]).size:
        traces.refuse_used(lacking[0], "no focal depth in sdepth or selev. Give depth (--depth).")
    # A dead trace may have no depth, and then belongs to the live one before it.
    depths = depths[live[(np.searchsorted(live, np.arange(len(rows)), "right") - 1).clip(0)]]
    points, rows = np.unique(np.column_stack([rows, depths]), axis=0, return_inverse=True)
    return focal[points[:, 0].astype(int)], points[:, 1], rows.ravel()
