"""A virtual source's waves: as a gather, and as snapshots in panels or in a film."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes

from marchops.core.errors import InputError
from marchops.core.text import duration
from marchops.data import Snapshots, VirtualResponse
from marchops.geometry import spacing
from marchops.plotting.canvas import clip_of, label_once, new_axes, section

MOST_PANELS = 4


def virtual_shot(
    response: VirtualResponse, source: int = 0, *, clip: float | None = None, ax: Axes | None = None
) -> Axes:
    """What a row of virtual receivers, or those of a well, record of one source from t = 0 on.

    Parameters
    ----------
    response : VirtualResponse
    source : int
        Its index.
    clip : float, optional
        The amplitude that saturates.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not isinstance(response, VirtualResponse):
        raise InputError(f"Got a {type(response).__name__}: give the result of homogeneous_green.")
    if source not in range(len(response.data)):
        raise InputError(f"source is {source!r}: give an index below {len(response.data)}.")
    axis, later = np.ptp(response.receivers, axis=0).argmax(), response.t >= 0
    _require_even("The receivers", along := response.receivers[:, axis])
    (ax,) = new_axes(1, ax, (6, 4.5))
    section(ax, response.data[source][:, later], along, response.t[later], clip=clip)
    if axis == response.receivers.shape[1] - 1:
        ax.set_xlabel("Depth (m)")
    ax.set_ylabel("Time (s)")
    return ax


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
    _require_even("A snapshot's positions and depths", along, result.z)
    section(ax, result.data[index], along, result.z, clip=clip)
    if result.source is not None and on_line and len(along) > 1:
        ax.plot(result.source[0], result.source[-1], "C1*", scalex=False, scaley=False)
    ax.set(title=duration(result.t[index], 3), ylabel="Depth (m)")


def _require_even(name: str, *axes: np.ndarray) -> None:
    if any(len(each) > 1 and np.isnan(spacing(each)) for each in axes):
        raise InputError(f"{name} are not evenly spaced, as this plot needs: plot its data itself.")


def _require_snapshots(result: Any) -> None:
    if not isinstance(result, Snapshots):
        raise InputError(f"Got a {type(result).__name__}: give the result of marchops.snapshots.")
