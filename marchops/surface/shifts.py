"""The change in the time across a target, between two surveys."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from marchops.core.errors import InputError, require_count, warn
from marchops.data import Survey, TimeShifts
from marchops.data.devices import in_numpy
from marchops.data.spectrum import usable_band
from marchops.schemes.setup.wavelet import Wavelet
from marchops.surface.delays import Pair, variance
from marchops.surface.horizon import at_zero_offset, checked_horizon, require_thick
from marchops.surface.prediction import bell
from marchops.surface.repeats import Surveys, placed

WEAK = 0.125  # In amplitude. A target's own multiples are seldom stronger.
FOUND = ("multiples", "well", "none")  # Scales that were estimated. Others are taken as right.
UNLIKELY_SCALE = 0.5  # What a difference of scale costs, beside as large a change in the earth.
ALIKE = 0.7  # The least correlation of two windows that hold the same reflection.


@in_numpy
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
        First give the monitor the base's wavelet, by one filter for all stations that makes the
        upper reflections alike. Its delay counts as the overburden's. Its gain counts as a change
        of that reflection, unless the surveys' scales may differ so much and the lower reflection
        has changed alike.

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
        at_zero_offset(checked_horizon(each, base, f"reflection {name}")).copy()
        for each, name in ((above, "above"), (below, "below"))
    )
    places, covered = placed(base, monitor)
    pulse = _common_pulse(base, monitor)
    require_apart(above, below, 2 * pulse.half_length, base.x)
    require_recorded(above, below, multiples, min(base.t[-1], monitor.t[-1]) - pulse.half_length)
    both = Surveys.of(base, monitor, places, covered, pulse, above, below)
    upper = both.pair(0)
    gain = upper.matching() if match else np.ones(len(upper.band))
    upper = upper.filtered(gain).aligned()

    def event(crossings: float) -> Pair:
        return both.pair(crossings).filtered(gain).advanced(upper.delays)

    lower, middle = event(1).aligned(), event(0.5)
    later = [
        event(n + 1).aligned((n + 1) * lower.delays, lower.signs * (upper.signs * lower.signs) ** n)
        for n in range(1, multiples + 1)
    ]
    measured = _measured(covered, upper, lower, both)
    shift, error = _combined(upper, [lower, *later], both)
    kept = _true_change(upper, lower, gain, measured, _scale_error(base, monitor))
    middle = middle.filtered(np.full(len(gain), kept))
    found = {
        "data": shift,
        "error": error,
        "overburden": upper.delays + _delay_of(gain, upper),
        "amplitude_above": (1 + upper.growth()) * kept - 1,
        "amplitude_below": (1 + lower.growth()) * kept - 1,
        "nrms": replace(middle, half=middle.half + both.thickness / 2).nrms(),
    }
    found = {name: np.where(measured, values, np.nan) for name, values in found.items()}
    downdip = both.zone.downdip(above, upper), both.zone.downdip(below, lower)
    moved: Any = both.zone.below_stations(found, *downdip)
    where: Any = {"x": base.x, "y": base.y, "frame": base.frame}
    return TimeShifts(
        **moved, **where, above=above, below=below, origin=base.origin + monitor.origin
    )


def _scale_error(*surveys: Survey) -> float:
    """Of the ratio of their scales. It is infinite unless both were calibrated."""
    fits = [each.calibration for each in surveys]
    errors = [np.inf if fit is None else fit.error * (fit.evidence in FOUND) for fit in fits]
    return float(np.linalg.norm(errors))


def _true_change(
    upper: Pair, lower: Pair, gain: np.ndarray, measured: np.ndarray, scale_error: float
) -> float:
    """The factor by which the upper reflection has changed in the earth, which ``gain`` took out.

    Its change is put down to the surveys' scales if those are uncertain enough, and if that leaves
    less to explain of the two reflections together.
    """
    matched, recorded = (each.powers()[1].sum(axis=0) for each in (upper, upper.filtered(1 / gain)))
    above = np.median(np.log(recorded[measured] / matched[measured])) / 2
    relative = np.median(np.log(np.abs(1 + lower.growth()[measured])))
    simpler = abs(relative) < abs(above) + abs(relative + above) - UNLIKELY_SCALE * abs(above)
    return 1.0 if abs(above) < 2 * scale_error and simpler else float(np.exp(above))


def _delay_of(gain: np.ndarray, upper: Pair) -> float:
    """The seconds by which the matching filter has made the monitor's envelope earlier."""
    power = upper.powers()[0].sum(axis=1)
    turns = np.sum(np.sqrt(power[1:] * power[:-1]) * np.exp(1j * np.angle(gain[1:] / gain[:-1])))
    return float(np.angle(turns) / (2 * np.pi * np.diff(upper.band.f[:2])[0]))


