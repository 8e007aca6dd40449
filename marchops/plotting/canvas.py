"""What all plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marchops.core.errors import InputError

CLIP_PERCENTILE = 99.5  # Only the peaks of the strongest event saturate.
POSITION = "Position (m)"
LABELS = {"g_minus": "$G^-$", "g_plus": "$G^+$", "f1_minus": "$f_1^-$", "f1_plus": "$f_1^+$"}


def new_axes(count: int, axes: Any, size: tuple[float, float], share: bool = True) -> list[Axes]:
    """The caller's axes, or a row of new ones that are ``size`` inches each."""
    if axes is None:
        from matplotlib import pyplot  # Slow to import, and it chooses a backend.

        figsize = (count * size[0], size[1])
        axes = pyplot.subplots(1, count, figsize=figsize, sharey=share, layout="constrained")[1]
    axes = list(np.ravel(axes))
    if len(axes) != count:
        raise InputError(f"Got {len(axes)} axes for {count} panels: give one for each.")
    return axes


def new_figure(figure: Figure | None, size: tuple[float, float]) -> Figure:
    """The caller's, or a new one of ``size`` inches."""
    if figure is not None:
        return figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def literal(text: str) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def clip_of(values: np.ndarray) -> float:
    return float(np.percentile(np.abs(values), CLIP_PERCENTILE) or np.abs(values).max() or 1)


def section(
    ax: Axes, values: np.ndarray, x: Sequence[float] | np.ndarray, y: np.ndarray, **style: Any
) -> Any:
    """Draw (x, y) values with y downwards; in grey about zero if there is a ``clip``.

    A single trace is drawn as a curve.
    """
    if len(x) == 1:
        return _curve(ax, values[0], y, style.get("clip"))
    if "clip" in style:
        clip = style.pop("clip") or clip_of(values)
        style |= {"cmap": "gray", "vmin": -clip, "vmax": clip}
    half_x, half_y = ((v[-1] - v[0]) / (2 * len(v) - 2) if len(v) > 1 else 0.5 for v in (x, y))
    extent = (x[0] - half_x, x[-1] + half_x, y[-1] + half_y, y[0] - half_y)
    ax.set_xlabel(POSITION)
    return ax.imshow(np.transpose(values), extent=extent, aspect="auto", **style)


def _curve(ax: Axes, values: np.ndarray, y: np.ndarray, clip: float | None) -> None:
    ax.plot(values, y, color="black", linewidth=1)
    ax.set(xlabel="Amplitude", ylim=(y[-1], y[0]))
    if clip:  # Panels that share a clip share their scale, and a curve needs room for its peaks.
        reach = max(1.1 * np.abs(values).max(), clip)
        ax.set_xlim(-reach, reach)


def plan(ax: Axes, values: np.ndarray, x: np.ndarray, y: np.ndarray, **style: Any) -> Any:
    """Draw (x, y) values from above."""
    drawn = section(ax, values, x, y, **style)
    ax.set(xlabel="x (m)", ylabel="y (m)", ylim=sorted(ax.get_ylim()), aspect="equal")
    return drawn


def label_once(axes: Sequence[Axes]) -> None:
    for ax in axes[1:]:
        ax.set_ylabel("")
