"""Shot records as spectra."""

import numpy as np

from marchops.data.survey import Survey
from marchops.kernels.blocks import Array, fill
from marchops.operators import Band
from marchops.operators.fourier import GATHERS_A_BLOCK, write_spectra


def live_spectra(survey: Survey, band: Band, dtype: np.dtype) -> Array:
    """The kernel R·dt·dx, (frequency, receiver, source), with zeros for the dead traces."""
    survey = survey._written_out()
    return masked_kernel(survey.data, survey.live_traces, band, survey.stations.cell, dtype)


def masked_kernel(data: Array, live: np.ndarray, band: Band, dx: float, dtype: np.dtype) -> Array:
    def transform(out: np.ndarray, traces: np.ndarray, alive: np.ndarray) -> None:
        traces = traces if alive.all() else np.where(alive, traces, 0)
        write_spectra(band, band.dt * dx, 0, 0, out, traces)

    shape = (len(band), *live.T.shape)
    arrays = data.T, live.T[None]
    return fill(transform, *arrays, shape=shape, dtype=dtype, axis=2, least=GATHERS_A_BLOCK)