def _combined(upper: Pair, events: list[Pair], both: Surveys) -> tuple[np.ndarray, np.ndarray]:
    """The vertical shift and its error, from the lower reflection and its multiples in turn."""
    crossings = np.arange(1, len(events) + 1)[:, None]
    shifts = np.array([each.delays for each in events]) / crossings
    variances = np.array([both.zone.mean(variance(upper, each)) for each in events]) / crossings**2
    weights = 1 / (variances + (1e-6 * upper.band.dt) ** 2)
    # All of them share the upper reflection, so their errors do not average out.
    shift, error = (np.average(each, 0, weights) for each in (shifts, np.sqrt(variances)))
    scatter = both.zone.mean(np.average((shifts - shift) ** 2, 0, weights))
    vertical = shift / both.obliquity
    return vertical, np.sqrt(error**2 + scatter + ((shift - vertical) / 2) ** 2)


def require_recorded(above: np.ndarray, below: np.ndarray, multiples: int, end: float) -> None:
    if (latest := np.max(below + multiples * (below - above))) > end:
        raise InputError(
            f"The last reflection that is used comes at {latest:.3g} s, and the records hold none "
            f"after {end:.3g} s: {'use fewer multiples' if multiples else 'choose an earlier one'}."
        )


def require_apart(above: np.ndarray, below: np.ndarray, wavelet: float, x: np.ndarray) -> None:
    """Two reflections must lie a ``wavelet``'s length apart, in seconds."""
    require_thick(
        below - above,
        wavelet,
        x,
        "below is not later than above {place}",
        "The two reflections are {thickness} apart {place}, so the target is thinner than the "
        "wavelet's {wavelet}, and a change of amplitude passes for a shift: choose reflectors "
        "further above and below it.",
    )


def _common_pulse(base: Survey, monitor: Survey) -> Wavelet:
    bands = np.array([usable_band(each) for each in (base, monitor)])
    low, high = bands[:, 0].max(), bands[:, 1].min()
    if high - low < np.diff(bands).min() / 4:
        raise InputError(
            "The surveys share too few frequencies: the base holds {:.3g} to {:.3g} Hz, and the "
            "monitor {:.3g} to {:.3g} Hz. Check their sample intervals.".format(*bands.ravel())
        )
    return bell((low, high), max(base.dt, monitor.dt))


def _measured(covered: np.ndarray, upper: Pair, lower: Pair, both: Surveys) -> np.ndarray:
    """Where both surveys hold both reflections. The other places, and any doubts, are named."""
    stations = both.zone.stations
    measured = covered & (np.minimum(upper.likeness(), lower.likeness()) > ALIKE)
    if not measured.any():
        raise InputError(
            "The surveys have no reflections in common at the times above and below: check that "
            "those are picks of two reflections in the base."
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
    for name, pair in (("above", upper), ("below", lower)):
        if np.median(pair.share_of(both.thickness)[measured]) < WEAK**2:
            warn(
                f"What lies at the times {name} is over {1 / WEAK:g} times as weak as the events "
                "around it, so it may be no primary: pick a strong reflection of the target."
            )
    if (flipped := measured & ((upper.signs < 0) | (lower.signs < 0))).any():
        warn(
            f"A reflection has changed its sign at {flipped.sum()} of the stations, from "
            f"{stations.span(flipped)}. The shifts allow for that, and its amplitude changes by "
            "over 100%. If all have, check the monitor's polarity."
        )
    return measured
