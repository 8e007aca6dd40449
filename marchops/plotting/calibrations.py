"""What a calibration found, and how sure it is."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marchops.core.errors import InputError
from marchops.data import Calibration
from marchops.plotting.canvas import POSITION, new_figure


def calibration(fit: Calibration, *, figure: Figure | None = None) -> Figure:
    """The wavelet and the probability of each scale; and any drift of the source, and well tie.

    Parameters
    ----------
    fit : Calibration
    figure : Figure, optional

    Returns
    -------
    Figure
    """
    if not isinstance(fit, Calibration):
        raise InputError(f"Got a {type(fit).__name__}: give the result of calibrate.")
    row = ["wavelet", "scale", *["drift"] * (fit.drift is not None)]
    rows = [row, *[["tie"] * len(row)] * (fit.tie is not None)]
    figure = new_figure(figure, (11, 3.2 * len(rows)))
    axes = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    figure.suptitle(textwrap.fill(fit.certainty, 120))
    wavelet(fit, axes["wavelet"])
    scale(fit, axes["scale"])
    if fit.drift is not None:
        axes["drift"].plot(fit.x, fit.drift)
        axes["drift"].set(title="The source's strength", xlabel=POSITION, ylabel="Relative")
        axes["drift"].set_ylim(0, 1.3 * fit.drift.max())
    if tie := fit.tie:
        axes["tie"].plot(tie.t, tie.recorded, "k", linewidth=1, label="Data")
        axes["tie"].plot(tie.t, tie.synthetic, "C3", linewidth=1, label="Well")
        title = f"The tie at x = {tie.x:.8g}, with a correlation of {tie.correlation:.2f}"
        axes["tie"].set(title=title, xlabel="Time (s)", yticks=[], xlim=tie.t[[0, -1]])
        axes["tie"].legend(loc="upper right")
    return figure


def wavelet(fit: Calibration, ax: Axes) -> None:
    ax.plot(fit.f, fit.wavelet)
    ax.set(title="The wavelet", xlabel="Frequency (Hz)", ylabel="Amplitude")
    ax.set_ylim(0, 1.1 * fit.wavelet.max())


def scale(fit: Calibration, ax: Axes) -> None:
    ax.set(title="How probable each scale is", xlabel="Factor on the scale that was chosen")
    ax.set(ylim=(0, 1.1), yticks=[])
    ax.axvline(1, color="C1", linestyle="--", linewidth=1)
    if fit.scales is not None:
        ax.plot(fit.scales, fit.probability)
        ax.fill_between(fit.scales, fit.probability, alpha=0.2)
        likely = fit.scales[fit.probability > 0.001]
        ax.set_xlim(min(0.9, np.min(likely)), max(1.1, np.max(likely)))
