"""Whether the stations are close enough for the dips that the data hold."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.stats import theilslopes

from marchops.data import Survey
from marchops.data.spectrum import live_gathers, sampled_shots
from marchops.geometry import Periodic
from marchops.operators.wavelets import PEAK, ricker

STEEP = 0.8  # Of the Nyquist wavenumber.
# The energy beyond that, as a share of white noise's. Layered media keep their accuracy up to 0.55,
# and from 0.9 the series of a strongly scattering one grows without bound.
ALIASED = 0.75


def about_aliasing(survey: Survey, high: float) -> list[str]:
    """From the energy near the Nyquist wavenumber, under the default wavelet."""
    gathers = live_gathers(survey, sampled_shots(survey))
    f, grid = fft.rfftfreq(len(survey.t), survey.dt), Periodic(survey.stations.shape)
    spectra = fft.rfft(gathers / (np.abs(gathers).max() or 1))[..., f < high]
    power = np.sum(np.abs(grid.fft(grid.embed(spectra, survey.stations, 1), 1)) ** 2, axis=0)
    power, k = power @ ricker(f[f < high], PEAK * high) ** 2, 2 * np.abs(grid.k).max(axis=1)
    if not (k > STEEP).any() or power[k > STEEP].mean() <= ALIASED * power.mean():
        return []
    # Dead receivers and noise spread energy there too, but leave the dips as they are.
    if (sufficient := 0.5 / (strongest_dip(survey) * survey.dx)) > 0.75 * high:
        return []
    return [
        f"The survey is aliased: stations {survey.dx:g} m apart suffice up to {sufficient:.3g} Hz, "
        f"and the band reaches {high:.3g} Hz, so false events appear. Give band=(0, "
        f"{sufficient:.3g}) (--band), or record at a closer spacing."
    ]


def strongest_dip(survey: Survey) -> float:
    """The slope, in s/m, along which the largest amplitudes move out over the far offsets."""
    shots = sampled_shots(survey)
    gathers, live = np.abs(live_gathers(survey, shots).astype(float)), survey.live_traces[shots]
    times = uniform_filter1d(gathers, 5).argmax(axis=2)[live] * survey.dt
    offsets = np.rint(survey.stations.distances(shots) / survey.dx)[live]
    # Once the strongest event has left the record, the largest amplitude says nothing.
    distinct = np.unique(offsets)
    moveout = np.array([np.median(times[offsets == offset]) for offset in distinct])
    last = int(np.argmax(moveout >= min(0.9 * survey.t[-1], moveout.max()))) + 1
    far = slice(last // 3, last)
    if last < 4:
        return 1e-6
    return max(abs(float(theilslopes(moveout[far], distinct[far] * survey.dx)[0])), 1e-6)
