"""2-D modelling by finite differences, with a cache."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_count, warn
from marchops.core.files import PathLike, local
from marchops.core.progress import progress_bar
from marchops.core.store import read_store, write_store
from marchops.data import Model, Survey, checks
from marchops.kernels.blocks import fingerprint
from marchops.modelling.propagator import Propagator

REVISION = 1  # Part of the cache's key: raise it when the modelled traces change.


def fd_survey(
    model: Model,
    x: ArrayLike,
    dt: float,
    samples: int,
    band: tuple[float, float] = (5.0, 36.0),
    *,
    live_sources: ArrayLike | None = None,
    cache: PathLike | bool = True,
    progress: bool | None = None,
) -> Survey:
    """Model a survey on Devito, which needs the ``fd`` extra and a C compiler.

    The sources are dipoles, the wavelet is flat, all sides absorb, there is no direct wave, and
    the schemes need no factor.

    Parameters
    ----------
    model : Model
        With at least 3.5 cells to the shortest wavelength. Without a density, it is constant.
    x, dt, samples, band
        As in :meth:`Layered.survey`.
    live_sources : array of bool, optional
        Model these shots only.
    cache : path or bool
        Where results are kept. True means ``MARCHOPS_CACHE``, or else ``~/.cache/marchops``.
    progress : bool, optional
        By default a bar shows on a terminal and in notebooks.

    Returns
    -------
    Survey
    """
    x, dt = checks.as_grid("x", x), checks.as_interval(dt)
    live = checks.as_mask("live_sources", live_sources, x.shape)
    model.require_covers(x, 0.0)
    sampling = np.array([REVISION, dt, require_count("samples", samples), *band])
    key = fingerprint(model.velocity, model.density, model.x, model.z, x, live, sampling)
    path = _folder(cache) / f"{key}.npz" if cache else None
    data = _cached(path)
    if data is None:
        propagator = Propagator(model, dt, samples, band)
        data = np.zeros((len(x), len(x), samples), np.float32)
        with progress_bar("shots", progress, np.flatnonzero(live)) as bar:
            for shot in bar:
                data[shot] = 2 * propagator.dipole(x[shot], x)
        _keep(path, {"dt": dt}, {"data": data, "x": x})
    return Survey(data, dt, x, live)


def fd_green(
    model: Model,
    x: ArrayLike,
    dt: float,
    samples: int,
    band: tuple[float, float] = (5.0, 36.0),
    *,
    point: tuple[float, float],
    depth: float = 0.0,
) -> np.ndarray:
    """The whole Green's function of a monopole.

    It is what G⁺ + G⁻ should be, up to a constant and an obliquity factor.

    Parameters
    ----------
    model, x, dt, samples, band
        As in :func:`fd_survey`.
    point : (float, float)
        The monopole's x and z, in metres.
    depth : float
        Of the receivers, in metres. They lie in the model's nearest row of cells.

    Returns
    -------
    array, (receiver, time)
    """
    x = checks.as_positions("x", x)
    model.require_covers(np.append(x, point[0]), 0.0, point[1], depth)
    propagator = Propagator(model, checks.as_interval(dt), samples, band, level=depth)
    return propagator.monopole(*point, x)


def _folder(cache: PathLike | bool) -> Path:
    if not isinstance(cache, bool):
        return local(cache)
    return local(os.environ.get("MARCHOPS_CACHE") or Path.home() / ".cache" / "marchops")


def _cached(path: Path | None) -> np.ndarray | None:
    try:
        return None if path is None else read_store(path)[1]["data"]
    except InputError:  # Absent or damaged: model it again.
        return None


def _keep(path: Path | None, attributes: dict[str, float], arrays: dict[str, np.ndarray]) -> None:
    try:
        if path is not None:
            write_store(path, "survey", attributes, arrays)
    except (InputError, OSError) as error:
        warn(f"The modelled shots were not cached ({error}): set MARCHOPS_CACHE elsewhere.")
