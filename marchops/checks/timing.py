"""Whether the wavelets of R and of the direct arrival are zero-phase, and peak at t = 0.

Under a uniform layer an event is a hyperbola whose asymptotes meet when the wavelet peaks. A
line source adds 45° to the phase of each trace, and a point source 90°. Of an area, one row of
stations through the apex is used.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.stats import iqr

from marchops.core.errors import warn
from marchops.core.text import duration, metres
from marchops.data import DirectArrival, Survey
from marchops.data.attenuation import STANDARD_ERRORS
from marchops.data.direct_arrival import focal_heights
from marchops.data.events import Events
from marchops.data.picking import pick_traveltimes
from marchops.data.spectrum import live_gathers, sampled_shots, usable_band
from marchops.kernels.blocks import take

# Fits end where an event takes this many times its shortest time. Nearer offsets cannot tell a
# delay from depth, and further ones meet other events.
REACHES = (1.3, 1.6, 2.0)
LEAST_REACH, LEAST_PICKS = 1.2, 8  # Two picks for each unknown of a hyperbola.
HARMLESS_DELAY = 0.05  # Periods. That is 18° of phase.
HARMLESS_PHASE = np.radians(30)  # Thin beds rotate a reflection about this much.
LINE_SOURCE = np.pi / 4  # The phase of a 2-D Green's function, far from its source.
EARLY = 3  # Sources fire late far more often, so an early one needs this much more evidence.
LATERAL = 0.05  # Of the travel time: what lateral changes of velocity may feign as a delay.
AGREEMENT = 0.7  # The least length of the mean of the events' unit phasors.


@dataclass(frozen=True)
class Hyperbola:
    """t = delay + √(apex² + (slowness · (x − x₀))²), as fitted to an event.

    ``error`` is the standard error of the delay. All are in seconds and metres.
    """

    delay: float
    apex: float
    slowness: float
    error: float

    @classmethod
    def fit(cls, x: np.ndarray, t: np.ndarray) -> "Hyperbola | None":
        if len(t) < LEAST_PICKS or not np.ptp(t):
            return None
        # t² = 2 delay t + a quadratic in x, which is linear in the unknowns.
        u = (x - x[t.argmin()]) / np.ptp(x)
        terms = np.stack([2 * t, u**2, u, np.ones_like(u)], axis=1)
        inverse = np.linalg.pinv(terms)
        delay, a, b, c = found = inverse @ t**2
        if a <= 0 or (square := c + delay**2 - b**2 / (4 * a)) <= 0 or delay >= t.min():
            return None
        error = np.std(terms @ found - t**2, ddof=4) * np.linalg.norm(inverse[0])
        return cls(delay, np.sqrt(square), np.sqrt(a) / np.ptp(x), error)


@dataclass(frozen=True)
class Timing:
    """What is beyond doubt about a wavelet: its delay in seconds, and its phase in radians.

    ``period`` is that of the events, and ``slowness`` that of the first reflection's moveout.
    ``lag`` is how much later the lower half of the band arrives, as under a minimum phase.
    """

    delay: float
    phase: float
    period: float
    slowness: float = np.nan
    lag: float = 0.0


def warn_of_timing(survey: Survey, direct: DirectArrival | None = None) -> None:
    # A deconvolution by the downgoing wave leaves no wavelet, but may cut an event at t = 0.
    own = [] if survey.preparation and np.any(survey.depth) else about_survey(survey)
    for note in own + ([] if direct is None else about_direct(survey, direct)):
        warn(note)


def about_survey(survey: Survey) -> list[str]:
    found, notes = survey_timing(survey), []
    if found.delay:
        notes.append(
            f"The wavelet of R peaks {_off(found.delay)}, to judge by the first reflection. Unless "
            f"the top layer's velocity changes with depth, use survey.shifted({-found.delay:.2g}) "
            f"or --delay {found.delay:.2g}, and shift a direct arrival that was recorded alike."
        )
    if found.phase:
        notes.append(
            f"The wavelet of R is not zero-phase: its strong reflections are rotated by "
            f"{np.degrees(found.phase):.0f}°. Unless they are all thin beds, deconvolve the "
            "source's signature and the ghosts first."
        )
    return notes


def about_direct(survey: Survey, direct: DirectArrival) -> list[str]:
    found, notes = direct_timing(survey, direct), []
    if found.delay:
        notes.append(
            f"The wavelet of the direct arrival peaks {_off(found.delay)}, to judge by its moveout "
            f"from {metres(direct.depth)}. If that depth is right, take out the source's delay "
            f"with direct.shifted({-found.delay:.2g}) or --direct-delay {found.delay:.2g}."
        )
    if found.phase or found.lag:
        source, space = ("line", "2-D") if survey.y is None else ("point", "3-D")
        fault = f"it is rotated by {np.degrees(found.phase):.0f}° from that of a {source} source"
        notes.append(
            "The wavelet of the direct arrival is not zero-phase: "
            + (fault if found.phase else f"its low frequencies come {_off(found.lag)}")
            + f". Model it in {space} with a zero-phase wavelet, as marchops.direct_arrival does."
        )
    return notes


def survey_timing(survey: Survey) -> Timing:
    """From the first reflection's moveout, and the strong reflections at the nearest offset."""
    shots, high = sampled_shots(survey), usable_band(survey)[1]
    fits, phases, weights, starts, sources = [], [], [], [], []
    for shot, gather in zip(shots, live_gathers(survey, shots), strict=True):
        row, x = survey.stations.transect(shot)
        if not (live := survey.live_traces[shot, row]).any():
            continue
        events = Events.of(gather[row[live]], survey.dt, high)
        sources.append(x[row == shot][0] + survey.source_x[shot] - survey.x[shot])
        offsets = (survey.receiver_x if survey.y is None else x)[live] - sources[-1]
        times, nearest = events.first(offsets, max(REACHES)), int(np.abs(offsets).argmin())
        starts.append(times[nearest, 0])
        fits.append([_fit_within(reach, offsets, each) for reach in REACHES for each in times.T])
        peaks, envelopes = events.peaks(nearest)
        phases += [events.phase(nearest, time) for time in peaks]
        weights += list(envelopes**2)
    if not fits:
        return Timing(0.0, 0.0, 1 / high)
    # Noise would agree by chance among fewer events.
    phase = _common_phase(phases, weights, survey) if len(phases) >= LEAST_PICKS else 0.0
    usual = np.array(fits)[:, np.isfinite(fits).all(axis=2).mean(axis=0) > 0.5]
    if len(shots) < 3 or not usual.size:
        return Timing(0.0, phase, events.period)
    delays, apex, slowness, error, reach = np.nanmedian(usual, axis=0).T
    delay, apex, slowness, error = (float(np.median(a)) for a in (delays, apex, slowness, error))
    # A curved reflector feigns a delay: the curvature of its times, by its depth squared.
    found = np.isfinite(starts)
    x = np.array(sources)[found] - x.mean()
    bend = 2 * np.linalg.lstsq(np.vander(x, 3), np.array(starts)[found])[0][0]
    doubts = (
        np.ptp(delays),  # A contrast in velocity turns the phase, and moves each fit its own way.
        np.median(iqr(usual[..., 0], axis=0, nan_policy="omit")),
        STANDARD_ERRORS * error,
        abs(bend) * (apex / slowness / 2) ** 2,
        HARMLESS_DELAY * events.period / (reach.max() - 1),
    )
    # Such contrasts mostly delay. Over 300 random layered media this takes out that bias.
    delay -= np.ptp(delays) / 2
    certain = not -EARLY * sum(doubts) <= delay <= sum(doubts)
    return Timing(delay if certain else 0.0, phase, events.period, slowness)


