"""A stacked section, as the equations take it."""

from typing import Any

import numpy as np

from marchops.data.survey import Survey


class Stack(Survey):
    """Live traces that each are the response of a 1-D medium of their own.

    Its data are (trace, 1, time): every trace is a shot at the one station. ``source_x`` says where
    each lies along the section.
    """

    def __init__(
        self, data: np.ndarray, dt: float, x: Any = (0.0,), *, source_x: Any = (0.0,), **_: Any
    ) -> None:
        super().__init__(np.ones((1, 1, 1)), dt, x)
        self.data, self.source_x = data, np.asarray(source_x, float)
        self.live_traces = np.ones((len(data), 1), bool)

    def midpoints(self, shots: Any = slice(None)) -> np.ndarray:
        return self.source_x[shots, None]
