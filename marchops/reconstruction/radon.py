"""The paper's reconstruction: a slight NMO correction, and a sparse Radon inversion."""

import numpy as np
from scipy import fft

from marchops.checks.aliasing import strongest_dip
from marchops.core.errors import InputError
from marchops.core.progress import progress_bar
from marchops.core.spans import spans
from marchops.data import Survey
from marchops.data.spectrum import occupied_band
from marchops.operators import MDC, NMO, Band, Diagonal, Fourier
from marchops.operators.radon import radon_kernel, slownesses
from marchops.solvers import Inverse, Solver

NMO_VELOCITY = 1.2  # Times the apparent velocity of the strongest event.
RESIDUAL_DIPS = 0.7  # What that correction leaves of its slowness.
GATHER_BYTES = 2**24  # Of the gathers in one solve, which holds some ten arrays of that size.


def radon_estimate(survey: Survey, solver: Solver, progress: bool | None) -> np.ndarray:
    """Every trace, (source, receiver, time), from the common-receiver gathers' live sources."""
    if not (survey.live_receivers & survey.receivers.exact).all():
        raise InputError("The Radon method fills dead sources only: use method='wavenumber'.")
    slowness, samples, dt = strongest_dip(survey), len(survey.t), survey.dt
    x, recorded_at = (each - survey.x.mean() for each in (survey.x, survey.source_x))
    nfft = fft.next_fast_len(samples + int(RESIDUAL_DIPS * slowness * np.ptp(x) / dt), real=True)
    band = Band.between(0, occupied_band(survey), dt=dt, nfft=nfft)
    p = slownesses(RESIDUAL_DIPS * slowness, float(np.ptp(x)), band)
    shots = survey.live_sources
    sampled, everywhere = radon_kernel(recorded_at[shots], p, band), radon_kernel(x, p, band)
    estimate = np.empty((samples, len(x), len(x)), np.float32)
    with progress_bar("receivers", progress, spans([estimate], 2, GATHER_BYTES)) as bar:
        for span in bar:
            live, gathers = survey.live_traces[shots, span], span.stop - span.start
            data = np.where(live, np.moveaxis(np.asarray(survey.data[:, span])[shots], 2, 0), 0)
            moveout = samples, dt, recorded_at[shots, None] - x[span], NMO_VELOCITY / slowness
            flat = NMO(*moveout) @ data.astype(np.float32)
            panel = Fourier((nfft, len(p), gathers), band)
            radon = (
                Diagonal(flat.shape, live, dtype=flat.dtype)
                @ Fourier(flat.shape, band).H
                @ MDC(sampled, gathers)
                @ panel
            )
            found = Inverse(radon, solver, name="reconstruction") @ flat
            synthesis = (
                Fourier((samples, len(x), gathers), band).H @ MDC(everywhere, gathers) @ panel
            )
            restore = NMO(samples, dt, x[:, None] - x[span], NMO_VELOCITY / slowness, inverse=True)
            estimate[..., span] = restore @ synthesis @ found
    return np.moveaxis(estimate, 0, 2)
