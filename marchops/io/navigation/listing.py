"""What every kind of navigation comes to: header words, for each shot and channel."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marchops.core.errors import InputError

MOST_TRACES = 50_000_000


@dataclass(frozen=True, eq=False)
class Listing:
    """One entry a trace.

    Attributes
    ----------
    shots, channels : array
    words : dict
        Such as ``sx`` and ``gelev``, in metres. NaN leaves a word to the trace's own header.
    by_record : bool
        Whether the shots are field records, and not shot points.
    description : str
        How the files were understood.
    unread : tuple of str
        The names of a table's columns that seem to hold positions, and were not understood.
    killed : array of complex
        Other traces, as shot + 1j * channel, which the navigation says are dead.
    """

    shots: np.ndarray
    channels: np.ndarray
    words: Mapping[str, np.ndarray]
    by_record: bool
    description: str
    unread: tuple[str, ...] = ()
    killed: np.ndarray | None = None

    def __post_init__(self) -> None:
        keys = self._sorted[0]
        if not len(keys):
            raise InputError("no trace has both of its positions: give the files of one survey.")
        if (twice := keys[1:][keys[1:] == keys[:-1]]).size:
            raise InputError(
                f"shot {twice[0].real:.10g}, channel {twice[0].imag:.10g} is listed twice: keep "
                "one line and one streamer in the navigation, and one of a shot that was repeated."
            )

    @cached_property
    def resolution(self) -> float:
        """The coarsest power of ten, up to a metre, to which all coordinates are rounded."""
        values = np.concatenate([self.words[word] for word in ("sx", "sy", "gx", "gy")])
        steps = (1.0, 0.1, 0.01, 0.001)
        return next((s for s in steps if np.allclose(values / s, np.rint(values / s), 0, 1e-4)), 0)

    def rows(self, shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """The entries of these traces, or −1."""
        (keys, order), wanted = self._sorted, shots + 1j * channels
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, order[found], -1)

    def kills(self, shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
        return np.isin(shots + 1j * channels, [] if self.killed is None else self.killed)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(keys := self.shots + 1j * self.channels)
        return keys[order], order
