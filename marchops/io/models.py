"""Velocity models from files."""

from typing import Any, NoReturn, Unpack

import numpy as np

from marchops.core.errors import InputError, naming, require_number
from marchops.core.files import PathLike, local
from marchops.core.keywords import keywords_from
from marchops.core.store import is_store
from marchops.data import Model
from marchops.geometry import spacing
from marchops.geometry.frame import Frame
from marchops.geometry.grid import fit_grid
from marchops.geometry.lattice import Lattice
from marchops.io import plausibility, samples
from marchops.io.area import lattice_of, stations_of
from marchops.io.arrays import is_numpy, read_arrays
from marchops.io.header_values import FileOptions, HeaderValues, length_unit
from marchops.io.headers import METRES_A_SECOND, SAMPLE_FORMATS, Role, trace_kind
from marchops.io.line import Refuse, find_line, require_lengths, resolution_of
from marchops.io.paths import origin
from marchops.io.reading import stored
from marchops.io.trace_file import TraceFile

LEAST_SEGY_STEP = 100  # Millimetres. A smaller interval word may mean metres.


@keywords_from(FileOptions)
def read_model(
    path: PathLike,
    *,
    dx: float | None = None,
    dz: float | None = None,
    x0: float | None = None,
    z0: float | None = None,
    dy: float | None = None,
    y0: float | None = None,
    **options: Unpack[FileOptions],
) -> Model:
    """Read velocities, with one trace for each position. Feet and ft/s are converted.

    Parameters
    ----------
    path : path
        SU, with the grid in ``d1``, ``f1``, ``d2`` and ``f2``; SEG-Y, with dz in millimetres as
        its sample interval; ``.npy`` with (x, z) values; or ``.npz`` with velocity, x and z.
        A 3-D model has (x, y, z) values and y, or traces whose coordinates fill a grid.
    dx, dz, x0, z0 : float, optional
        The grid's spacings and first position and depth, in metres, instead of the file's.
        A ``.npy`` file needs the first three. Where the file says which way its traces run,
        ``x0`` is at the end that a survey of that line starts from.
    dy, y0 : float, optional
        The same for y.

    Returns
    -------
    Model
    """
    path, frame, placed = local(path), None, dx is not None and x0 is not None
    x: Any
    z: Any
    y: Any
    density: Any = None
    if is_store(path):
        saved = stored(path, Model)
        velocity, x, z, density = saved.velocity, saved.x, saved.z, saved.density
        frame, y = saved.frame, saved.y
    elif is_numpy(path):
        units, wanted = options.get("units"), dict.fromkeys(("x", "y", "z", "density"))
        found = read_arrays(path, ("velocity",), (), None, 0, units, **wanted)
        velocity, x, y, z, density = found["data"], *map(found.get, wanted)
        if velocity.ndim not in (2, 3) or not velocity.size or velocity.dtype.kind not in "fiu":
            raise InputError(
                f"{path} has shape {velocity.shape}: give velocities as (x, z) or (x, y, z)."
            )
        velocity = velocity * length_unit(units)
        others = plausibility.other_units(velocity, 1, settled=units is not None)
        plausibility.check_velocities(path, velocity, others)
    else:
        velocity, x, y, z, frame = _from_traces(TraceFile(path, **options), placed)
    if np.shape(x) == velocity.shape[:1] and spacing(np.asarray(x, float)) < 0:
        velocity, x, density = (
            velocity[::-1],
            x[::-1],
            density if density is None else density[::-1],
        )
    with naming(path):
        x = _axis("x", x, len(velocity), dx, x0)
        z = _axis("z", z, velocity.shape[-1], dz, 0.0 if z is None and z0 is None else z0)
        y = _axis("y", y, velocity.shape[1], dy, y0) if velocity.ndim == 3 else None
        model = Model(velocity, x, z, density, y=y)
    plausibility.check_cells(path, spacing(model.x), spacing(model.z))
    model.origin, model.frame = origin([path]), frame if dx is None and x0 is None else None
    return model


def _axis(
    name: str, own: np.ndarray | None, count: int, step: float | None, first: float | None
) -> np.ndarray:
    if own is None and (step is None or first is None):
        lateral = f"d{name} and {name}0 (--model-d{name}, --model-{name}0)"
        wanted = "dz (--model-dz)" if name == "z" else lateral
        raise InputError(f"It does not say its grid in {name}: give {wanted}, in metres.")
    if step is not None:
        start: Any = np.ravel(own)[0] if first is None and own is not None else first
        return start + require_number(f"d{name}", step) * np.arange(count)
    own = np.asarray(own, float)
    return own if first is None else own - own[0] + first


