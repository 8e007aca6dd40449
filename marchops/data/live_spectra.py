"""Shot records as spectra."""

import numpy as np

from marchops.data.response import masked_kernel
from marchops.data.survey import Survey
from marchops.kernels.blocks import Array
from marchops.operators import Band


def live_spectra(survey: Survey, band: Band, dtype: np.dtype) -> Array:
    """The kernel R·dt·dx, (frequency, receiver, source), with zeros for the dead traces."""
    traces = survey.response.written_out()
    return masked_kernel(traces, survey.live_traces, band, survey.stations.cell, dtype)
