"""Signs that a survey holds bad stations, or recordings that were never prepared."""

import numpy as np

from marchops.checks.probe import Probe
from marchops.core.text import LISTED
from marchops.data import Survey
from marchops.data.first_breaks import APART, FURTHEST, LATEST_FIRING, FirstBreaks
from marchops.data.spectrum import live_gathers, sampled_shots, usable_band

# The energy by which a station's traces miss their reciprocals, over that of both. A reversed
# station has 2, and one that is twice too strong has 0.2.
HARMFUL, REVERSED = 0.15, 1.5
NOISY = 0.5  # The same for a whole survey, when half of its energy is noise.
OUTLYING = 8  # Times what is usual for the survey.
LEAST_PAIRS = 4
NEAR = 6 * FURTHEST  # Times the nearest offset, with room for dead channels.


def about_reciprocity(probe: Probe) -> list[str]:
    survey = probe.survey
    on_grid = (survey.sources.exact & survey.receivers.exact)[probe.chosen]
    pairs = probe.live & probe.live.T & np.outer(on_grid, on_grid)
    np.fill_diagonal(pairs, False)
    # A deconvolution leaves the edges of a redatumed survey unlike their reciprocals.
    inner = probe.stations.taper(0.5) > 0.99 if np.any(survey.depth) else True
    judged = np.flatnonzero((pairs.sum(axis=1) >= LEAST_PAIRS) & inner)
    if len(judged) < 2 * LEAST_PAIRS:
        return []
    spectra = probe.recorded / (np.abs(probe.recorded).max() or 1)
    missed = np.sum(np.abs(spectra - spectra.swapaxes(1, 2)) ** 2, axis=0) * pairs
    energy = np.sum(np.abs(spectra) ** 2, axis=0) * pairs
    energy = (energy + energy.T)[judged] + 1e-300
    # The median leaves out the pairs whose other station is the bad one.
    weights, total = np.sqrt(energy), energy.sum(axis=1)
    shares = np.quantile(missed[judged] / energy, 0.5, 1, weights=weights, method="inverted_cdf")
    # A faint station's misfit does no harm, however large a share of it that is.
    shares *= np.minimum(4 * total / np.median(total), 1)
    bad = shares > max(HARMFUL, OUTLYING * np.quantile(shares, 0.25))
    if not bad.any():
        return []
    worst = probe.chosen[judged[np.argsort(-shares)[: bad.sum()]]]
    places = ", ".join(survey.stations.name(each) for each in np.sort(worst[:LISTED]))
    places += f" and {len(worst) - LISTED} more" * (len(worst) > LISTED)
    fault = "reversed" if shares[bad].min() > REVERSED else "reversed, noisy, weak or late"
    return [
        f"The traces at {places} differ from their reciprocals, so a shot or a receiver there is "
        f"{fault}. Mend that with marchops.condition(survey)."
    ]


def about_noise(probe: Probe) -> list[str]:
    """Noise that rules the band also passes for a wrong scale, but is not reciprocal."""
    pairs = np.triu(probe.live & probe.live.T, 1)
    spectra = probe.recorded / (np.abs(probe.recorded).max() or 1)
    ours, mirrored = spectra[:, pairs], spectra.swapaxes(1, 2)[:, pairs]
    missed, energy = (np.sum(np.abs(a) ** 2) for a in (ours - mirrored, [ours, mirrored]))
    if missed <= NOISY * energy or not probe.survey.on_grid:
        return []
    return [
        "The traces have little in common with their reciprocals, so noise such as swell or hum "
        "rules them. Take it out with marchops.condition(survey), or give a band without it."
    ]


def about_direct_wave(survey: Survey) -> list[str]:
    if survey.preparation or not survey.stations.ndim:
        return []
    shots, high, gathers = sampled_shots(survey), usable_band(survey)[1], []
    for shot, gather in zip(shots, live_gathers(survey, shots), strict=True):
        distances = survey.stations.distances(np.array([shot]))[0]
        # Beside the source its near field rules.
        if (used := survey.live_traces[shot] & (distances > 0)).any() and high:
            used &= distances <= NEAR * max(distances[used].min(), survey.dx)
            gathers.append(FirstBreaks.of(gather[used], distances[used], survey.dt, high))
    if not gathers or not (direct := FirstBreaks.median(gathers, survey.dx).direct_wave()):
        return []
    firing = np.median(direct.times - direct.slowness * direct.distances)
    if firing > (LATEST_FIRING + APART) / high:  # A straight event that starts later is none.
        return []
    return [
        f"These are raw recordings, and no reflection response: a direct wave runs through them at "
        f"{1 / direct.slowness:.0f} m/s. Make R of them with marchops.prepare, which needs the "
        "depths of the sources and the receivers (--source-depth, --receiver-depth)."
    ]