def _from_traces(file: TraceFile, placed: bool) -> tuple[np.ndarray, Any, Any, Any, Frame | None]:
    """The velocities, x, y, z and frame. With ``placed`` a line's headers only tell the order."""
    headers, velocity = file.headers, _velocities(file)
    kept = np.flatnonzero(headers.roles() != Role.AUXILIARY)
    kept = kept if kept.size else np.arange(len(headers))
    depths, z, frame = np.arange(velocity.shape[1]), None, None
    if headers.is_su and (step := headers.float_word("d1")[kept[0]]) > 0:
        z = (headers.float_word("f1")[kept[0]] + step * depths) * headers.to_metres
    elif not headers.is_su and (millimetres := headers.interval * 1e6) >= LEAST_SEGY_STEP:
        z = (headers.start_times[kept[0]] * 1e3 + millimetres / 1e3 * depths) * headers.to_metres
    starts = (headers.float_word("f1") if headers.is_su else headers.start_times)[kept]
    if (other := kept[starts != starts[0]]).size:
        cure = "Resample the traces to the same depths."
        headers.refuse(other[0], f"its first depth (delrt, f1) is not the first trace's. {cure}")
    for prefix in _prefixes(headers):
        if lattice := lattice_of(points := headers.points(prefix)[kept]):
            cube, axes, frame = _as_cube(velocity[kept], lattice, points, headers, kept)
            return cube, axes[0], axes[1], z, frame
    x = None
    on_map = any(np.ptp(headers.number(word)[kept]) for word in ("gy", "sy"))
    if headers.is_su and not on_map and (step := headers.float_word("d2")[kept[0]]):
        x = (headers.number("f2")[kept[0]] + step * np.arange(len(kept))) * headers.to_metres
    else:
        x, frame = _positions(headers, kept, placed)
    if x is not None:
        kept, x = kept[np.argsort(x)], np.sort(x)
    return velocity[kept], x, None, z, frame


def _prefixes(headers: HeaderValues) -> tuple[str, ...]:
    return ("g", "s", "cdp") if headers.moved else ("cdp", "g", "s")


def _as_cube(
    traces: np.ndarray, lattice: Lattice, points: np.ndarray, headers: HeaderValues, kept: Any
) -> tuple[np.ndarray, list[np.ndarray], Frame | None]:
    def refuse(index: int, cause: str) -> NoReturn:
        headers.refuse(kept[index], cause)

    if not headers.moved:
        require_lengths(headers.number("counit")[kept], refuse)
    area, (numbers,), (true,) = stations_of(lattice, refuse, points)
    if (moved := np.flatnonzero((true != area.points).any(axis=1)[numbers])).size:
        stray = moved[lattice.misses(points[moved]).argmax()]
        refuse(stray, "it is off the grid of the other traces. Correct its coordinates.")
    if (counts := np.bincount(numbers, minlength=len(area))).min() != 1 or counts.max() != 1:
        odd = int(np.argmax(counts != 1))
        refuse(0, f"{counts[odd]} traces stand at {area.name(odd)}. Give one for each grid point.")
    return area.on_grid(traces[np.argsort(numbers)]), area.axes, area.lattice.frame


def _velocities(file: TraceFile) -> np.ndarray:
    values, headers, options = file.read(), file.headers, file.options
    if (found := np.flatnonzero(headers.roles() == Role.TRANSFORMED)).size:
        code = headers.words["trid"][found[0]]
        cause = f"it is one of the file's {trace_kind(code)[1]} (trid = {code})"
        headers.refuse(found[0], f"{cause}. Give velocities in depth.")
    metric = (headers.number("value_unit") == METRES_A_SECOND).all() and not options.get("units")
    unit = 1.0 if metric else headers.to_metres
    velocity, counted = values * unit, headers.recorded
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

    def refuse(index: int, cause: str) -> NoReturn:
        headers.refuse(kept[index], cause)

    candidates = {prefix: headers.points(prefix)[kept] for prefix in _prefixes(headers)}
    varying = {key: points for key, points in candidates.items() if np.ptp(points, axis=0).any()}
    if varying and not (placed or headers.moved):
        require_lengths(headers.number("counit")[kept], refuse)
    failures = []
    for prefix, points in varying.items():
        try:
            resolution = resolution_of(points, headers.resolution()[kept])
            return _evenly_spaced(prefix, points, resolution, refuse)
        except InputError as error:
            failures.append(error)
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
