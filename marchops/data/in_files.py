"""Where the traces of records or of a survey stand in the files that they were read from."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

NUMBERS = ("cdp", "fldr", "ep")  # The header words by which picks may say where they lie.


def stamp(path: Path) -> tuple[int, int]:
    """It changes when the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True, eq=False)
class InFiles:
    """The files in their order, each with its stamp, and the options that they were read with.

    Attributes
    ----------
    traces : array of int
        For each trace of the data, its index among those of all files; or −1 if it is dead.
    numbers : dict
        Some header words, of every trace of the files.
    to_metres : float
        The files' unit of length.
    scale : float
        By which their samples were multiplied as they were read.
    """

    files: dict[Path, tuple[int, int]]
    options: dict[str, Any]
    traces: np.ndarray
    numbers: dict[str, np.ndarray]
    to_metres: float
    scale: float

    def select(self, traces: np.ndarray) -> "InFiles":
        return replace(self, traces=self.traces[traces])
