"""The data classes."""

from marchops.data.calibration import Calibration
from marchops.data.demultipled import Demultipled
from marchops.data.direct_arrival import DirectArrival
from marchops.data.edits import Edit, Edits
from marchops.data.kernel_response import KernelResponse
from marchops.data.model import AngleGathers, Image, Model
from marchops.data.preparation import Preparation, Signature
from marchops.data.primaries import Primaries
from marchops.data.records import Records
from marchops.data.response import Response
from marchops.data.survey import Survey
from marchops.data.time_shifts import TimeShifts
from marchops.data.virtual import Snapshots, VirtualResponse
from marchops.data.wavefields import Iteration, Wavefields

__all__ = [
    "AngleGathers",
    "Calibration",
    "Demultipled",
    "DirectArrival",
    "Edit",
    "Edits",
    "Image",
    "Iteration",
    "KernelResponse",
    "Model",
    "Preparation",
    "Primaries",
    "Records",
    "Response",
    "Signature",
    "Snapshots",
    "Survey",
    "TimeShifts",
    "VirtualResponse",
    "Wavefields",
]