def direct_timing(survey: Survey, direct: DirectArrival) -> Timing:
    """From the apex of a few gathers, and their moveout.

    The curvature at the apex is 1 / (t₀ v²) and the depth is t₀ v, so the two give t₀. Layering
    adds the velocity's relative variance to that, and four times as much to a hyperbola's delay.
    """
    some, heights = direct.points.spread(), focal_heights(direct, survey.depth)
    gathers, high = take(direct.data, some), usable_band(survey)[1]
    picks, fits = pick_traveltimes(gathers, direct.dt), []
    apexes = gathers[np.arange(len(picks)), picks.argmin(axis=1)]
    events, low = (Events.of(apexes, direct.dt, edge) for edge in (high, high / 2))
    peaks, low_peaks = (
        np.array([each.peak(trace, times.min(), 0.5) for trace, times in enumerate(picks)])
        for each in (events, low)
    )
    lag = float(np.median(np.nan_to_num(low_peaks - peaks)))
    lag = lag if abs(lag) > HARMLESS_DELAY * events.period else 0.0
    phases = [events.phase(trace, time) for trace, time in enumerate(peaks) if np.isfinite(time)]
    phase = _common_phase(phases, [1.0] * len(phases), survey)
    for times, height in zip(picks, heights[some], strict=True):
        row, x = survey.stations.transect(int(times.argmin()))
        used = times[row] <= REACHES[1] * times.min()
        if fit := Hyperbola.fit(x[used], times[row][used]):
            vertical = (height * fit.slowness) ** 2 / fit.apex
            fits.append((fit.delay + fit.apex - vertical, fit.delay, vertical))
    if len(fits) <= len(picks) / 2:
        return Timing(0.0, phase, events.period, lag=lag)
    (delay, by_shape, vertical), scatter = np.median(fits, axis=0), iqr(fits, axis=0)
    # Along a line the scatter shows most of what lateral changes do.
    lateral = LATERAL / (1 + np.ptp(direct.x) / heights.mean())
    doubt = lateral * vertical + abs(by_shape - delay) / 4 + scatter[0]
    doubt += HARMLESS_DELAY * events.period
    # Where the moveout's shape rules the delay out, it is the depth that is wrong.
    certain = abs(delay) > doubt and abs(by_shape) + scatter[1] > abs(delay) / 2
    return Timing(float(delay) if certain else 0.0, phase, events.period, lag=lag)


def _fit_within(reach: float, offsets: np.ndarray, times: np.ndarray) -> tuple[float, ...]:
    """The fields of an event's hyperbola, and the reach that the picks attain; or NaN."""
    used = times <= reach * np.nanmin(times, initial=np.inf)
    fit = Hyperbola.fit(offsets[used], times[used])
    if fit is None or (attained := times[used].max() / times[used].min()) < LEAST_REACH:
        return (np.nan,) * 5
    return (*astuple(fit), attained)


def _common_phase(phases: list[float], weights: list[float], survey: Survey) -> float:
    """The rotation that events of either polarity share, if they do, and if it matters."""
    if not phases:
        return 0.0
    usual = LINE_SOURCE * survey.stations.ndim
    mean = np.average(np.exp(2j * (np.array(phases) - usual)), weights=weights)
    rotation = float(np.angle(mean)) / 2
    return rotation if abs(mean) > AGREEMENT and abs(rotation) > HARMLESS_PHASE else 0.0


def _off(delay: float) -> str:
    return f"about {duration(abs(delay), 2)} {'late' if delay > 0 else 'early'}"
