"""What the removal of multiples returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marchops.data.edits import Edits
from marchops.data.records import Records
from marchops.data.survey import Survey


@dataclass(eq=False, repr=False)
class Demultipled:
    """The input's own traces, split into primaries and multiples.

    Parameters
    ----------
    data, multiples : array
        Shaped as the input's data, to which they add up. Dead traces have no multiples.
    recorded : Records or Survey
        The input.
    removed : str
        Which multiples those are, or ``"nothing"``.
    settings : dict
        What was given or estimated: whether the records count as ``processed``, the ``quality``
        Q, the ``window_offset`` in seconds, and for records the ``water_velocity``.
    f, wavelet : array
        Frequencies, and the amplitude by which the data exceed a reflection response at each.
    scales, loudness : array
        Factors on the scale that was chosen, and how loud each leaves the records, beside 1 for no
        removal. Loudness is the sum of the square root of the traces' envelope.
    horizon : array, (station,), optional
        Its times at zero offset, at the stations ``x`` that the equations were solved on.
    x : array, (station,)
    edits : tuple of Edit, optional
        What :func:`condition` mended for the prediction. The results keep those faults.
    """

    data: Any
    multiples: Any
    recorded: Records | Survey
    removed: str
    settings: dict[str, Any]
    f: np.ndarray
    wavelet: np.ndarray
    scales: np.ndarray
    loudness: np.ndarray
    horizon: np.ndarray | None
    x: np.ndarray
    edits: Edits | None = None

    def __repr__(self) -> str:
        if self.removed == "nothing":
            return "Demultipled(nothing was removed)"
        some = (
            slice(None) if isinstance(self.data, np.ndarray) else np.s_[:: len(self.data) // 9 + 1]
        )
        kept, taken = (
            np.nansum(np.square(each[some], dtype=float)) for each in (self.data, self.multiples)
        )
        quality = self.settings["quality"]
        losses = f", with Q = {quality:.0f}" if np.ndim(quality) == 0 and quality < np.inf else ""
        return f"Demultipled({self.removed}: {np.sqrt(taken / kept):.0%} of the rest{losses})"
