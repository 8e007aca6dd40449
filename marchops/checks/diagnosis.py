"""What a survey's sampling and amplitudes allow, without any reference."""

from dataclasses import dataclass

import numpy as np

from marchops.checks.aliasing import about_aliasing, strongest_dip
from marchops.checks.excess import Excess
from marchops.checks.faults import about_direct_wave, about_noise, about_reciprocity
from marchops.checks.gain import TOO_STRONG, WEAK, about_scale, scale_estimate
from marchops.checks.probe import Probe
from marchops.checks.timing import about_survey
from marchops.checks.verdicts import about_excess
from marchops.core.errors import require_number, warn
from marchops.data import Survey
from marchops.data.attenuation import FirstReflection, Spectrogram
from marchops.data.devices import in_numpy
from marchops.data.spectrum import live_gathers, sampled_shots, usable_band

HARMLESS_LOSS = 0.8  # A multiple that is predicted this much too weak is still mostly removed.
COPIED = 1e-3  # Reciprocal traces that differ by less were filled in, and say nothing of the error.


@dataclass(frozen=True)
class Diagnosis:
    """The findings of :func:`marchops.diagnose`.

    Parameters
    ----------
    band : (float, float)
        Where R has at least half of its plateau's amplitude, in hertz.
    largest_gap, mean_spacing : float
        Between live sources, or between live receivers if those are sparser, in metres.
    slowness : float
        The dip of the strongest event at far offsets, in s/m.
    sufficient_frequency : float
        Up to here, in hertz, the mean spacing samples that dip twice a wavelength. Above it the
        PSF schemes lose the steep dips first. Reconstruction reaches further.
    gap_frequency : float
        The same for the largest gap.
    gain : float
        The largest singular value of R·dt·dx, as a median over the band; or the largest at any
        frequency and station, if that is impossible and stands out. Physics keeps it at 1 or
        below, unless the data hold surface multiples or are aliased.
    scale : str
        By that median: ``"plausible"``, ``"too strong"`` or ``"weak"``.
    scale_estimate : float
        The factor that R needs, where the data show a wave that is reflected totally, as well
        beyond a critical angle. Otherwise NaN: then 1 / ``gain`` is only the most that it can be.
    warnings : tuple of str
    quality : float
        Q, from how the spectrum tilts with time. It is inf if no losses show beyond doubt.
    """

    band: tuple[float, float]
    largest_gap: float
    mean_spacing: float
    slowness: float
    sufficient_frequency: float
    gap_frequency: float
    gain: float
    scale: str
    scale_estimate: float
    warnings: tuple[str, ...]
    quality: float = np.inf


@in_numpy
def diagnose(survey: Survey, slowness: float | None = None) -> Diagnosis:
    """Report the gaps, the frequency that they allow, and whether the scale of R is plausible.

    Parameters
    ----------
    survey : Survey
    slowness : float, optional
        The steepest dip that matters, in s/m. By default it is read off the data.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> from marchops.modelling import example_line
    >>> survey = example_line(stations=61)[0].masked(np.arange(61) % 3 == 0)
    >>> found = diagnose(survey)
    >>> found.largest_gap, round(found.sufficient_frequency, -1), found.scale
    (60.0, 20.0, 'plausible')
    """
    slowness = strongest_dip(survey) if slowness is None else require_number("slowness", slowness)
    sparser = min(survey.live_sources, survey.live_receivers, key=np.sum)
    largest = float(survey.stations.gaps(sparser)[0][1])
    mean = float(survey.dx / sparser.mean() ** (1 / max(survey.stations.ndim, 1)))
    nyquist = 0.5 / survey.dt
    sufficient, across = (min(0.5 / (slowness * step), nyquist) for step in (mean, largest))
    band, probe, excess = usable_band(survey), Probe.of(survey), Excess.of(survey)
    usual, impossible = probe.gain, about_excess(excess, probe)
    scale = "too strong" if usual > TOO_STRONG else "weak" if usual < WEAK else "plausible"
    notes = about_direct_wave(survey) + about_reciprocity(probe) + impossible
    notes += [] if scale == "plausible" else [about_scale(usual)]
    notes += about_noise(probe)
    if sufficient < 0.75 * band[1] and not sparser.all():
        notes.append(
            f"The live stations suffice up to {sufficient:.0f} Hz, and the band reaches "
            f"{band[1]:.0f} Hz: reconstruct the survey, which does better there than a PSF."
        )
    notes += about_aliasing(survey, band[1]) + about_survey(survey)
    quality, about_losses = _losses(survey, band)
    gaps = largest, mean, slowness, sufficient, across
    amplitudes = excess.gain if impossible else usual, scale, scale_estimate(probe)
    return Diagnosis(band, *gaps, *amplitudes, tuple(notes + about_losses), quality)


def warn_of_aliasing(survey: Survey, high: float) -> None:
    """``high`` is the highest frequency that the results are to hold."""
    for note in about_aliasing(survey, high):
        warn(note)


def reciprocity_error(survey: Survey) -> float:
    """The relative difference between traces and their reciprocals: a floor on the data's error."""
    shots = sampled_shots(survey)
    traces, live = live_gathers(survey, shots)[:, shots], survey.live_traces[np.ix_(shots, shots)]
    pairs = np.triu(live & live.T, 1)
    ours, mirrored = traces[pairs].astype(float), traces.swapaxes(0, 1)[pairs]
    sizes, differences = (np.linalg.norm(each, axis=1) for each in (ours, ours - mirrored))
    own = differences > COPIED * sizes
    return float(np.linalg.norm(differences[own]) / (np.linalg.norm(sizes[own]) or np.inf))


def _losses(survey: Survey, band: tuple[float, float]) -> tuple[float, list[str]]:
    """Q, and a note if it weakens the middle of the band by the middle of the record."""
    starts = FirstReflection.of(survey).times
    quality, elapsed = Spectrogram.of(survey, starts).quality(), survey.t[-1] - np.median(starts)
    if (left := np.exp(-np.pi * np.mean(band) * elapsed / 2 / quality)) > HARMLESS_LOSS:
        return quality, []
    return quality, [
        f"Losses matter: with a Q of about {quality:.0f}, the middle of the band keeps {left:.0%} "
        "of its strength by the middle of the record, so the multiples will not cancel. Use "
        "marchops.compensate_losses(survey), or --quality auto."
    ]
