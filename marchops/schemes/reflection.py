"""The survey as the kernel of an MDC."""

from dataclasses import dataclass

import numpy as np

from marchops.blocks import Array
from marchops.data import Survey
from marchops.data.kernel import masked_kernel
from marchops.errors import InputError, require_choice
from marchops.operators import MDC, Band, Mask, Operator, Sampling


@dataclass(frozen=True)
class LiveKernel:
    """R M without its dead columns.

    Attributes
    ----------
    kernel : array, (frequency, receiver, live source)
        Weighted by dt·dx.
    positions : array, (live source,)
        In spacings from the first station.
    """

    kernel: Array
    positions: np.ndarray

    @classmethod
    def of(cls, survey: Survey, band: Band, dtype: np.dtype) -> "LiveKernel":
        data, live, positions = survey.data, survey.live_traces, survey.source_index
        if by_reciprocity(survey):
            data, live = data.swapaxes(0, 1), live.T
        shots = np.flatnonzero(live.any(axis=1))
        if len(shots) < len(live):
            data, live = data[shots], live[shots]
        return cls(masked_kernel(data, live, band, survey.dx, dtype), positions[shots])

    def operator(self, gathers: int, weights: str = "regular") -> Operator:
        """The sum over the live sources, each weighted by a spacing or by its share of the line."""
        frequencies, stations, _ = self.kernel.shape
        dtype = self.kernel.dtype
        sampling = Sampling((frequencies, stations, gathers), self.positions, dtype=dtype)
        R = MDC(self.kernel, gathers)
        if require_choice("weights", weights, ("regular", "spacing")) == "regular":
            return R @ sampling
        middles = (self.positions[1:] + self.positions[:-1]) / 2
        shares = np.diff([self.positions[0] - 0.5, *middles, self.positions[-1] + 0.5])
        return R @ Mask(R.dims, shares, dtype=dtype) @ sampling


def by_reciprocity(survey: Survey) -> bool:
    """Whether only receivers are dead, so that sources and receivers should change places."""
    return bool(survey.live_sources.all() and survey.on_grid and not survey.live_receivers.all())


def require_one_sided(survey: Survey) -> None:
    """A PSF corrects the sum over one side of the survey, and needs the other side whole."""
    if not survey.live_receivers.all() and not by_reciprocity(survey):
        raise InputError(
            "Both sources and receivers are dead or displaced, and this scheme corrects one of "
            "the two: run the standard scheme on marchops.reconstruct(survey), or use "
            "--reconstruct on the command line."
        )
    if min(survey.live_sources.sum(), survey.live_receivers.sum()) < 3:
        raise InputError("Fewer than 3 stations are live, too few to deblur: check the masks.")
