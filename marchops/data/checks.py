"""Checks that the data classes share."""

import uuid
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.arrays import cast, dtype_of, namespace, on_device, to_host
from marchops.core.errors import InputError, optional, require_number
from marchops.geometry import Layout, layout, spacing
from marchops.kernels.blocks import Array, collect
from marchops.kernels.protocol import Kernel


def as_traces(name: str, data: Any, axes: str) -> Array:
    """Real 3-D data. Zarr arrays go to Dask, and all others stay where they are."""
    if np.ma.isMaskedArray(data):
        data = data.filled(0)
    if type(data).__module__.startswith("xarray"):
        data = data.data
    if type(data).__module__.startswith("zarr"):
        data = optional("dask.array", "dask").from_zarr(data, name=f"zarr-{uuid.uuid4().hex}")
    if isinstance(data, Kernel):
        raise InputError(f"{name} is a kernel: give it as KernelResponse(kernel, band, samples).")
    if isinstance(getattr(data, "ndim", None), int) and not hasattr(data, "shape"):
        raise InputError(f"{name} has no shape: set that to the lengths of {axes}.")
    data = data if hasattr(data, "dtype") else np.asarray(data)
    if data.ndim != 3 or 0 in data.shape:
        raise InputError(f"{name} has shape {data.shape}: give it as {axes}.")
    if dtype_of(data).kind not in "fiu":
        raise InputError(
            f"{name} has type {data.dtype}: give real samples in the time domain, such as float32."
        )
    return data


def as_interval(dt: float) -> float:
    if require_number("dt", dt) >= 1:
        raise InputError(f"dt is {dt:g}, which looks like milliseconds: give it in seconds.")
    return float(dt)


def as_positions(name: str, x: ArrayLike) -> np.ndarray:
    try:
        positions = np.atleast_1d(np.array(to_host(x), float))
    except (TypeError, ValueError):
        positions = np.array([np.nan])
    if positions.ndim != 1 or not positions.size or not np.isfinite(positions).all():
        raise InputError(f"{name} is no list of finite numbers: give the positions in metres.")
    return positions


def as_grid(name: str, x: ArrayLike, cure: str = "resample onto a regular grid") -> np.ndarray:
    positions = as_positions(name, x)
    if np.isnan(spacing(positions)):
        raise InputError(f"{name} is not two or more evenly spaced positions: {cure}.")
    return positions


def as_stations(name: str, x: ArrayLike, cure: str = "resample onto a regular grid") -> np.ndarray:
    """A regular line, or the one position of a 1-D medium."""
    positions = as_positions(name, x)
    return positions if len(positions) == 1 else as_grid(name, positions, cure)


def as_y(name: str, y: ArrayLike | None, x: np.ndarray | None) -> np.ndarray | None:
    """The second coordinate of each of ``x``, if there is one."""
    if y is None:
        return None
    positions = as_positions(name, y)
    if x is None or positions.shape != x.shape:
        raise InputError(
            f"{name} has {len(positions)} values, and x {0 if x is None else len(x)}: give one x "
            "and one y for each point, not the axes of their grid."
        )
    return positions


def require_rectangle(x: np.ndarray, y: np.ndarray) -> Layout:
    if not (stations := layout(x, y)).regular:
        raise InputError(
            f"These {len(x)} stations do not fill a rectangular grid: list each of its stations "
            "once, also the dead ones. For a straight line, leave out y."
        )
    return stations


def as_mask(name: str, mask: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
    if mask is None:
        return np.ones(shape, bool)
    values = np.asarray(to_host(mask))
    if values.shape != shape or not np.isin(values, (0, 1)).all():
        raise InputError(
            f"{name} has shape {values.shape} and type {values.dtype}: give True or False for "
            f"each of {shape}, not a list of indices."
        )
    return values.astype(bool)


def trace_ranges(data: Array, live: np.ndarray | None = None) -> np.ndarray:
    """The lowest and the highest sample of each trace, (2, gather, receiver); NaN where one is.

    Before the first and after the last ``live`` trace of a gather, they may be given as zero.
    """

    def ranges(block: Array) -> np.ndarray:
        xp, block = namespace(block), cast(block, np.result_type(dtype_of(block), np.float32))
        return np.stack([to_host(xp.min(block, axis=2)), to_host(xp.max(block, axis=2))])

    def within(block: np.ndarray, alive: np.ndarray) -> np.ndarray:
        found = np.zeros((2, *alive.shape), np.result_type(block.dtype, np.float32))
        if (columns := np.flatnonzero(alive.any(axis=0))).size:
            spread = slice(columns[0], columns[-1] + 1)
            found[..., spread] = ranges(block[:, spread])
        return found

    if on_device(data):
        return ranges(data)
    banded = live is not None and isinstance(data, np.ndarray) and not live.all()
    return np.concatenate(collect(within, data, live) if banded else collect(ranges, data), axis=1)


def trace_peaks(data: Array) -> np.ndarray:
    return np.abs(trace_ranges(data)).max(axis=0)


def require_finite(name: str, peaks: np.ndarray, gather: str) -> None:
    bad = np.argwhere(~np.isfinite(peaks))
    if len(bad):
        raise InputError(
            f"{name} has NaN or infinite samples in {len(bad)} traces, first at {gather} index "
            f"{bad[0, 0]}, receiver index {bad[0, 1]}: repair them, or set those traces to zero."
        )


def require_material(velocity: np.ndarray, density: np.ndarray | None) -> None:
    for name, values in (("velocity", velocity), ("density", density)):
        if values is not None and not np.all(np.isfinite(values) & (values > 0)):
            raise InputError(f"The {name} is zero, negative or NaN somewhere: fill those cells.")
    if velocity.min() < 30:
        raise InputError(
            f"Velocities of {velocity.min():g} to {velocity.max():g} look like km/s: "
            "give them in m/s."
        )


def same_interval(dt: float, other: float) -> bool:
    """As far as a header's rounding can tell."""
    return abs(dt - other) <= 1e-4 * other
