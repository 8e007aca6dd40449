"""The survey as the kernel of an MDC."""

from dataclasses import dataclass

import numpy as np

from marchops.core.arrays import dtype_of
from marchops.core.errors import require_choice
from marchops.data.survey import Survey, by_reciprocity
from marchops.geometry import Layout
from marchops.geometry.line import nearest_shares
from marchops.kernels.blocks import Array
from marchops.kernels.dense import as_kernel, multiply_along
from marchops.operators import MDC, Band, Mask, Operator, Sampling
from marchops.operators.product import matrices_of


@dataclass(frozen=True)
class LiveKernel:
    """R M without its dead columns.

    Attributes
    ----------
    kernel : array or Kernel, (frequency, receiver, live source)
        Weighted by dt·dx.
    positions : array, (live source,)
        As :class:`~marchops.operators.Sampling` takes them.
    band : Band
        The frequencies.
    stations : optional
        The survey's. The default is a line.
    """

    kernel: Array
    positions: np.ndarray
    band: Band
    stations: Layout | None = None

    @classmethod
    def of(cls, survey: Survey, band: Band, dtype: np.dtype, near: Array = None) -> "LiveKernel":
        """If the fields will be ``near`` an array on Dask, the kernel goes there too."""
        stations, swap = survey.stations, by_reciprocity(survey)
        shots = np.flatnonzero(survey.live_receivers if swap else survey.live_sources)
        live = survey.live_traces
        kernel = survey.response.live_kernel(band, live, stations.cell, dtype, swap, near)
        columns, rows = (survey.sources, survey.receivers)[:: -1 if swap else 1]
        if not rows.in_place.all() and live.any(axis=int(swap)).all():
            # All of that side are live, so they determine the field at its stations.
            matrix = rows.to_stations(np.finfo(dtype).dtype)
            kernel = multiply_along(matrix, as_kernel(kernel).block(), 1)
        return cls(kernel, columns.positions[shots], band, stations)

    @classmethod
    def of_operator(cls, R: Operator, survey: Survey, band: Band) -> "LiveKernel":
        """The matrices of an operator on (frequency, station, gather) spectra."""
        cure = "give a convolution on spectra, or use it in a scheme without PSFs"
        kernel = matrices_of(R, f"reflection, {R},", cure)
        live = survey.live_receivers if by_reciprocity(survey) else survey.live_sources
        if by_reciprocity(survey):
            kernel = kernel.swapaxes(1, 2)
        return cls(kernel[..., live], np.flatnonzero(live).astype(float), band, survey.stations)

    def operator(self, gathers: int, weights: str = "regular") -> Operator:
        """The sum over the live sources, each weighted by a spacing or by its share of the line."""
        frequencies, stations, _ = self.kernel.shape
        dtype = dtype_of(self.kernel)
        sampling = Sampling(
            (frequencies, stations, gathers), self.positions, stations=self.stations, dtype=dtype
        )
        R = MDC(self.kernel, gathers)
        if require_choice("weights", weights, ("regular", "spacing")) == "regular":
            return R @ sampling
        shares = nearest_shares if self.stations is None else self.stations.shares
        return R @ Mask(R.dims, shares(self.positions), dtype=dtype) @ sampling
