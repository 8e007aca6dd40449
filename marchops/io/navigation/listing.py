"""What every kind of navigation comes to: header words, for each shot and channel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marchops.core.errors import InputError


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
    unread : tuple of str
        The names of a table's columns that seem to hold positions, and were not understood.
    """

    shots: np.ndarray
    channels: np.ndarray
    words: Mapping[str, np.ndarray]
    by_record: bool
    unread: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, rows: Sequence[Sequence[float]], names: Sequence[str], by_record: bool
    ) -> "Listing":
        """Each row holds a shot, a channel and then the words with these ``names``."""
        shots, channels, *words = np.array(rows, float).T
        return cls(shots, channels, dict(zip(names, words, strict=True)), by_record)

    def __post_init__(self) -> None:
        keys, counts = np.unique(self.shots + 1j * self.channels, return_counts=True)
        if counts.max() > 1:
            twice = keys[counts.argmax()]
            raise InputError(
                f"shot {twice.real:.10g}, channel {twice.imag:.10g} is listed twice: keep one line "
                "and one streamer in the navigation, and one of a shot that was repeated. In "
                "P1/90, the S record of the next shot may be missing."
            )

    @cached_property
    def resolution(self) -> float:
        """The coarsest power of ten, up to a metre, to which all coordinates are rounded."""
        values = np.concatenate([self.words[word] for word in ("sx", "sy", "gx", "gy")])
        steps = (1.0, 0.1, 0.01, 0.001)
        return next((s for s in steps if np.allclose(values / s, np.rint(values / s), 0, 1e-4)), 0)

    def rows(self, shots: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """The entries of these traces, or −1."""
        wanted = zip(shots.tolist(), channels.tolist(), strict=True)
        return np.array([self._rows.get(trace, -1) for trace in wanted], int)

    @cached_property
    def _rows(self) -> dict[tuple[float, float], int]:
        traces = zip(self.shots.tolist(), self.channels.tolist(), strict=True)
        return {trace: row for row, trace in enumerate(traces)}
