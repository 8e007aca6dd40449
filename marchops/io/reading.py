"""Open surveys, direct arrivals and saved results, whatever their files' form."""

from functools import partial
from os import PathLike as OsPath
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, naming, require_number
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.store import is_store, read_store
from marchops.data import (
    AngleGathers,
    DirectArrival,
    Image,
    Primaries,
    Snapshots,
    Survey,
    TimeShifts,
    VirtualResponse,
)
from marchops.data.calibration import from_store as stored_calibration
from marchops.data.checks import as_positions
from marchops.data.direct_arrival import stored_arrival
from marchops.data.model import stored_model
from marchops.data.survey import stored_survey
from marchops.data.wavefields import stored_wavefields
from marchops.geometry.frame import from_store
from marchops.io.arrays import is_numpy, read_arrays
from marchops.io.gathers import direct_arrival_from, survey_from
from marchops.io.header_values import FileOptions
from marchops.io.killing import Kill, kill_columns, numbering, spared_sources
from marchops.io.navigation.reading import navigation_files
from marchops.io.paths import Paths, expand, origin
from marchops.io.plausibility import check_sampling
from marchops.io.trace_set import TraceSet

BUILDERS: dict[str, Any] = {
    "survey": stored_survey,
    "calibration": lambda header, _: stored_calibration(header),
    "direct arrival": stored_arrival,
    "model": stored_model,
    "image": lambda header, arrays: Image(**arrays, frame=from_store(header)),
    "angle gathers": lambda header, arrays: AngleGathers(**arrays),
    "primaries": lambda header, arrays: Primaries(frame=from_store(header), **header, **arrays),
    "time shifts": lambda header, arrays: TimeShifts(**arrays, frame=from_store(header)),
    "virtual response": lambda header, arrays: VirtualResponse(**arrays),
    "snapshots": lambda header, arrays: Snapshots(**arrays),
    "wavefields": stored_wavefields,
}


def load(path: PathLike) -> Any:
    """Open what any marchops object's ``save`` wrote.

    Parameters
    ----------
    path : path
        A ``.npz`` file, or a ``.zarr`` store, which opens on Dask.

    Returns
    -------
    object
        Of the class that saved it, such as a Survey or Wavefields.
    """
    header, arrays = read_store(path)
    try:
        with naming(path):
            return BUILDERS[header.pop("kind")](header, arrays)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged or from a later marchops ({error}): upgrade."
        ) from error


