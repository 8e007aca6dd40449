"""The change in the time across a target, between two surveys."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_count, warn
from marchops.core.text import duration
from marchops.data import Survey, TimeShifts
from marchops.data.spectrum import usable_band
from marchops.geometry import Layout
from marchops.schemes.setup.wavelet import Wavelet
from marchops.surface.delays import Pair, variance
from marchops.surface.horizon import at_zero_offset, checked_horizon
from marchops.surface.prediction import bell
from marchops.surface.repeats import Surveys, placed

ALIKE = 0.7  # The least correlation of two windows that hold the same reflection.


def time_shifts(
    base: Survey,
    monitor: Survey,
    above: ArrayLike,
    below: ArrayLike,
    *,
    multiples: int = 0,
    match: bool = True,
) -> TimeShifts:
    """How the time between two reflections has changed, at each station of the base survey.

    A change in the overburden delays both reflections alike, and so drops out.

    Parameters
    ----------
    base, monitor : Survey
        Best from :func:`isolate`, since any multiple that crosses a reflection biases its time.
        They may differ in their stations, dead traces, sampling, scale and wavelet.
    above, below : float or array, (station,)
        The times at zero offset, in seconds, of a reflection above the change and of one below it,
        at the base's stations. They need only be right to a fraction of the wavelet's length.
    multiples : int
        Also use so many of the multiples between the two reflectors. The nth carries n + 1 times
        the shift. Each counts by its own error.
    match : bool
        First give the monitor the base's wavelet and scale, by one filter for all stations that
        makes the upper reflections alike. Then a change of that reflector's amplitude shows only
        where it differs from the usual one.

    Returns
    -------
    TimeShifts
        With the error of each shift, the changes in amplitude, and the NRMS.

    Notes
    -----
    The rays within 20° are stacked along each reflection, and the shift is the slope of the phase
    between the two surveys' stacks. Each value is placed above where its rays cross the target,
    which lies updip. The error comes from how far ranges of offset and halves of the band
    disagree, and from how quickly the shift changes within a Fresnel zone.

    Examples
    --------
    >>> from marchops.modelling import Layered
    >>> base, monitor = (
    ...     Layered([300, 500], [2000, speed, 2000], [1000, 2000, 1000]).survey([0], 0.008, 128)
    ...     for speed in (2000, 1980)
    ... )
    >>> time_shifts(base, monitor, above=0.3, below=0.5).data.round(4)
    array([0.002])
    """
    if not isinstance(base, Survey) or not isinstance(monitor, Survey):
        raise InputError("time_shifts takes two Surveys: give each one's records to isolate first.")
    require_count("multiples", multiples, 0)
    above, below = (
        at_zero_offset(checked_horizon(each, base, name)).copy()
        for each, name in ((above, "above"), (below, "below"))
    )
    places, covered = placed(base, monitor)
    pulse = _common_pulse(base, monitor)
    require_apart(above, below, 2 * pulse.half_length, base.x)
    end = min(base.t[-1], monitor.t[-1])
    if (latest := np.max(below + multiples * (below - above))) > end - pulse.half_length:
        raise InputError(
            f"The last reflection that is used comes at {latest:.3g} s, and the records end at "
            f"{end:g} s: {'use fewer multiples' if multiples else 'choose an earlier one'}."
        )
    both = Surveys.of(base, monitor, places, covered, pulse, above, below)
    found, likeness = _changes(both, multiples, match)
    found[:, ~_measured(covered, likeness, base.stations)] = np.nan
    where = above, below, base.x, base.y, base.frame, base.origin + monitor.origin
    downdip = (both.zone.downdip(picks, both.pair(n)) for n, picks in enumerate((above, below)))
    values: Any = [*both.zone.below_stations(found, *downdip), *where]
    return TimeShifts(*values)


def _changes(both: Surveys, multiples: int, match: bool) -> tuple[np.ndarray, np.ndarray]:
    """The measured arrays of a result, in their order; and how alike the reflections are."""
    upper, unmoved = both.pair(0), np.zeros(len(both.thickness))
    gain = upper.matching() if match else np.ones(len(upper.band))
    overburden = upper.filtered(gain).delays(unmoved)

    def event(crossings: float) -> Pair:
        return both.pair(crossings).filtered(gain).advanced(overburden)

    upper, lower, middle = event(0), event(1), event(0.5)
    primary = lower.delays(unmoved)
    shifts, variances = [], []
    for crossings in range(1, multiples + 2):
        pair = lower if crossings == 1 else event(crossings)
        delays = primary if crossings == 1 else pair.delays(crossings * primary)
        shifts.append(delays / crossings)
        variances.append(both.zone.mean(variance(upper, pair.advanced(delays))) / crossings**2)
    # All orders share the upper reflection, so their errors do not average out.
    weights = 1 / (np.array(variances) + (1e-6 * upper.band.dt) ** 2)
    shift, error = (np.average(each, 0, weights) for each in (shifts, np.sqrt(variances)))
    scatter = both.zone.mean(np.average((shifts - shift) ** 2, 0, weights))
    vertical = shift / both.obliquity
    error = np.sqrt(error**2 + scatter + ((shift - vertical) / 2) ** 2)
    lower, across = lower.advanced(primary), replace(middle, half=middle.half + both.thickness / 2)
    found = [vertical, error, overburden, upper.growth(), lower.growth(), across.nrms()]
    return np.array(found), np.minimum(upper.likeness(), lower.likeness())


def require_apart(above: np.ndarray, below: np.ndarray, wavelet: float, x: np.ndarray) -> None:
    """Two reflections must lie a ``wavelet``'s length apart, in seconds."""
    thickness = below - above
    place = f"at x = {x[thickness.argmin()]:.10g} m"
    if thickness.min() <= 0:
        raise InputError(f"below is not later than above {place}: give the earlier times first.")
    too_thin = (
        f"The two reflections are {duration(thickness.min(), 2)} apart {place}, so the target is "
        f"thinner than the wavelet's {duration(wavelet, 2)}, and a change of amplitude passes for "
        "a shift: choose reflectors further above and below it."
    )
    if thickness.max() < wavelet:
        raise InputError(too_thin)
    if thickness.min() < wavelet:
        warn(too_thin)


def _common_pulse(base: Survey, monitor: Survey) -> Wavelet:
    bands = np.array([usable_band(each) for each in (base, monitor)])
    low, high = bands[:, 0].max(), bands[:, 1].min()
    if high - low < np.diff(bands).min() / 4:
        raise InputError(
            "The surveys share too few frequencies: the base holds {:.3g} to {:.3g} Hz, and the "
            "monitor {:.3g} to {:.3g} Hz. Check their sample intervals.".format(*bands.ravel())
        )
    return bell((low, high), max(base.dt, monitor.dt))


def _measured(covered: np.ndarray, likeness: np.ndarray, stations: Layout) -> np.ndarray:
    """Where both surveys hold both reflections. The others are named."""
    measured = covered & (likeness > ALIKE)
    if not measured.any():
        raise InputError(
            "The surveys have no reflections in common at the times above and below: check that "
            "those are picks of two reflections in the base, and that the polarities agree."
        )
    for lacking, cause in (
        (~covered, "The monitor does not cover"),
        (covered & ~measured, "The reflections are too weak, or too unlike, at"),
    ):
        if lacking.any():
            warn(
                f"{cause} {lacking.sum()} of the base's stations, from {stations.span(lacking)}, "
                "so their shifts are NaN."
            )
    return measured
