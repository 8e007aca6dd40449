"""Plots of models and images."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_choice
from marchops.data import AngleGathers, Image, Model, Survey
from marchops.plotting.canvas import clip_of, label_once, literal, new_axes, section

QUANTITIES = {"velocity": "Velocity (m/s)", "density": "Density (kg/m³)"}
Depths = tuple[float, float] | None


def model(
    model: Model,
    survey: Survey | None = None,
    depth: ArrayLike | None = None,
    *,
    quantity: str = "velocity",
    ax: Axes | None = None,
) -> Axes:
    """A model, with the barcode of a survey's live sources above it and a focal level dashed.

    Parameters
    ----------
    model : Model
    survey : Survey, optional
    depth : float or array, optional
        Of the focal level in metres, or of a horizon below each of the survey's stations.
    quantity : {"velocity", "density"}
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model = model if survey is None else model.along(survey)
    values = getattr(model, require_choice("quantity", quantity, QUANTITIES))
    if values is None:
        raise InputError("This model has no density: plot its velocity.")
    (ax,) = new_axes(1, ax, (7, 3.6))
    drawn = section(ax, _middle(values), model.x, model.z, cmap="viridis")
    if drawn is None:  # A log is a curve.
        ax.set_xlabel(QUANTITIES[quantity])
    else:
        ax.figure.colorbar(drawn, ax=ax, label=QUANTITIES[quantity])
    ax.set_ylabel("Depth (m)")
    dashes: Any = {"color": "white" if drawn else "C1", "linestyle": "--"}
    if depth is not None and np.ndim(depth):
        if survey is None or np.shape(depth) != survey.x.shape or survey.y is not None:
            raise InputError(
                "To draw a horizon, give a line's survey and a depth for each station."
            )
        ax.plot(survey.x, np.asarray(depth), **dashes)
    elif depth is not None:
        ax.axhline(np.asarray(depth, float).item(), **dashes)
    if survey is not None and survey.y is None and drawn:
        height = 0.08 * np.ptp(model.z)
        live = survey.source_x[survey.live_sources]
        ax.bar(live, height, survey.dx, bottom=model.z[0] - 1.2 * height, color="black")
        ax.set(xlim=(model.x[0], model.x[-1]), ylim=(model.z[-1], model.z[0] - 1.2 * height))
    return ax


def image(
    image: Image, *, depths: Depths = None, clip: float | None = None, ax: Axes | None = None
) -> Axes:
    """A depth image, or the slice along x through the middle of a 3-D one.

    Parameters
    ----------
    image : Image
    depths : (float, float), optional
        In metres.
    clip : float, optional
        The amplitude at which the grey scale ends.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (7, 3.4))
    top, bottom = depths or (-np.inf, np.inf)
    shown = (image.z >= top) & (image.z <= bottom)
    if not shown.any():
        raise InputError(f"depths are {depths}: give some of {image.z[0]:g} to {image.z[-1]:g} m.")
    section(
        ax,
        _middle(image.data)[:, shown],
        image.x,
        image.z[shown],
        clip=clip,
        interpolation="bicubic",
    )
    ax.set_ylabel("Depth (m)")
    return ax


def images(
    results: Mapping[str, Image], *, depths: Depths = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Images side by side, each on its own scale; by default over the depths that all share.

    Parameters
    ----------
    results : dict of Image, by label
    depths : (float, float), optional
        In metres.
    axes : sequence of Axes, optional

    Returns
    -------
    list of Axes
    """
    axes = new_axes(len(results), axes, (4, 3.4))
    depths = depths or (
        max(i.z[0] for i in results.values()),
        min(i.z[-1] for i in results.values()),
    )
    for ax, (label, each) in zip(axes, results.items(), strict=True):
        image(each, depths=depths, ax=ax).set_title(literal(label))
    label_once(axes)
    return axes


def angle_gathers(
    gathers: AngleGathers,
    x: ArrayLike | None = None,
    *,
    clip: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Angle gathers side by side, on one scale.

    Parameters
    ----------
    gathers : AngleGathers
    x : float or array, optional
        Their positions, in metres. The default is five along the middle half of the line.
    clip : float, optional
        The reflection coefficient at which the grey scale ends.
    axes : sequence of Axes, optional

    Returns
    -------
    list of Axes
    """
    line = gathers.x
    wanted = np.quantile(line, np.linspace(0.25, 0.75, 5)) if x is None else np.atleast_1d(x)
    if not np.all((wanted >= line.min()) & (wanted <= line.max())):
        raise InputError(f"x is {x!r}: give positions from {line.min():g} to {line.max():g} m.")
    chosen = np.abs(line - wanted[:, None]).argmin(axis=1)
    axes, clip = new_axes(len(chosen), axes, (1.9, 4)), clip or clip_of(gathers.data[chosen])
    for ax, index in zip(axes, chosen, strict=True):
        drawn = section(ax, gathers.data[index], gathers.angles, gathers.z, clip=clip)
        ax.set(title=f"{line[index]:.8g} m", xlabel="Angle (°)", ylabel="Depth (m)")
    label_once(axes)
    if drawn:
        axes[-1].figure.colorbar(drawn, ax=axes, label="Reflection coefficient")
    return axes


def _middle(values: np.ndarray) -> np.ndarray:
    return values if values.ndim == 2 else values[:, values.shape[1] // 2]
