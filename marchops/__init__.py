"""PyLops operators for Marchenko redatuming of imperfectly sampled seismic data."""

from marchops import io, modelling, operators, plotting, schemes, solvers
from marchops.data import DirectArrival, Image, Iteration, Model, Survey, Wavefields
from marchops.data.comparison import misfit
from marchops.diagnosis import Diagnosis, diagnose
from marchops.errors import InputError, MarchopsWarning
from marchops.imaging import direct_arrival, migrate, redatum
from marchops.io import load, read_direct_arrival, read_model, read_survey, read_traces
from marchops.reconstruction import ErrorEstimate, estimate_error, reconstruct
from marchops.schemes import decomposed, full_wavefield, standard

__version__ = "0.1.0"

__all__ = [
    "Diagnosis",
    "DirectArrival",
    "ErrorEstimate",
    "Image",
    "InputError",
    "Iteration",
    "MarchopsWarning",
    "Model",
    "Survey",
    "Wavefields",
    "decomposed",
    "diagnose",
    "direct_arrival",
    "estimate_error",
    "full_wavefield",
    "io",
    "load",
    "migrate",
    "misfit",
    "modelling",
    "operators",
    "plotting",
    "read_direct_arrival",
    "read_model",
    "read_survey",
    "read_traces",
    "reconstruct",
    "redatum",
    "schemes",
    "solvers",
    "standard",
]
