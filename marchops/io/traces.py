"""Read the traces of any SU or SEG-Y file."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from marchops.core.errors import warn
from marchops.core.files import PathLike
from marchops.core.keywords import keywords_from
from marchops.core.text import duration
from marchops.io.header_values import FileOptions
from marchops.io.headers import Role, trace_kind
from marchops.io.trace_file import TraceFile


@dataclass(frozen=True, repr=False)
class Traces:
    """The content of a seismic file.

    Parameters
    ----------
    data : array, (trace, time)
        Single precision, unless the file has 8-byte samples. Integers are weighted as their
        headers say.
    dt : float
        Sample interval in seconds, or 0 if the file has none.
    t0 : float
        Time of the first trace's first sample, in seconds.
    headers : structured array, (trace,)
        The raw header words, by their SU names.
    format : str
        Such as ``"SEG-Y, big-endian, ibm"``.
    text : str
        SEG-Y's text header, without control characters.
    """

    data: np.ndarray
    dt: float
    t0: float
    headers: np.ndarray
    format: str
    text: str

    @property
    def t(self) -> np.ndarray:
        """Times of the first trace's samples, in seconds."""
        return self.t0 + np.arange(self.data.shape[1]) * self.dt

    @property
    def kind(self) -> str:
        """What most of the traces are by their ``trid``, such as ``"traces in depth"``."""
        return self._kind()[1]

    def _kind(self) -> tuple[Role, str]:
        codes, counts = np.unique(self.headers["trid"], return_counts=True)
        return trace_kind(codes[counts.argmax()])

    def __repr__(self) -> str:
        (count, samples), (role, kind) = self.data.shape, self._kind()
        step = f"of {duration(self.dt)}" if role < Role.DEPTH else f"as {kind}"
        return f"Traces({count} of {samples} samples {step}; {self.format})"


@keywords_from(FileOptions)
def read_traces(
    path: PathLike, *, allow_nan: bool = False, **options: Unpack[FileOptions]
) -> Traces:
    """Read any SU or SEG-Y file. Its kind and byte order come from its content.

    Parameters
    ----------
    path : path
        The file.
    allow_nan : bool
        Return NaN and infinite samples instead of refusing them.

    Returns
    -------
    Traces
    """
    file = TraceFile(path, **options)
    data, headers = file.read(allow_nan), file.headers
    if file.lengths.min() < file.lengths.max():
        warn(f"{path} has traces of several lengths: the shorter ones are padded with zeros.")
    start = float(headers.start_times[headers.recorded][0])
    return Traces(data, headers.interval, start, headers.words, file.description, file.text())
