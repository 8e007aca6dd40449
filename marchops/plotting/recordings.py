"""Plots of recordings, and of their preparation."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft

from marchops.core.errors import InputError
from marchops.data import Records, Survey
from marchops.data.devices import in_numpy
from marchops.plotting.canvas import POSITION, clip_of, new_axes, new_figure

DECIBELS = 60  # Of the spectra that are shown.


def layout(records: Records, *, axes: list[Axes] | None = None) -> list[Axes]:
    """Which traces are live, and where the sources and receivers are, from above and from the side.

    Parameters
    ----------
    records : Records
    axes : three Axes, optional

    Returns
    -------
    list of Axes
    """
    chart, plan, section = new_axes(3, axes, (4.4, 3.6), share=False)
    dots: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 2, "rasterized": True}
    for chosen, colour, label in ((records.live, "0.6", "Live"), (~records.live, "C3", "Dead")):
        chart.plot(
            records.receiver_x[chosen], records.source_x[chosen], color=colour, label=label, **dots
        )
    chart.set(xlabel="Receiver (m)", ylabel="Source (m)")
    for side, colour in (("receiver", "C0"), ("source", "C1")):
        x, y, z = (getattr(records, f"{side}_{name}") for name in ("x", "y", "depth"))
        plan.plot(x, y, color=colour, label=f"{side.capitalize()}s", **dots)
        section.plot(x, z, color=colour, **dots)
    plan.set(xlabel=POSITION, ylabel="Across the line (m)")
    plan.set_ylim(np.array([-1, 1]) * max(np.abs(plan.get_ylim()).max(), 10))
    section.set(xlabel=POSITION, ylabel="Depth (m)", ylim=(1.2 * max(section.get_ylim()), 0))
    for ax in (chart, plan):
        ax.legend(markerscale=4, loc="lower right", fontsize="x-small")
    return [chart, plan, section]


@in_numpy
def preparation(survey: Survey, *, figure: Figure | None = None) -> Figure:
    """A shot after each step of :func:`marchops.prepare`, and the evidence for the signature.

    Below the shots are the signature, the spectra, and the curve that chose the scale. That
    curve should have a clear minimum at 1.

    Parameters
    ----------
    survey : Survey
        From :func:`marchops.prepare`.
    figure : Figure, optional

    Returns
    -------
    Figure
    """
    if (found := getattr(survey, "preparation", None)) is None:
        raise InputError("This survey does not come from prepare, so there are no steps to show.")
    figure = new_figure(figure, (14, 8))
    upper, lower = np.ravel(np.asarray(figure.subfigures(2, 1, height_ratios=(3, 2))))
    shots, (wavelet, spectra, curve) = (
        upper.subplots(1, len(found.steps), sharey=True),
        lower.subplots(1, 3),
    )
    f, steps = fft.rfftfreq(len(survey.t), survey.dt), list(found.steps.items())
    for ax, (name, (offsets, gather)) in zip(shots, steps, strict=True):
        clip = clip_of(gather) / 2
        ax.pcolormesh(
            offsets, survey.t, gather.T, cmap="gray", vmin=-clip, vmax=clip, rasterized=True
        )
        ax.set(xlabel="Offset (m)", ylim=(survey.t[-1], 0))
        ax.set_title(name, fontsize="small")
        ax.locator_params("x", nbins=3)
        ax.tick_params("x", labelsize="x-small")
    shots[0].set_ylabel("Time (s)")
    signature = found.signature
    wavelet.plot(signature.t, signature.data)
    wavelet.set(xlabel="Time (s)", xlim=(signature.t0, min(signature.t[-1], 0.8)))
    wavelet.set_title(fill(f"Signature, from {found.signature_from}", 40), fontsize="small")
    amplitudes = {"Signature": np.abs(signature.spectrum(f))} | {
        name: np.linalg.norm(fft.rfft(gather.astype(float)), axis=0)
        for name, (_, gather) in (steps[0], steps[-1])
    }
    for name, amplitude in amplitudes.items():
        spectra.plot(f, 20 * np.log10((amplitude / amplitude.max()).clip(1e-9)), label=name)
    spectra.axvspan(*found.settings["band"], color="0.92", zorder=0, label="Band")
    spectra.set(xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", ylim=(-DECIBELS, 3))
    spectra.set_xlim(0, min(f[-1], 1.6 * found.settings["band"][1]))
    spectra.legend(loc="lower left", fontsize="x-small")
    curve.plot(found.scales, found.norms)
    curve.axvline(1, color="0.6", linestyle=":")
    if np.any(survey.depth):
        curve.set(xlabel="Factor on the geophones' gain", ylabel="Misfit")
    else:
        curve.set(xlabel="Factor on the scale", ylabel="What is left")
    return figure
