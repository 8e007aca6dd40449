"""Whether the scale of R is plausible: the earth returns no more energy than it is sent."""

import numpy as np

from marchops.checks.probe import Probe
from marchops.core.errors import warn
from marchops.data import Survey

# Physics allows a gain of 1, and filling dead traces errs by up to a quarter. Without its factor 2,
# R has at most a half. Below the last, its multiples are a thousandth of its primaries.
TOO_STRONG, WEAK, FAR_TOO_WEAK = 1.25, 0.55, 0.03
# Total reflection has one gain at all frequencies, and far more than vertical waves have.
STEADY, VERTICAL = 0.08, 0.7


def largest_gain(survey: Survey) -> float:
    return Probe.of(survey).gain


def scale_estimate(probe: Probe) -> float:
    """The factor that gives totally reflected waves their gain of 1, or NaN if none is seen."""
    kernel, bell, gains = probe.filled, probe.stations.bell(), np.sort(probe.gains)
    gain, vertical = np.median(gains), np.abs(kernel @ bell @ bell).max() / (bell @ bell)
    total = gains[-2] - gains[1] < STEADY * gain and vertical < VERTICAL * gain
    return float(1 / gain) if total else np.nan


def warn_if_weak(survey: Survey) -> None:
    """What is weaker still, every scheme warns of."""
    if FAR_TOO_WEAK <= (gain := largest_gain(survey)) < WEAK:
        warn(about_scale(gain))


def about_scale(gain: float) -> str:
    most = 1 / max(gain, 1e-300)
    if gain > 1:
        return (
            f"R is scaled too high: its largest singular value is {gain:.3g}, and physics allows "
            f"1. Multiply it by {most:.2g} or less (scale=, --scale), and check that its "
            "factor 2 was applied only once and that it holds no wavelet or surface multiples. "
            "Recordings must first go through marchops.prepare."
        )
    if gain < FAR_TOO_WEAK:
        return (
            f"R is far too weak for any multiple to be removed: its largest singular value is "
            f"{gain:.3g}, where strong contrasts give nearly 1. Multiply it by up to {most:.2g} "
            "(scale=, --scale), and check that it is not already weighted by dt or dx."
        )
    return (
        f"R is weak: its largest singular value is {gain:.3g}, where strong contrasts give nearly "
        f"1. If it lacks its factor 2, as fdelmodc's does, give --scale 2; {most:.2g} "
        "is the most that physics allows."
    )
