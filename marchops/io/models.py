"""Velocity models from files."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from marchops.core.errors import InputError, naming, require_number, warn
from marchops.core.files import PathLike, local
from marchops.core.keywords import keywords_from
from marchops.core.store import is_store
from marchops.data import Model
from marchops.geometry import spacing
from marchops.io import plausibility
from marchops.io.arrays import is_numpy, read_arrays
from marchops.io.cubes import Gridded
from marchops.io.header_values import FileOptions, length_unit
from marchops.io.model_traces import model_traces
from marchops.io.paths import origin
from marchops.io.reading import stored
from marchops.io.trace_file import TraceFile

SHALLOW = 5  # Lateral spacings. No model for imaging is less deep.
FLAT = 1e3**0.5  # A cell that is so much wider than tall is nearer to a square in metres.
DEEPEST = 50e3  # In metres: the base of a thick crust.
SAME_SPACING = 0.01  # Relative. A spacing that is given, and so near to the file's, repeats it.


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
        A 3-D model has (x, y, z) values and y, or traces whose coordinates or line numbers
        form a grid.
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
    path, file = local(path), None
    if is_store(path):
        saved = stored(path, Model)
        own = Gridded(saved.velocity, saved.x, saved.y, saved.z, saved.density, saved.frame)
    elif is_numpy(path):
        own = _from_arrays(path, options.get("units"))
    else:
        file = TraceFile(path, **options)
        own = model_traces(file, placed=dx is not None and x0 is not None)
    # Arrays have the axes that their maker chose. Traces on a map have no first axis.
    mapped = own.frame is not None or file is not None
    moved = x0 is not None or y0 is not None
    if mapped and not moved and _repeats([own.x, own.y], [dx, dy]):
        dx = dy = None
    if moved and own.frame is not None and own.y is not None:
        warn(
            f"{path} lies at a bearing on the map, which x0 and y0 turn to the map's axes: leave "
            "them out, unless the survey's coordinates run along this grid."
        )
    with naming(path):
        _rise_in_x(own)
        x, y = _lateral_axes(own, dx, dy, x0, y0)
        in_segy = file is not None and not file.headers.is_su
        if in_segy and own.z is not None and dz is None and options.get("dt") is None:
            own.z = _in_metres(path, own.z, spacing(x))
        first = 0.0 if own.z is None and z0 is None else z0
        z = _axis("z", own.z, own.velocity.shape[-1], dz, first)
        model = Model(own.velocity, x, z, own.density, y=y)
    plausibility.check_cells(path, spacing(model.x), spacing(model.z))
    stretched_line = dx is not None and y is None
    model.origin, model.frame = origin([path]), None if moved or stretched_line else own.frame
    return model


def _from_arrays(path: Path, units: str | None) -> Gridded:
    wanted = dict.fromkeys(("x", "y", "z", "density"))
    found = read_arrays(path, ("velocity",), (), None, 0, units, **wanted)
    velocity = found.pop("data")
    if velocity.ndim not in (2, 3) or not velocity.size or velocity.dtype.kind not in "fiu":
        raise InputError(
            f"{path} has shape {velocity.shape}: give velocities as (x, z) or (x, y, z)."
        )
    velocity = velocity * length_unit(units)
    others = plausibility.other_units(velocity, 1, settled=units is not None)
    plausibility.check_velocities(path, velocity, others)
    return Gridded(velocity, **found)


def _rise_in_x(own: Gridded) -> None:
    if np.shape(own.x) == own.velocity.shape[:1] and spacing(np.asarray(own.x, float)) < 0:
        own.velocity, own.x = own.velocity[::-1], own.x[::-1]
        own.density = None if own.density is None else own.density[::-1]


def _lateral_axes(
    own: Gridded, dx: float | None, dy: float | None, x0: float | None, y0: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    shape = own.velocity.shape
    if len(shape) == 2:
        if dy is not None or y0 is not None:
            warn(
                f"dy and y0 are not used, since the model is 2-D, with {shape[0]} positions. If it "
                "is a cube, give its traces coordinates, or line numbers at bytes 189 and 193."
            )
        return _axis("x", own.x, shape[0], dx, x0), None
    if own.x is None and None in (dx, dy, x0, y0):
        raise InputError(
            "It is 3-D, and does not say its grid: give dx, dy, x0 and y0 (--model-dx and so on), "
            "in metres. x follows its first axis, or its inline numbers."
        )
    return _axis("x", own.x, shape[0], dx, x0), _axis("y", own.y, shape[1], dy, y0)


def _repeats(axes: list[Any], given: list[float | None]) -> bool:
    """Whether the given spacings are the file's own. On a map, either axis may be called x."""
    own = [np.nan if np.ndim(axis) != 1 else abs(spacing(np.asarray(axis, float))) for axis in axes]

    def fit(steps: list[float]) -> bool:
        pairs = zip(steps, given, strict=True)
        return all(each is None or abs(step - each) <= SAME_SPACING * step for step, each in pairs)

    return fit(own) or (not np.isnan(own).any() and fit(own[::-1]))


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


def _in_metres(path: Path, z: np.ndarray, dx: float) -> np.ndarray:
    """SEG-Y's interval is in millimetres, but some programs, and revision 2, put metres there."""
    if not (0 < np.ptp(z) <= min(SHALLOW * dx, DEEPEST / 1e3) and dx > FLAT * spacing(z)):
        return z
    warn(
        f"{path} would be only {np.ptp(z):g} m deep if its sample interval were in millimetres, "
        f"so that is read as {1e3 * spacing(z):g} m: give dz (--model-dz) to settle it."
    )
    return z[0] + 1e3 * (z - z[0])
