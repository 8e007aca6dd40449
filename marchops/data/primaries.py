"""What multiple elimination returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.files import PathLike
from marchops.core.store import write_store
from marchops.core.text import duration
from marchops.geometry.frame import Frame, to_store

ARRAYS = ("data", "recorded", "source_x", "x", "updates", "source_y", "y")


@dataclass(eq=False, repr=False)
class Primaries:
    """Shot records without internal multiples.

    Parameters
    ----------
    data : array, (shot, receiver, time)
        The primaries, under the wavelet.
    recorded : array, (shot, receiver, time)
        The same shots under the same wavelet, with their multiples.
    dt : float
        Sample interval, in seconds.
    source_x, x : array
        Positions of the shots and of the receivers, in metres.
    updates : array, (time step,)
        The last update of each step, relative to the shots' norm.
    settings : dict
        Everything that the scheme ran with.
    source_y, y : array, optional
        Over an area.
    """

    data: np.ndarray
    recorded: np.ndarray
    dt: float
    source_x: np.ndarray
    x: np.ndarray
    updates: np.ndarray
    settings: dict[str, Any]
    origin: tuple[Path, ...] = ()
    frame: Frame | None = None
    source_y: np.ndarray | None = None
    y: np.ndarray | None = None

    @property
    def t(self) -> np.ndarray:
        """Times of the samples, in seconds."""
        return np.arange(self.data.shape[2]) * self.dt

    def save(self, path: PathLike) -> None:
        """Write a ``.npz`` file that :func:`marchops.load` opens."""
        arrays = {name: getattr(self, name) for name in ARRAYS}
        header = {"dt": self.dt, "settings": self.settings, **to_store(self.frame)}
        write_store(path, "primaries", header, arrays, self.origin)

    def __repr__(self) -> str:
        shots, receivers, samples = self.data.shape
        losses = "without" if self.settings["compensate"] else "with"
        return (
            f"Primaries({shots} shots, {receivers} receivers, {samples} samples of "
            f"{duration(self.dt)}, {losses} transmission losses)"
        )