@keywords_from(FileOptions)
def read_survey(
    path: Paths,
    scale: float = 1.0,
    *,
    kill: Kill = None,
    x: ArrayLike | None = None,
    dx: float | None = None,
    x0: float = 0.0,
    scratch: PathLike | None = None,
    depth: float | None = None,
    y: ArrayLike | None = None,
    in_memory: bool | None = None,
    surface_velocity: float | None = None,
    **options: Unpack[FileOptions],
) -> Survey:
    """Read shot records, and work out the stations and what is dead.

    Receivers that cover an area give an areal survey, with y running fastest along its grid.

    Parameters
    ----------
    path : path, or list of paths
        SU or SEG-Y: one file, or a folder, pattern or list with a file a shot. Or a ``.npy``
        or ``.npz`` file with (source, receiver, time) data, or a saved survey.
    scale : float
        Multiplies the samples. Delft's ``fdelmodc`` writes R without its factor 2. A negative
        one reverses the polarity.
    kill : path or list of int, optional
        Dead shots, by number from 1 in order of rising position, or on an area of the data.
    x, y, dx, x0 : optional
        For a NumPy file that lacks them: the stations, or their spacing and the first one.
    scratch : path, optional
        A ``.npy`` file to hold the sorted traces of SU or SEG-Y, instead of memory.
    depth : float, optional
        Of the stations in metres, instead of what the headers say of sources and receivers.
    in_memory : bool, optional
        Whether the traces of SU or SEG-Y are read at once. Otherwise they stay in their files, and
        are read when they are indexed. By default they stay if they take a quarter of the memory.
    surface_velocity : float, optional
        In m/s. With it, the stations of SU or SEG-Y are brought from their elevations to a flat
        datum, as by :func:`to_datum`. That lies at ``depth``, which is negative above sea level, or
        else at their median elevation.

    Returns
    -------
    Survey
    """
    paths, scale = expand(path), _as_scale(scale)
    spared = partial(spared_sources, kill, kill_columns(options))
    if depth is not None and surface_velocity is None:
        depth = require_number("depth", depth, zero=True)
    elif depth is not None:
        depth = float(as_positions("depth", depth)[0])
    if _holds_traces(paths):
        survey = survey_from(
            TraceSet(paths, **options), scale, spared, depth, scratch, in_memory, surface_velocity
        )
    elif surface_velocity is not None:
        raise InputError(f"{paths[0]} has no elevations: give them to marchops.to_datum.")
    else:
        if paths[0].is_dir() or is_store(paths[0]):
            survey = stored(paths[0], Survey)
        else:
            optional: tuple[str, ...] = (
                "live_sources",
                "live_receivers",
                "live_traces",
                "source_x",
            )
            optional += ("source_y", "receiver_x", "receiver_y")
            given = {"x": x, "y": y, "dt": options.get("dt"), **dict.fromkeys(optional)}
            names, units = ("reflection", "R"), options.get("units")
            found = read_arrays(paths[0], names, ("dt", "x"), dx, x0, units, **given)
            with naming(paths[0]):
                survey = Survey(**found)
            if survey.stations.ndim:
                check_sampling(paths[0], survey.dt, survey.dx)
        survey.depth = survey.depth if depth is None else depth
        survey = survey if kill is None else survey.masked(spared(numbering(survey.x, survey.y)))
        survey = survey if scale == 1 else survey.scaled(scale)
    lists = [kill] if isinstance(kill, str | OsPath) else []
    survey.origin = origin([*paths, *lists, *navigation_files(options.get("positions"))])
    return survey


@keywords_from(FileOptions)
def read_direct_arrival(
    path: Paths,
    *,
    depth: ArrayLike | None = None,
    x: ArrayLike | None = None,
    dx: float | None = None,
    x0: float = 0.0,
    scratch: PathLike | None = None,
    y: ArrayLike | None = None,
    **options: Unpack[FileOptions],
) -> DirectArrival:
    """Read one gather a focal point, with the point in ``sx`` and its depth in ``sdepth``.

    Parameters
    ----------
    path, scratch
        As in :func:`read_survey`. NumPy data are (focal point, receiver, time).
    depth : float or array, optional
        The focal depth in metres, or that of each point, if the file lacks it.
    x, y, dx, x0 : optional
        For a NumPy file that lacks them: the focal positions, or their spacing and the first.

    Returns
    -------
    DirectArrival
    """
    paths = expand(path)
    if _holds_traces(paths):
        direct = direct_arrival_from(TraceSet(paths, **options), depth, scratch)
    elif paths[0].is_dir() or is_store(paths[0]):
        direct = stored(paths[0], DirectArrival)
    else:
        given = {"x": x, "y": y, "dt": options.get("dt"), "depth": depth, "traveltime": None}
        needed, units = ("dt", "x", "depth"), options.get("units")
        found = read_arrays(paths[0], ("direct",), needed, dx, x0, units, **given)
        with naming(paths[0]):
            direct = DirectArrival(**found)
    direct.origin = origin(paths + navigation_files(options.get("positions")))
    return direct


def stored(path: Path, kind: type) -> Any:
    loaded = load(path)
    if not isinstance(loaded, kind):
        raise InputError(f"{path} holds {type(loaded).__name__}: give a {kind.__name__} here.")
    return loaded


def _holds_traces(paths: list[Path]) -> bool:
    return len(paths) > 1 or not (paths[0].is_dir() or is_numpy(paths[0]))


def _as_scale(scale: Any) -> float:
    try:
        return require_number("scale", abs(float(scale))) * float(np.sign(float(scale)))
    except (TypeError, ValueError) as error:
        raise InputError(f"scale is {scale!r}: give a number other than zero.") from error
