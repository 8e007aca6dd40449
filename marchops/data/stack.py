"""A stacked section, as the equations take it."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from marchops.data.survey import Survey

NEIGHBOURS = 4  # On each side of a trace.
# A trace stands out by so many median deviations, plus this share of its size.
OUTLYING, HARMLESS = 3, 0.05


class Stack(Survey):
    """Live traces that each are the response of a 1-D medium of their own.

    Its data are (trace, 1, time): every trace is a shot at the one station. ``source_x`` says where
    each lies along the section. The records that it is made of have been checked, so a survey's
    checks and its other keywords do not apply.
    """

    def __init__(
        self, data: np.ndarray, dt: float, x: Any = (0.0,), *, source_x: Any = (0.0,), **_: Any
    ) -> None:
        super().__init__(np.ones((1, 1, 1)), dt, x)
        self.data, self.source_x = data, np.asarray(source_x, float)
        self.live_traces = np.ones((len(data), 1), bool)

    def midpoints(self, shots: Any = slice(None)) -> np.ndarray:
        return self.source_x[shots, None]


def strays(sizes: np.ndarray) -> np.ndarray:
    """The logarithm of each trace's size over its neighbours' where that stands out, or else 0."""
    around = np.pad(np.log(sizes), NEIGHBOURS, "reflect")
    misses = np.log(sizes) - np.median(sliding_window_view(around, 2 * NEIGHBOURS + 1), axis=1)
    return np.where(np.abs(misses) > OUTLYING * np.median(np.abs(misses)) + HARMLESS, misses, 0)
