"""Whether the scale of R is plausible: the earth returns no more energy than it is sent."""

from functools import partial

import numpy as np

from marchops.data import Survey
from marchops.data.compressed import Compressed
from marchops.data.infill import first_guess
from marchops.data.spectrum import usable_band
from marchops.errors import warn
from marchops.geometry import Layout, Periodic
from marchops.kernels.blocks import collect, gathers_of
from marchops.solvers.scale import largest_singular_values

MOST_STATIONS = 1100  # In the middle. They hold the widest dips, and bound the work.
SHOTS_AT_ONCE = 64
FREQUENCIES = 7  # Whose median gain is taken.
# Physics allows a gain of 1, and filling dead traces errs by up to a quarter. Without its factor 2,
# R has at most a half. Below the last, its multiples are a thousandth of its primaries.
TOO_STRONG, WEAK, FAR_TOO_WEAK = 1.25, 0.55, 0.03
# Total reflection has one gain at all frequencies, and far more than vertical waves have.
STEADY, VERTICAL = 0.08, 0.7


def largest_gain(survey: Survey) -> float:
    return float(np.median(largest_singular_values(_kernel(survey)[0])))


def scale_estimate(survey: Survey) -> float:
    """The factor that gives totally reflected waves their gain of 1, or NaN if none is seen."""
    kernel, stations = _kernel(survey)
    bell = stations.bell()
    gains = np.sort(largest_singular_values(kernel))
    gain, vertical = np.median(gains), np.abs(kernel @ bell @ bell).max() / (bell @ bell)
    total = gains[-2] - gains[1] < STEADY * gain and vertical < VERTICAL * gain
    return float(1 / gain) if total else np.nan


def warn_of_scale(survey: Survey, surface_multiples: bool = False) -> None:
    """Surface multiples raise the gain beyond 1."""
    gain = largest_gain(survey)
    if gain < FAR_TOO_WEAK or (gain > TOO_STRONG and not surface_multiples):
        warn(about_scale(gain))


def warn_if_weak(survey: Survey) -> None:
    """What is weaker still, every scheme warns of."""
    if FAR_TOO_WEAK <= (gain := largest_gain(survey)) < WEAK:
        warn(about_scale(gain))


def about_scale(gain: float) -> str:
    most = 1 / max(gain, 1e-300)
    if gain > TOO_STRONG:
        return (
            f"R is scaled too high: its largest singular value is {gain:.3g}, and physics allows "
            f"1. Multiply it by {most:.2g} or less (scale=, --scale), and check that its "
            "factor 2 was applied only once and that it holds no wavelet or surface multiples."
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


def _kernel(survey: Survey) -> tuple[np.ndarray, Layout]:
    """R·dt·dx at a few frequencies across the band, with its dead traces roughly filled."""
    low, high = usable_band(survey)
    # Above this, waves at the speed of sound in water may alias and add up.
    high = min(high, max(750 / survey.dx, low + 0.3 * (high - low)))
    f = np.linspace(low, high, FREQUENCIES + 2)[1:-1]
    chosen = survey.stations.central(MOST_STATIONS)
    if not (live := survey.live_traces[np.ix_(chosen, chosen)].T).any():
        chosen, live = np.arange(len(survey.x)), survey.live_traces.T
    stations = survey.stations.part(chosen)
    kernel = np.where(live, _spectra(survey, f, chosen), 0)
    size = float(np.abs(kernel).max()) or 1.0  # Any units must stay within single precision.
    kernel = (kernel / size).astype(np.complex64)
    if not live.all():
        grid = Periodic.around(stations, more=8)
        kernel = grid.crop(first_guess(kernel, live, stations, grid), stations, 1, 2)
    return kernel.astype(complex) * (size * survey.dt * stations.cell), stations


def _spectra(survey: Survey, f: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The plain FFT, (frequency, receiver, source), among the chosen stations."""
    if isinstance(survey.data, Compressed):
        return survey.data.spectra(f, chosen)[:, chosen]
    phase = 2 * np.pi * np.outer(survey.t, f)
    transform = (np.exp(-1j * phase) / (2 * len(phase))).astype(np.complex64).view(np.float32)
    runs = np.array_split(chosen, len(chosen) // SHOTS_AT_ONCE + 1)
    whole, transformed = len(chosen) == len(survey.x), partial(_transformed, transform, chosen)
    pieces = [survey.data] if whole else (gathers_of(survey.data, shots) for shots in runs)
    parts = [part for piece in pieces for part in collect(transformed, piece)]
    return np.concatenate(parts).view(np.complex64).T.astype(complex) * (2 * len(phase))


def _transformed(transform: np.ndarray, receivers: np.ndarray, block: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # Dead traces may hold anything.
        return np.take(block.astype(np.float32, copy=False) @ transform, receivers, axis=1)
