"""The direct arrival from the focal points."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.arrays import to_host
from marchops.core.errors import InputError, warn
from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.core.text import duration, metres
from marchops.data import checks
from marchops.data.depths import Depth, as_focal_depth
from marchops.data.filtering import shifted
from marchops.data.picking import central_period, pick_traveltimes
from marchops.geometry import Layout, layout_in
from marchops.geometry.frame import Frame, from_store, to_store
from marchops.kernels.blocks import Array

AXES = "(focal point, receiver, time)"
# In periods. The window's offset is under one, and an onset leads the peak by about a half.
HARMLESS_SHIFT, HARMLESS_MOVEOUT = 0.6, 0.15


class DirectArrival:
    """The first arrival at the stations from each focal point.

    Parameters
    ----------
    data : array, (focal point, receiver, time)
        From t = 0, with a zero-phase wavelet, in any units. It is not copied.
    dt : float
        Sample interval, in seconds.
    x : array, (focal point,)
        Positions of the focal points, in metres.
    depth : float or array, (focal point,)
        Their depth, in metres. The attribute is one number if all are the same.
    traveltime : array, (focal point, receiver), optional
        In seconds. By default the peak of each trace's envelope.
    receiver_x : array, (receiver,), optional
        If given, the schemes check it against the survey's stations.
    y, receiver_y : array, optional
        The second coordinate of each, under an areal survey.

    Examples
    --------
    >>> data = np.zeros((1, 3, 100), "float32")
    >>> data[..., 50] = 1
    >>> DirectArrival(data, dt=0.004, x=[10], depth=400).traveltime.round(3)
    array([[0.2, 0.2, 0.2]])
    """

    def __init__(
        self,
        data: Array,
        dt: float,
        x: ArrayLike,
        depth: ArrayLike,
        traveltime: ArrayLike | None = None,
        *,
        receiver_x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        receiver_y: ArrayLike | None = None,
    ) -> None:
        self.data = checks.as_traces("The direct arrival", data, AXES)
        self.dt = checks.as_interval(dt)
        self.x = checks.as_positions("x", x)
        self.depth = as_focal_depth(depth, len(self.x))
        self.receiver_x = None if receiver_x is None else checks.as_positions("x", receiver_x)
        self.y = checks.as_y("y", y, self.x)
        self.receiver_y = checks.as_y("receiver_y", receiver_y, self.receiver_x)
        self.origin: tuple[Path, ...] = ()
        self.frame: Frame | None = None
        shape = tuple(self.data.shape)
        if shape[0] != len(self.x):
            swapped = "its axes are swapped, so transpose it to" if len(self.x) in shape else "give"
            raise InputError(
                f"The direct arrival has shape {shape} for {len(self.x)} focal points: "
                f"{swapped} {AXES}."
            )
        peaks = checks.trace_peaks(self.data)
        checks.require_finite("The direct arrival", peaks, "focal")
        self.heard: np.ndarray = peaks > 0  # (focal point, receiver)
        if not peaks.any(axis=1).all():
            raise InputError(
                f"The direct arrival is all zero at focal index {peaks.any(axis=1).argmin()}: "
                "model it again, or leave that point out."
            )
        self.traveltime = pick_traveltimes(self.data, self.dt)
        if traveltime is not None:
            self.traveltime = self._checked(np.array(to_host(traveltime), float), self.heard)

    @property
    def points(self) -> Layout:
        """The geometry of the focal points."""
        return layout_in(self.data.shape[1], self.x, self.y)

    def shifted(self, seconds: float) -> "DirectArrival":
        """A copy that arrives later by ``seconds``. A negative shift takes out a delay."""
        data = shifted(self.data, self.dt, seconds)
        direct = DirectArrival(data, self.dt, depth=self.depth, **self._positions())
        direct.traveltime, direct.origin = np.maximum(self.traveltime + seconds, 0), self.origin
        direct.frame = self.frame
        return direct

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file, or a ``.zarr`` store, that :func:`marchops.load` opens."""
        arrays = {"data": self.data, "traveltime": self.traveltime} | self._positions()
        header = {"dt": self.dt, "depth": self.depth, **to_store(self.frame)}
        write_store(path, "direct arrival", header, arrays, self.origin)

    def _positions(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("x", "y", "receiver_x", "receiver_y")}

    def _checked(self, given: np.ndarray, present: np.ndarray) -> np.ndarray:
        picked = self.traveltime
        if given.shape != picked.shape or not np.all(np.isfinite(given) & (given >= 0)):
            raise InputError(
                f"traveltime has shape {given.shape}, or is negative or not finite: give seconds "
                f"for each (focal point, receiver) of {picked.shape}."
            )
        # First arrivals may precede the strongest ones on some traces, but not on most.
        misfit = np.quantile(np.abs(given - picked)[present], 0.7)
        if misfit > max(0.05, 4 * self.dt):
            raise InputError(
                f"The travel times lie {misfit:.3g} s from the direct arrival's peaks, so they do "
                "not belong to it: check their units and axes, or leave them out to be picked."
            )
        errors = np.where(present, given - picked, np.nan)
        shift, period = float(np.nanmedian(errors)), central_period(self.data, self.dt)
        moveout = np.nanquantile(np.abs(errors - shift), 0.7, axis=1)
        if abs(shift) > HARMLESS_SHIFT * period or moveout.max() > HARMLESS_MOVEOUT * period:
            worst = int(moveout.argmax())
            warn(
                f"The travel times lie {duration(np.nanquantile(np.abs(errors[worst]), 0.7), 2)} "
                f"from the peaks of the direct arrival at focal index {worst}, whose period is "
                f"{duration(period, 2)}. Unless they are those of a weaker first arrival, they "
                "belong to another focal point or depth: leave them out to be picked."
            )
        return given

    def __repr__(self) -> str:
        points, receivers, samples = self.data.shape
        return (
            f"DirectArrival({points} focal points at {metres(self.depth)} depth, {receivers} "
            f"receivers, {samples} samples of {duration(self.dt)})"
        )


def stored_arrival(header: dict[str, Any], arrays: dict[str, Array]) -> DirectArrival:
    frame = from_store(header)
    direct = DirectArrival(**header, **arrays)
    direct.frame = frame
    return direct


def focal_heights(direct: DirectArrival, datum: Depth) -> np.ndarray:
    """Each point's depth below stations at ``datum``. Smaller depths count from them already."""
    depths, level = np.broadcast_to(direct.depth, direct.x.shape), np.mean(datum)
    return np.asarray(depths - level if depths.min() > level else depths)
