"""Wavefields between points at depth, where nothing was fired and nothing recorded."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.core.text import duration, metres


@dataclass(eq=False, repr=False)
class VirtualResponse:
    """The homogeneous Green's function G(t) + G(−t), whose positive times are the response.

    Parameters
    ----------
    data : array, (source, receiver, time)
    t : array
        In seconds: ascending, and symmetric about 0.
    receivers : array, (receiver, axis)
        Their x, on an area their y, and last their depth, in metres.
    sources : array, (source, axis), or None
        The same. A recorded event has none.
    """

    data: np.ndarray
    t: np.ndarray
    receivers: np.ndarray
    sources: np.ndarray | None = None
    origin: tuple[Path, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        write_store(path, "virtual response", {}, _arrays(self), self.origin)

    def __repr__(self) -> str:
        sources = "a recorded event" if self.sources is None else _points(self.sources, "source")
        receivers = _points(self.receivers, "receiver")
        return f"VirtualResponse({sources}, {receivers}, |t| ≤ {self.t[-1]:g} s)"


@dataclass(eq=False, repr=False)
class Snapshots:
    """The homogeneous Green's function of one source over a vertical section, at some times.

    Parameters
    ----------
    data : array, (time, x, z)
    t : array
        In seconds.
    x, z, y : array
        In metres. Only a section under an area has y, with one for each x.
    source : array or None
        Its x, on an area its y, and last its depth. A recorded event has none.
    """

    data: np.ndarray
    t: np.ndarray
    x: np.ndarray
    z: np.ndarray
    y: np.ndarray | None = None
    source: np.ndarray | None = None
    origin: tuple[Path, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        write_store(path, "snapshots", {}, _arrays(self), self.origin)

    def __repr__(self) -> str:
        times = " to ".join(dict.fromkeys(duration(each) for each in (self.t.min(), self.t.max())))
        return f"Snapshots({len(self.t)} at {times}, x {metres(self.x)}, z {metres(self.z)})"


def _arrays(result: VirtualResponse | Snapshots) -> dict[str, Any]:
    return {name: value for name, value in vars(result).items() if name != "origin"}


def _points(points: np.ndarray, noun: str) -> str:
    return f"{len(points)} {noun}{'s' * (len(points) > 1)} at {metres(points[:, -1])} depth"
