"""The length of the circular time axis, which sets the number of frequencies and so the cost."""

import numpy as np
from scipy import fft

from marchops.checks.matching import require_matching
from marchops.core.errors import InputError, warn
from marchops.data import DirectArrival, Survey
from marchops.operators import Band

# Usual travel times, by which R has died down. On the shared lines the Green's functions then hold
# up to 0.5% at negative times, and change by about as much elsewhere.
DIED_DOWN = 4
SMALL = 2**21  # Samples of a survey. Below it a short period saves under a second.


def full_period(samples: int, reach: int) -> int:
    """R F ends at T + td. Wrapped around, that stays before −td."""
    return fft.next_fast_len(samples + 2 * reach, real=True)


def period(survey: Survey, traveltime: np.ndarray, samples: int, reach: int, before: int) -> int:
    """Room for the results, from ``before`` t = 0 to the record's end, and for what follows them.

    That is only the end of R times the end of F, and needs no room where R has died down. The
    amplitudes have no say, so that runs on one geometry share their frequencies.
    """
    full = full_period(samples, reach)
    if survey.response.size < SMALL:
        return full
    usual = np.median(traveltime) / survey.dt
    after = int(np.clip(DIED_DOWN * usual - samples, 0, usual))
    return min(2 * fft.next_fast_len((before + samples + after + 1) // 2), full)


def with_full_period(survey: Survey, direct: DirectArrival, options: dict) -> dict:
    """The options for data with surface multiples, which do not die down."""
    require_matching(survey, direct)
    return options | {"latest": options.get("latest") or float(direct.traveltime.max())}


def own_period(band: Band, traveltime: np.ndarray, samples: int, reach: int) -> int:
    """That which a response is held on, if it is long enough for windows that ``reach`` so far."""
    nfft, dt = band.nfft, band.dt
    cure = (
        f"compress it with latest={reach * dt + 0.005:.2f} (--latest), or make your kernel on a "
        f"period of {full_period(samples, reach)} samples"
    )
    if max(samples + reach, 2 * reach) >= nfft:
        raise InputError(f"The survey is held for shorter travel times: {cure}.")
    if samples + 2 * np.median(traveltime) / dt > nfft:
        warn(f"Late multiples may wrap around into the focusing functions: {cure}.")
    return nfft
