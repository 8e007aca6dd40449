"""PyLops operators for Marchenko redatuming of imperfectly sampled seismic data."""

from marchops import io, modelling, operators, plotting, preparation, schemes, solvers
from marchops.checks.diagnosis import Diagnosis, diagnose
from marchops.core.errors import InputError, MarchopsWarning
from marchops.data import (
    AngleGathers,
    Demultipled,
    DirectArrival,
    Edit,
    Image,
    Iteration,
    KernelResponse,
    Model,
    Preparation,
    Primaries,
    Records,
    Response,
    Signature,
    Survey,
    Wavefields,
)
from marchops.data.comparison import misfit
from marchops.data.compression import compress
from marchops.imaging import (
    angle_gathers,
    direct_arrival,
    double_focus,
    image_levels,
    migrate,
    redatum,
    redatum_survey,
)
from marchops.io import (
    load,
    read_direct_arrival,
    read_horizon,
    read_model,
    read_records,
    read_survey,
    read_traces,
    write_like,
    write_traces,
)
from marchops.io.preparing import prepare
from marchops.preparation.conditioning import condition
from marchops.preparation.datum import to_datum
from marchops.preparation.losses import compensate_losses
from marchops.reconstruction import ErrorEstimate, estimate_error, reconstruct
from marchops.schemes import (
    decomposed,
    eliminate_multiples,
    full_wavefield,
    inversion,
    plane_wave,
    rayleigh,
    sparse_inversion,
    standard,
    surface_multiples,
)
from marchops.surface import demultiple, match_model

__version__ = "0.1.0"

__all__ = [
    "AngleGathers",
    "Demultipled",
    "Diagnosis",
    "DirectArrival",
    "Edit",
    "ErrorEstimate",
    "Image",
    "InputError",
    "Iteration",
    "KernelResponse",
    "MarchopsWarning",
    "Model",
    "Preparation",
    "Primaries",
    "Records",
    "Response",
    "Signature",
    "Survey",
    "Wavefields",
    "angle_gathers",
    "compensate_losses",
    "compress",
    "condition",
    "decomposed",
    "demultiple",
    "diagnose",
    "direct_arrival",
    "double_focus",
    "eliminate_multiples",
    "estimate_error",
    "full_wavefield",
    "image_levels",
    "inversion",
    "io",
    "load",
    "match_model",
    "migrate",
    "misfit",
    "modelling",
    "operators",
    "plane_wave",
    "plotting",
    "preparation",
    "prepare",
    "rayleigh",
    "read_direct_arrival",
    "read_horizon",
    "read_model",
    "read_records",
    "read_survey",
    "read_traces",
    "reconstruct",
    "redatum",
    "redatum_survey",
    "schemes",
    "solvers",
    "sparse_inversion",
    "standard",
    "surface_multiples",
    "to_datum",
    "write_like",
    "write_traces",
]
