"""What the removal of multiples returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marchops.core.arrays import to_host
from marchops.data.calibration import Calibration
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
        Which multiples those are.
    settings : dict
        What was given or estimated: whether the records count as ``processed``, the ``quality``
        Q, the ``window_offset`` in seconds, and for records the ``water_velocity``.
    calibration : Calibration
        The one that was given, or found.
    horizon : array, (station,), optional
        Its times at zero offset, at the stations ``x`` that the equations were solved on.
    x : array, (station,)
    edits : tuple of Edit, optional
        What :func:`condition` mended for the prediction. The results keep those faults.
    assumed : str
        What was taken for granted of one gather, of a stack, or of elevations.
    """

    data: Any
    multiples: Any
    recorded: Records | Survey
    removed: str
    settings: dict[str, Any]
    calibration: Calibration
    horizon: np.ndarray | None
    x: np.ndarray
    edits: Edits | None = None
    assumed: str = ""

    def __repr__(self) -> str:
        some = (
            slice(None)
            if isinstance(self.data, np.ndarray)
            else np.s_[:: self.data.shape[0] // 9 + 1]
        )
        kept, taken = (
            np.nansum(np.square(to_host(each)[some], dtype=float))
            for each in (self.data, self.multiples)
        )
        quality = self.settings["quality"]
        losses = f", with Q = {quality:.0f}" if np.ndim(quality) == 0 and quality < np.inf else ""
        share = f"Demultipled({self.removed}: {np.sqrt(taken / kept):.0%} of the rest{losses})"
        return "\n".join(filter(None, (share, self.assumed, self.calibration.certainty)))
