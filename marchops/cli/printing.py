"""What the commands print and draw."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from marchops.core.text import printable, runs_of


def shots_at(numbers: Sequence[int], x: np.ndarray | None) -> str:
    """Station numbers from 1, and where they are among a line's rising positions ``x``."""
    runs = [dict.fromkeys(run) for run in runs_of(numbers)]
    stations = ", ".join("-".join(map(str, run)) for run in runs)
    plural = "s" * (len(numbers) > 1)
    text = f"{len(numbers)} shot{plural}: station{plural} {stations}"
    if x is None:
        return text
    places = ", ".join(" to ".join(f"{x[number - 1]:.10g}" for number in run) for run in runs)
    return f"{text}, at {places} m"


def say(text: object) -> None:
    """A result may print on several lines. Any other text stays on one, whatever it holds."""
    for line in [text] if isinstance(text, str) else str(text).split("\n"):
        print(printable(line), flush=True)


def new_figure(columns: int, size: tuple[float, float]) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display."""
    figure = Figure(size, layout="constrained")
    return figure, figure.subplots(1, columns, sharey=True, squeeze=False)[0]
