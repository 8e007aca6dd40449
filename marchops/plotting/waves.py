"""Snapshots of a virtual source's waves, as panels or as a film."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes

from marchops.core.errors import InputError
from marchops.core.text import duration
from marchops.data import Snapshots
from marchops.plotting.canvas import clip_of, label_once, new_axes, section

MOST_PANELS = 4


def snapshots(
    result: Snapshots, *, clip: float | None = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """The snapshots side by side on one scale, with a star at a virtual source.

    Parameters
    ----------
    result : Snapshots
    clip : float, optional
        The amplitude that saturates.
    axes : sequence of Axes, optional
        One for each panel. By default there are up to four. They take evenly spread times.

    Returns
    -------
    list of Axes
    """
    _require_snapshots(result)
    count = min(len(result.t), MOST_PANELS if axes is None else np.size(np.asarray(axes)))
    shown = np.rint(np.linspace(0, len(result.t) - 1, count)).astype(int)
    panels, clip = new_axes(count, axes, (4, 3.2)), clip or clip_of(result.data[shown])
    for ax, index in zip(panels, shown, strict=True):
        _draw(ax, result, index, clip)
    label_once(panels)
    return panels


def animation(
    result: Snapshots, *, clip: float | None = None, ax: Axes | None = None
) -> FuncAnimation:
    """The snapshots as a film, of ten frames a second.

    Parameters
    ----------
    result : Snapshots
    clip : float, optional
    ax : Axes, optional

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Its ``save("waves.gif")`` writes a file, and its ``to_jshtml()`` plays in a notebook.
    """
    _require_snapshots(result)
    (panel,), clip = new_axes(1, ax, (7, 4)), clip or clip_of(result.data)

    def show(index: int) -> Any:
        panel.clear()
        _draw(panel, result, index, clip)

    figure: Any = panel.figure.figure
    return FuncAnimation(figure, show, len(result.t), interval=100)


def _draw(ax: Axes, result: Snapshots, index: int, clip: float) -> None:
    y = np.zeros(len(result.x)) if result.y is None else result.y
    on_line = not np.ptp(y)
    along = result.x if on_line else np.hypot(result.x - result.x[0], y - y[0])
    section(ax, result.data[index], along, result.z, clip=clip)
    if result.source is not None and on_line and len(along) > 1:
        ax.plot(result.source[0], result.source[-1], "C1*", scalex=False, scaley=False)
    ax.set(title=duration(result.t[index], 3), ylabel="Depth (m)")


def _require_snapshots(result: Any) -> None:
    if not isinstance(result, Snapshots):
        raise InputError(f"Got a {type(result).__name__}: give the result of marchops.snapshots.")
