"""A target's section, and how it has changed between two surveys."""

from copy import copy
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from marchops.core.errors import InputError
from marchops.data import Survey, TimeShifts
from marchops.data.devices import in_numpy
from marchops.data.spectrum import live_gathers
from marchops.geometry import Area
from marchops.plotting.canvas import POSITION, new_axes, new_figure, plan, section
from marchops.surface.horizon import at_zero_offset, checked_horizon

AROUND = 1.5  # Times the target's thickness, that a section shows above and below it.
SHIFT, NRMS = "Time shift (ms)", "NRMS (%)"


@in_numpy
def zero_offset(
    survey: Survey, *horizons: ArrayLike, clip: float | None = None, ax: Axes | None = None
) -> Axes:
    """The traces at zero offset, along a line or through the middle of an area.

    Parameters
    ----------
    survey : Survey
    *horizons : float or array
        Two-way times to draw, as :func:`marchops.isolate` takes them.
    clip : float, optional
        The amplitude that saturates.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not isinstance(survey, Survey):
        raise InputError(f"Got a {type(survey).__name__}: give a Survey, such as isolate returns.")
    times = [at_zero_offset(checked_horizon(each, survey)) for each in horizons]
    (ax,) = new_axes(1, ax, (7, 4.5))
    row, x = survey.stations.transect(survey.stations.middle)
    traces = np.array([live_gathers(survey, each, each)[0, 0] for each in row[:, None]])
    section(ax, traces, x, survey.t, clip=clip or 0.7 * float(np.abs(traces).max()))
    for horizon in times:
        if len(x) == 1:
            ax.axhline(horizon[0], color="C1", linestyle="--", linewidth=1)
        else:
            ax.plot(x, horizon[row], "C1--", linewidth=1)
    ax.set_ylabel("Time (s)")
    return ax


@in_numpy
def time_lapse(
    shifts: TimeShifts, base: Survey, monitor: Survey, *, figure: Figure | None = None
) -> Figure:
    """Both targets at zero offset, over the time shifts, the changes of amplitude and the NRMS.

    Under a line, the band around the shifts is twice their error. An area gets maps.

    Parameters
    ----------
    shifts : TimeShifts
    base, monitor : Survey
        Those that were compared.
    figure : Figure, optional

    Returns
    -------
    Figure
    """
    if not isinstance(shifts, TimeShifts):
        raise InputError(f"Got a {type(shifts).__name__}: give the result of time_shifts first.")
    are_surveys = isinstance(base, Survey) and isinstance(monitor, Survey)
    if not are_surveys or len(base.x) != len(shifts.x):
        raise InputError("These shifts are of other surveys: give the two that time_shifts took.")
    if base.frame and monitor.frame:  # Each line's x may start at its own end.
        x, monitor = base.frame.along(monitor.frame.on_map(monitor.x)), copy(monitor)
        monitor.x = x
    figure = new_figure(figure, (13, 9))
    grid = figure.add_gridspec(2, 1)
    upper, lower = (figure.add_subfigure(grid[row]) for row in (0, 1))
    margin = AROUND * float(np.max(shifts.below - shifts.above))
    limits = min(shifts.below.max() + margin, base.t[-1]), max(shifts.above.min() - margin, 0)
    first, second = upper.subplots(1, 2, sharey=base.stations.ndim > 0)
    zero_offset(base, shifts.above, shifts.below, ax=first).set(title="Base", ylim=limits)
    zero_offset(monitor, ax=second).set(title="Monitor", ylim=limits, ylabel="")
    if base.stations.ndim:
        second.set_xlim(first.get_xlim())
    if isinstance(stations := base.stations, Area):
        _maps(shifts, stations, lower.subplots(1, 4))
    else:
        _curves(shifts, *lower.subplots(1, 3))
    return figure


def _curves(shifts: TimeShifts, time: Axes, amplitude: Axes, nrms: Axes) -> None:
    x, ms, band = shifts.x, 1e3 * shifts.data, 2e3 * shifts.error
    style: Any = {"marker": "o"} if len(x) == 1 else {}
    time.fill_between(x, ms - band, ms + band, color="C0", alpha=0.3)
    time.plot(x, ms, "C0", label="Across the target", **style)
    time.plot(x, 1e3 * shifts.overburden, color="0.6", label="Above it", **style)
    amplitude.plot(x, 100 * shifts.amplitude_above, label="Upper reflection", **style)
    amplitude.plot(x, 100 * shifts.amplitude_below, label="Lower reflection", **style)
    nrms.plot(x, 100 * shifts.nrms, **style)
    for ax, label in ((time, SHIFT), (amplitude, "Change of amplitude (%)"), (nrms, NRMS)):
        ax.set(xlabel=POSITION, ylabel=label)
        ax.axhline(0, color="0.85", zorder=0)
    time.legend(fontsize="small")
    amplitude.legend(fontsize="small")


def _maps(shifts: TimeShifts, stations: Area, axes: np.ndarray) -> None:
    maps = {
        SHIFT: 1e3 * shifts.data,
        "Its error (ms)": 1e3 * shifts.error,
        "Lower amplitude's change (%)": 100 * shifts.amplitude_below,
        NRMS: 100 * shifts.nrms,
    }
    for ax, (title, values), signed in zip(axes, maps.items(), (True, False) * 2, strict=True):
        most = float(np.nanmax(np.abs(values))) or 1.0
        style: Any = {
            "cmap": "RdBu_r" if signed else "viridis",
            "vmin": -most * signed,
            "vmax": most,
        }
        drawn = plan(ax, stations.on_grid(values), *stations.axes, **style)
        ax.figure.colorbar(drawn, ax=ax, location="bottom", label=title)
