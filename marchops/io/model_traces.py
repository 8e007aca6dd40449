"""The velocities and the grid of a model in SU or SEG-Y."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from marchops.core.errors import InputError, warn
from marchops.geometry.frame import Frame
from marchops.geometry.grid import fit_grid
from marchops.io import cubes, plausibility, samples
from marchops.io.area import lattice_of
from marchops.io.cubes import Gridded
from marchops.io.header_values import HeaderValues
from marchops.io.headers import ANGLES, METRES_A_SECOND, SAMPLE_FORMATS, Role, trace_kind
from marchops.io.line import Refuse, find_line, require_lengths, resolution_of
from marchops.io.trace_file import TraceFile

MAP_SIZED = 1e5  # Metres. Eastings and northings are larger, and line numbers are not.
NUMBERED = 4  # Line numbers seldom go up by more, and bins are seldom so few metres wide.


def model_traces(file: TraceFile, placed: bool) -> Gridded:
    """If it is ``placed`` by hand, doubtful coordinates only tell the order of the traces."""
    headers, values = file.headers, file.read()
    kept = np.flatnonzero(headers.roles() != Role.AUXILIARY)
    kept = kept if kept.size else np.arange(len(headers))
    # A cube's outline is often padded with dead or empty traces.
    filled = kept[(headers.roles()[kept] != Role.DEAD) & np.any(values[kept], axis=1)]
    velocity = _velocities(file, values, filled if filled.size else kept)
    if filled.size and (cube := _cube(velocity[filled], headers, filled, placed)):
        return replace(cube, z=_depths(headers, filled, values.shape[1]))
    x, frame = None, None
    on_map = any(np.ptp(headers.number(word)[kept]) for word in ("gy", "sy"))
    # The step has no sign, so only the coordinates show traces that run westward.
    on_map |= any(np.subtract(*headers.number(word)[kept[[0, -1]]]) > 0 for word in ("gx", "sx"))
    if headers.is_su and not on_map and (step := headers.float_word("d2")[kept[0]]):
        x = (headers.number("f2")[kept[0]] + step * np.arange(len(kept))) * headers.to_metres
    else:
        x, frame = _positions(headers, kept, placed)
    if x is not None:
        kept, x = kept[np.argsort(x)], np.sort(x)
    return Gridded(velocity[kept], x, z=_depths(headers, kept, values.shape[1]), frame=frame)


def _depths(headers: HeaderValues, kept: np.ndarray, count: int) -> np.ndarray | None:
    starts = (headers.float_word("f1") if headers.is_su else 1e3 * headers.start_times)[kept]
    if (other := kept[starts != starts[0]]).size:
        cure = "Resample the traces to the same depths."
        headers.refuse(other[0], f"its first depth (delrt, f1) is not the first trace's. {cure}")
    step = headers.float_word("d1")[kept[0]] if headers.is_su else 1e3 * headers.interval
    return (starts[0] + step * np.arange(count)) * headers.to_metres if step > 0 else None


def _coordinates(headers: HeaderValues, kept: np.ndarray) -> dict[str, np.ndarray]:
    """Those of each pair of words that varies, from the likeliest on."""
    every = {prefix: headers.points(prefix)[kept] for prefix in ("cdp", "g", "s")}
    spans = {prefix: np.ptp(points, axis=0).max() for prefix, points in every.items()}
    on_map = {prefix: np.abs(points).max() > MAP_SIZED for prefix, points in every.items()}
    # Beside true coordinates, line numbers in cdpx and cdpy look small.
    small = spans["cdp"] < max(spans.values()) / 2 or (any(on_map.values()) and not on_map["cdp"])
    order = ("g", "s", "cdp") if headers.moved or small else ("cdp", "g", "s")
    return {prefix: every[prefix] for prefix in order if spans[prefix]}


def _refusal_among(headers: HeaderValues, kept: np.ndarray) -> Refuse:
    """Takes an index among the ``kept`` traces, and names the trace by its number in the file."""

    def refuse(index: int, cause: str) -> NoReturn:
        headers.refuse(kept[index], cause)

    return refuse


def _cube(
    traces: np.ndarray, headers: HeaderValues, kept: np.ndarray, placed: bool
) -> Gridded | None:
    refuse = _refusal_among(headers, kept)
    coordinates, units = _coordinates(headers, kept), headers.number("counit")[kept]
    numbered = _may_be_line_numbers(headers, kept)
    if placed and not headers.moved and np.isin(units, list(ANGLES)).any():
        coordinates = {}
    for prefix, stated in coordinates.items():
        points, doubtful = cubes.unrounded(stated, headers, kept), numbered and prefix == "cdp"
        if not (doubtful and placed) and (lattice := lattice_of(points, cubes.LEAST_FILLED)):
            if doubtful:
                _warn_of_line_numbers(headers)
            if not headers.moved:
                require_lengths(units, refuse)
            resolution = resolution_of(stated, headers.resolution()[kept])
            return cubes.by_coordinates(traces, points, lattice, resolution, refuse)
    if coordinates and not placed:
        return None
    return cubes.by_line_numbers(traces, headers, kept, refuse)


def _may_be_line_numbers(headers: HeaderValues, kept: np.ndarray) -> bool:
    """Whether cdpx and cdpy go up in a small, even step, which as metres is below that in depth."""
    values = [np.unique(headers.number(word)[kept]) for word in ("cdpx", "cdpy")]
    steps = [set(np.diff(each)) for each in values]
    step = max(steps[0] | steps[1], default=np.inf)
    if max(map(len, steps)) > 1 or step > NUMBERED or max(map(max, values)) > MAP_SIZED:
        return False
    dz = 1e3 * headers.interval
    return bool(step * headers.resolution()[kept].max() < dz or dz < 0.1)  # That is in metres too.


def _warn_of_line_numbers(headers: HeaderValues) -> None:
    warn(
        f"In {headers.path}, bytes 181 and 185 (cdpx, cdpy) are read as metres, but look like line "
        "numbers. To settle it, give dx and x0, and for a cube dy and y0 (--model-dx and so on)."
    )


def _velocities(file: TraceFile, values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    headers, options = file.headers, file.options
    if (found := np.flatnonzero(headers.roles() == Role.TRANSFORMED)).size:
        code = headers.words["trid"][found[0]]
        cause = f"it is one of the file's {trace_kind(code)[1]} (trid = {code})"
        headers.refuse(found[0], f"{cause}. Give velocities in depth.")
    metric = (headers.number("value_unit") == METRES_A_SECOND).all() and not options.get("units")
    unit = 1.0 if metric else headers.to_metres
    velocity = values * unit
    others = plausibility.other_units(velocity[counted], unit, metric or bool(options.get("units")))
    if file.code in samples.OTHER_FLOAT and not (headers.is_su or options.get("sample_format")):
        other = SAMPLE_FORMATS[samples.OTHER_FLOAT[file.code]][0]
        swapped: Any = options | {"sample_format": other}
        cure = f"If its samples are {other.upper()} floats, give sample_format={other!r}"
        reading = TraceFile(file.path, **swapped).read(allow_nan=True)[counted] * unit
        others = {f"{cure} (--model-sample-format)": reading} | others
    plausibility.check_velocities(file.path, velocity[counted], others)
    return velocity


def _positions(
    headers: HeaderValues, kept: np.ndarray, placed: bool
) -> tuple[np.ndarray | None, Frame | None]:
    """From the first pair of words that puts the traces on a regular line, as for a survey."""
    refuse = _refusal_among(headers, kept)
    varying = _coordinates(headers, kept)
    if varying and not (placed or headers.moved):
        require_lengths(headers.number("counit")[kept], refuse)
    failures = []
    for prefix, points in varying.items():
        try:
            resolution = resolution_of(points, headers.resolution()[kept])
            found = _evenly_spaced(prefix, points, resolution, refuse)
        except InputError as error:
            failures.append(error)
        else:
            if prefix == "cdp" and not placed and _may_be_line_numbers(headers, kept):
                _warn_of_line_numbers(headers)
            return found
    if failures and not placed:
        raise failures[0]
    return None, None


def _evenly_spaced(
    prefix: str, points: np.ndarray, resolution: float, refuse: Refuse
) -> tuple[np.ndarray, Frame | None]:
    frame, rough = find_line(points, points, refuse)
    order = np.argsort(along := frame.along(points))
    grid, gaps = fit_grid(along, rough, resolution), np.diff(along[order])
    if grid is None or not grid.holds(along) or np.any(np.diff(grid.index(along[order])) != 1):
        odd = np.abs(gaps - rough).argmax()
        refuse(
            order[odd + 1],
            f"by {prefix}x and {prefix}y it stands {gaps[odd]:.6g} m from its neighbour, and most "
            f"traces {rough:.6g} m. Resample the model to an even spacing, or give dx and x0 "
            "(--model-dx, --model-x0).",
        )
    return grid.at(grid.index(along)), frame if points[:, 1].any() else None
