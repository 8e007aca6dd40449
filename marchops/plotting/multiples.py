"""The figure by which a removal of multiples is judged."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft

from marchops.core.errors import InputError
from marchops.data import Demultipled, Records
from marchops.data.devices import in_numpy
from marchops.data.records import by_offset
from marchops.plotting import calibrations
from marchops.plotting.canvas import POSITION, new_figure, section

TITLES = "Before", "After", "Removed"
TRACES: dict[Any, tuple[str, str]] = {
    "stack": ("trace", "stack"),
    "gather": ("gather", "nearest trace"),
}
CLIP_PERCENTILE = 99.0  # Of the multiples, so that they show, and strong primaries saturate.
LAGS = 0.4  # Of the records' length, that the autocorrelations show.


@in_numpy
def demultiple(
    result: Demultipled, shot: float | None = None, *, figure: Figure | None = None
) -> Figure:
    """A shot and the section of the nearest offsets before and after, and what was removed.

    Under the sections are their autocorrelations, in which repeating events show as bands. On the
    right is what the calibration found. The traces are gained by their time, and each row has one
    scale.

    Parameters
    ----------
    result : Demultipled
    shot : float, optional
        The x of the shot, in metres. The default is the live one in the middle.
    figure : Figure, optional

    Returns
    -------
    Figure
    """
    if not isinstance(result, Demultipled):
        raise InputError(f"Got a {type(result).__name__}: give the result of demultiple.")
    figure = new_figure(figure, (15, 11))
    axes = figure.subplots(3, 4, height_ratios=(3, 3, 1.6))
    t, (gather, offsets, x), (near, places) = result.recorded.t, *_traces(result, shot)
    gathers, sections = (_panels(result, each) * t / t[-1] for each in (gather, near))
    layout = getattr(result.recorded, "layout", None)
    one, all_near = TRACES.get(layout, ("shot", "nearest offsets"))
    _row(axes[0], gathers, offsets, t, f"{one} at {x:.8g} m", "Offset (m)", "Time (s)")
    _row(axes[1], sections, places, t, all_near, POSITION, "Time (s)")
    lags = t[: max(int(LAGS * len(t)), 2)]
    spectra = fft.rfft(sections / (np.abs(sections).max() or 1), 2 * len(t))
    correlations = fft.irfft(np.abs(spectra) ** 2)[..., : len(lags)]
    correlations /= correlations[0, :, :1].clip(1e-30)
    _row(axes[2], correlations, places, lags, "autocorrelation", POSITION, "Lag (s)", clip=0.3)
    if result.horizon is not None and getattr(result.recorded, "y", None) is None:
        inside = (result.x >= places.min()) & (result.x <= places.max())
        axes[1, 0].plot(result.x[inside], result.horizon[inside], "C1--", linewidth=1)
    _findings(result, *axes[:, 3])
    return figure


def _traces(result: Demultipled, shot: float | None) -> tuple[tuple, tuple]:
    """The index of a shot's traces with their offsets and its x; and that of the nearest traces."""
    data = result.recorded
    if isinstance(data, Records) and data.layout == "gather":
        own = by_offset(data, np.ones(len(data.live), bool))
        near = own[data.live[own]][np.abs(data.offset[own][data.live[own]]).argmin(), None]
        return (own, data.offset[own], data.x[0]), (near, data.x)
    if isinstance(data, Records):
        distances = np.where(data.live, np.abs(data.offset), np.inf)
        order = np.lexsort((distances, data.shot))
        near = order[np.unique(data.shot[order], return_index=True)[1]]
        chosen = _nearest(data.shots, data.live[near], shot)
        own = by_offset(data, data.shot == chosen)
        return (own, data.offset[own], data.shots[chosen]), (near, data.shots)
    row, along = data.stations.transect(data.stations.middle)
    live = data.live_traces[np.ix_(row, row)]
    chosen = _nearest(along, live.any(axis=1), shot)
    near = np.where(live, np.abs(along[:, None] - along), np.inf).argmin(axis=1)
    return ((row[chosen], row), along - along[chosen], along[chosen]), ((row, row[near]), along)


def _nearest(places: np.ndarray, live: np.ndarray, wanted: float | None) -> int:
    wanted = places.mean() if wanted is None else wanted
    return int(np.where(live, np.abs(places - wanted), np.inf).argmin())


def _panels(result: Demultipled, traces: Any) -> np.ndarray:
    data = result.recorded
    live = (data.live if isinstance(data, Records) else data.live_traces)[traces][:, None]
    after, removed = (np.where(live, each[traces], 0) for each in (result.data, result.multiples))
    return np.array([after + removed, after, removed])


def _row(
    axes: Any, panels: np.ndarray, x: np.ndarray, t: np.ndarray, *labels: str, clip: float = 0
) -> None:
    """The ``labels`` are of the panels and of their two axes."""
    usual = [np.percentile(np.abs(each), CLIP_PERCENTILE) for each in panels]
    clip = clip or max(1.5 * usual[2], 0.2 * usual[0]) or 1
    for ax, title, panel in zip(axes, TITLES, panels, strict=False):
        section(ax, panel, x, t, clip=clip)
        ax.set(
            title=f"{title}: {labels[0]}", xlabel=labels[1] if len(x) > 1 else "Amplitude, gained"
        )
    axes[0].set_ylabel(labels[2])


def _findings(result: Demultipled, spectrum: Axes, scale: Axes, words: Axes) -> None:
    calibrations.wavelet(result.calibration, spectrum)
    calibrations.scale(result.calibration, scale)
    words.text(0, 1, _in_words(result), va="top", linespacing=1.3, fontsize="small")
    words.set_axis_off()


def _in_words(result: Demultipled) -> str:
    quality, settings = np.median(result.settings["quality"]), result.settings
    sentences = [
        f"Removed: {result.removed}.",
        result.calibration.certainty,
        "No losses were found." if np.isinf(quality) else f"Q is {quality:.0f}.",
        f"The window offset is {settings['window_offset']:.2g} s.",
    ]
    if "processed" in settings:
        sentences.append(
            f"Taken as {'processed' if settings['processed'] else 'raw'} records of "
            f"{settings['spreading']} sources, in {settings['water_velocity']:.0f} m/s."
        )
    return textwrap.fill(" ".join(sentences), 44)
