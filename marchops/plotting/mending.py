"""The figure of what conditioning did."""

from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marchops.core.errors import InputError
from marchops.data import Edit, Records, Survey
from marchops.data.devices import in_numpy
from marchops.plotting.canvas import new_figure
from marchops.preparation.conditioning.table import Table

VALUES = {"gains": "Gain that was divided out", "statics": "Delay that was taken out (s)"}
FEW_TRACES = 50  # Up to this many are marked one by one, and more are shaded.
CROSSES: dict[str, Any] = {"marker": "x", "zorder": 3}
SHADING: dict[str, Any] = {"marker": ".", "s": 12, "lw": 0, "alpha": 0.5, "rasterized": True}


@in_numpy
def edits(data: Records | Survey, *, figure: Figure | None = None) -> Figure:
    """A chart of the shots, receivers and traces that :func:`marchops.condition` changed.

    Beside it are the gains and the statics. They should scatter like noise: a trend along the
    line is likelier the earth's, and then that part is better switched off.

    Parameters
    ----------
    data : Records or Survey
        From :func:`marchops.condition`. A survey from :func:`marchops.prepare` no longer has the
        recorded traces, so its chart shows only whole shots and receivers.
    figure : Figure, optional

    Returns
    -------
    Figure
    """
    if getattr(data, "edits", None) is None:
        raise InputError("These data were not conditioned: give the result of condition.")
    figure = new_figure(figure, (11, 6))
    axes = figure.subplot_mosaic([["chart", "gains"], ["chart", "statics"]], width_ratios=(3, 2))
    shots, receivers, labels = _traces(data)
    chart = axes["chart"]
    chart.update_datalim(np.column_stack([shots, receivers]))
    for number, edit in enumerate(data.edits or ()):
        label = shorten(str(edit), 80, placeholder=" …")
        style: dict[str, Any] = {"color": f"C{number}", "label": label}
        if edit.part in VALUES:
            axes[edit.part].plot(_places(edit), edit.values, ".", **style)
        elif edit.on != "trace":
            _mark_stations(chart, edit, style)
        else:
            # A fault of most traces would hide all the others.
            rows = np.array(edit.indices if len(edit.indices) < len(shots) / 2 else (), int)
            marks = CROSSES if len(rows) <= FEW_TRACES else SHADING
            chart.scatter(shots[rows], receivers[rows], **marks | style)
    chart.autoscale_view()
    chart.set(xlabel=labels[0], ylabel=labels[1])
    axes["statics"].sharex(axes["gains"])
    axes["gains"].update_datalim(np.column_stack([shots, np.ones(len(shots))]))
    for part, label in VALUES.items():
        axes[part].axhline(part == "gains", color="0.7", zorder=0)
        axes[part].set(xlabel="Shot or receiver (m, or its index on an area)", title=label)
    if data.edits:
        figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    else:
        chart.set_title(repr(data.edits))
    return figure


def _traces(data: Records | Survey) -> tuple[np.ndarray, np.ndarray, tuple[str, str]]:
    """Where the shot and the receiver of each trace are drawn, and what the axes are called."""
    if isinstance(data, Records):
        table = Table.layout(data)
        name = "Offset of the channel (m)" if table.kind == "towed" else "Receiver (m)"
        return data.source_x, table.receivers.places[table.receivers.of], ("Shot (m)", name)
    if data.preparation:
        return np.zeros(0), np.zeros(0), ("Shot (m)", "Receiver, or a channel's offset (m)")
    places, unit = (data.x, "m") if data.y is None else (np.arange(len(data.x)), "index")
    labels = f"Shot ({unit})", f"Receiver ({unit})"
    return np.repeat(places, len(places)), np.tile(places, len(places)), labels


def _places(edit: Edit) -> np.ndarray:
    return np.array(edit.places or edit.indices)


def _mark_stations(chart: Axes, edit: Edit, style: dict[str, Any]) -> None:
    line = chart.axvline if edit.on == "shot" else chart.axhline
    for place in _places(edit):
        line(place, **style)
        style = style | {"label": None}
