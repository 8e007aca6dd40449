"""Plots of shots and wavefields."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from marchops.data import Primaries, Survey, Wavefields
from marchops.data.devices import in_numpy
from marchops.data.spectrum import live_gathers
from marchops.plotting.canvas import LABELS, clip_of, label_once, literal, new_axes, section

Times = tuple[float, float] | None


@in_numpy
def shot(
    survey: Survey, source: int | None = None, *, clip: float | None = None, ax: Axes | None = None
) -> Axes:
    """One shot record; by default the live one nearest to the middle.

    Of an area, this plot and the others show the row of stations through the shot or focal point.

    Parameters
    ----------
    survey : Survey
    source : int, optional
        A station's index.
    clip : float, optional
        The amplitude at which the grey scale ends.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (4, 5))
    if source is None:
        source = central_shot(survey)
    row, x = survey.stations.transect(source)
    section(ax, live_gathers(survey, np.array([source]))[0, row], x, survey.t, clip=clip)
    where = f"{survey.source_x[source]:g} m" if survey.y is None else survey.stations.name(source)
    ax.set(ylabel="Time (s)", title=f"Shot at {where}")
    return ax


def primaries(
    result: Primaries, shot: int = 0, *, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """One of the processed shots before and after multiple elimination, and the difference.

    Parameters
    ----------
    result : Primaries
    shot : int
        An index into those shots.
    axes : sequence of Axes, optional

    Returns
    -------
    list of Axes
    """
    axes = new_axes(3, axes, (3.3, 4.6))
    before, after = result.recorded[shot], result.data[shot]
    shown = {"Recorded": before, "Primaries": after, "Difference": before - after}
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        section(ax, values, result.x, result.t, clip=0.3 * clip_of(before))
        ax.set_title(title)
    axes[0].set_ylabel("Time (s)")
    return axes


@in_numpy
def gather(
    fields: Wavefields,
    name: str = "g_minus",
    focal: int | None = None,
    *,
    times: Times = None,
    clip: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One field for one focal point, with the window's edge dashed.

    Parameters
    ----------
    fields : Wavefields
    name : {"g_minus", "g_plus", "f1_minus", "f1_plus"}
    focal : int, optional
        An index; the middle one by default.
    times : (float, float), optional
        In seconds.
    clip : float, optional
        The amplitude at which the grey scale ends.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (4, 5))
    focal, traces, t = cut(fields, name, focal, times)
    row, x = fields.stations.transect(above(fields, focal))
    section(ax, traces[row], x, t, clip=clip)
    limits = ax.get_ylim()
    tilts = fields.settings.get("tilts")
    for sign in (1,) if tilts else (1, -1):  # A tilted wave's window is not even.
        edge = sign * fields.window_edge[focal, row]
        across = (x, edge) if len(x) > 1 else (ax.get_xlim(), np.repeat(edge, 2))
        ax.plot(*across, "--", color="tab:orange", linewidth=1, scalex=len(x) > 1)
    axis = "x = " if fields.y is None else ""  # Or the position would pass for a depth.
    where = f"{tilts[focal] * 1e3:g} s/km" if tilts else axis + fields.points.name(focal)
    title = f"{LABELS[name]} at {where}"
    ax.set(ylim=limits, ylabel="Time (s)", title=title)
    return ax


@in_numpy
def panels(
    results: Mapping[str, Wavefields],
    name: str = "g_minus",
    focal: int | None = None,
    *,
    times: Times = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """The same gather of several results side by side, all on the grey scale of the last.

    Parameters
    ----------
    results : dict of Wavefields, by label
    name, focal, times
        As in :func:`gather`.
    axes : sequence of Axes, optional

    Returns
    -------
    list of Axes
    """
    axes = new_axes(len(results), axes, (3.3, 4.6))
    point, values, _ = cut(last := [*results.values()][-1], name, focal, times)
    clip = clip_of(values[last.stations.transect(above(last, point))[0]])
    for ax, (label, fields) in zip(axes, results.items(), strict=True):
        gather(fields, name, focal, times=times, clip=clip, ax=ax)
        ax.set_title(f"{literal(label)}: {LABELS[name]}")
    label_once(axes)
    return axes


@in_numpy
def traces(
    results: Mapping[str, Wavefields],
    name: str = "g_minus",
    focal: int | None = None,
    receiver: int | None = None,
    *,
    times: Times = None,
    ax: Axes | None = None,
) -> Axes:
    """One trace of each result, unscaled; by default the one above the middle focal point.

    Parameters
    ----------
    results : dict of Wavefields, by label
    name, focal, times
        As in :func:`gather`.
    receiver : int, optional
        An index.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    (ax,) = new_axes(1, ax, (9, 3))
    lines = []
    for fields in results.values():
        point, values, t = cut(fields, name, focal, times)
        lines += ax.plot(
            t, values[above(fields, point) if receiver is None else receiver], linewidth=1.2
        )
    ax.legend(lines, map(literal, results), loc="upper right")
    ax.set(
        xlabel="Time (s)",
        ylabel=LABELS[name] + ("", " (1/m)", " (1/m²)")[fields.stations.ndim],
        xlim=(t[0], t[-1]),
    )
    return ax


def central_shot(survey: Survey) -> int:
    distances = survey.stations.distances([survey.stations.middle])[0]
    return int(np.where(survey.live_sources, distances.round(3), np.inf).argmin())


def above(fields: Wavefields, focal: int) -> int:
    """The station that is nearest to a focal point."""
    return int(
        np.linalg.norm(fields.stations.points - fields.points.points[focal], axis=1).argmin()
    )


def cut(
    fields: Wavefields, name: str, focal: int | None, times: Times
) -> tuple[int, np.ndarray, np.ndarray]:
    focal = fields.points.middle if focal is None else focal
    reach = 1.1 * fields.window_edge[focal].max() + 4 / fields.band.f[-1]
    start, stop = times or ((0, np.inf) if name.startswith("g") else (-reach, reach))
    shown = (fields.t >= start) & (fields.t <= stop)
    return focal, fields.gathers(name, focal)[:, shown], fields.t[shown]
