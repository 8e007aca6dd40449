"""Plots of areal surveys and of their results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from marchops.core.errors import InputError
from marchops.data import DirectArrival, Image, Model, Survey, Wavefields
from marchops.data.devices import in_numpy
from marchops.data.spectrum import live_gathers
from marchops.plotting.canvas import clip_of, new_axes, plan, section
from marchops.plotting.gathers import above, central_shot, cut


def stations(
    survey: Survey, direct: DirectArrival | None = None, *, ax: Axes | None = None
) -> Axes:
    """A map of the stations, with their live sources and dead receivers.

    Parameters
    ----------
    survey : Survey
    direct : DirectArrival, optional
        Its focal points are drawn too.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (6.8, 4.6))
    points, size = survey.stations.points, min(6.0, 150 / max(survey.stations.shape))
    groups: dict[str, Any] = {
        "Live source": (points[survey.live_sources], {"marker": "o", "color": "C0"}),
        "Dead source": (points[~survey.live_sources], {"marker": "o", "color": "0.85"}),
        "Dead receiver": (points[~survey.live_receivers], {"marker": "x", "color": "C3"}),
    }
    if direct is not None:
        groups["Focal point"] = direct.points.points, {"marker": "+", "color": "black"}
    for label, (chosen, style) in groups.items():
        if len(chosen):
            x, y = np.pad(chosen, ((0, 0), (0, 2 - chosen.shape[1]))).T
            ax.plot(x, y, linestyle="", markersize=size, label=label, **style)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="auto" if survey.y is None else "equal")
    ax.locator_params("x", nbins=4)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return ax


@in_numpy
def slices(
    item: Survey | Wavefields | Image | Model,
    index: int | None = None,
    name: str = "g_minus",
    *,
    level: float | None = None,
    clip: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Two vertical slices and a flat one through an areal gather, image or model.

    x and y run along the grid. Dotted lines show where the other slices cut.

    Parameters
    ----------
    item : Survey, Wavefields, Image or Model
    index : int, optional
        The shot or the focal point, which the slices pass through; the middle one by default.
    name : {"g_minus", "g_plus", "f1_minus", "f1_plus"}
        Of wavefields.
    level : float, optional
        The time or the depth of the flat slice. The default is that of the largest amplitudes.
    clip : float, optional
        The amplitude at which the grey scale ends.
    axes : three Axes, optional

    Returns
    -------
    list of Axes
    """
    if getattr(item, "y", None) is None:
        raise InputError("Slices are of an area, and this has no y: use shot, gather or image.")
    cube, (x, y, z), (i, j) = _cube(item, index, name)
    unit, label = ("m", "Depth") if isinstance(item, Image | Model) else ("s", "Time")
    if level is not None and not z[0] <= level <= z[-1]:
        raise InputError(f"level is {level:g}: give {z[0]:g} to {z[-1]:g} {unit}.")
    k = np.abs(cube).sum(axis=(0, 1)).argmax() if level is None else np.abs(z - level).argmin()
    style: dict[str, Any] = {"clip": clip or clip_of(np.concatenate([cube[i], cube[:, j]]))}
    if isinstance(item, Model):
        style = {"cmap": "viridis", "vmin": cube.min(), "vmax": cube.max()}
    along, across, flat = axes = new_axes(3, axes, (4.4, 4.2), share=False)
    section(along, cube[:, j], x, z, **style)
    section(across, cube[i], y, z, **style)
    if "clip" in style and not clip:  # Along a reflector, all of it would be white.
        style["clip"] = max(style["clip"], float(np.abs(cube[..., k]).max()))
    drawn = plan(flat, cube[..., k], x, y, **style)
    along.set(xlabel="x (m)", ylabel=f"{label} ({unit})", title=f"y = {round(y[j], 2):.8g} m")
    across.set(xlabel="y (m)", title=f"x = {round(x[i], 2):.8g} m")
    flat.set_title(f"{label} {z[k]:.4g} {unit}")
    for ax, upright, lying in ((along, x[i], z[k]), (across, y[j], z[k]), (flat, x[i], y[j])):
        ax.axvline(upright, color="tab:orange", linestyle=":", linewidth=1)
        ax.axhline(lying, color="tab:orange", linestyle=":", linewidth=1)
        ax.locator_params("x", nbins=4)
    if isinstance(item, Model):
        flat.figure.colorbar(drawn, ax=flat, label="Velocity (m/s)")
    return axes


def _cube(item: Any, index: int | None, name: str) -> tuple[np.ndarray, list[np.ndarray], Any]:
    """(x, y, z) values, those axes, and the place that the slices pass through."""
    if isinstance(item, Image | Model):
        cube = item.data if isinstance(item, Image) else item.velocity
        return cube, [item.x, np.asarray(item.y), item.z], np.array(cube.shape[:2]) // 2
    area: Any = item.stations
    if isinstance(item, Survey):
        station = central_shot(item) if index is None else index
        traces, t = live_gathers(item, np.array([station]))[0], item.t
    else:
        focal, traces, t = cut(item, name, index, None)
        station = above(item, focal)
    return area.on_grid(traces), [*area.axes, t], area.index[station]
