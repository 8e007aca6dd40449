"""PyLops operators for Marchenko redatuming of imperfectly sampled seismic data."""

from marchops import io, modelling, operators, plotting, schemes, solvers
from marchops.data import DirectArrival, Iteration, Survey, Wavefields
from marchops.data.comparison import misfit
from marchops.errors import InputError, MarchopsWarning
from marchops.io import load, read_direct_arrival, read_survey, read_traces
from marchops.schemes import decomposed, full_wavefield, standard

__version__ = "0.1.0"

__all__ = [
    "DirectArrival",
    "InputError",
    "Iteration",
    "MarchopsWarning",
    "Survey",
    "Wavefields",
    "decomposed",
    "full_wavefield",
    "io",
    "load",
    "misfit",
    "modelling",
    "operators",
    "plotting",
    "read_direct_arrival",
    "read_survey",
    "read_traces",
    "schemes",
    "solvers",
    "standard",
]
