"""Short filters that change from patch to patch."""

from collections.abc import Sequence

import numpy as np

from marchops.core.errors import InputError
from marchops.kernels.blocks import fill
from marchops.operators.base import Operator


class LocalFilters(Operator):
    """From the coefficients of short filters to the sum of the models that they have filtered.

    Parameters
    ----------
    models : array, (gather, model, trace, time)
    lags : sequence of int
        Of each filter's coefficients, in samples.
    cell : (int, int, int)
        The gathers, traces and samples that have one filter in their middle.

    Notes
    -----
    Its input is (cells of gathers, of traces, of times, model × lag). Between the cells' middles
    the filters are interpolated, so that each acts on a patch of two cells along each axis.

    Examples
    --------
    >>> delay = LocalFilters(np.float32([[[[1, 2, 3]]]]), lags=[0, 1], cell=(1, 1, 3))
    >>> delay @ np.float32([[[[0, 1]]]])
    array([[[0., 1., 2.]]], dtype=float32)
    """

    def __init__(self, models: np.ndarray, lags: Sequence[int], cell: Sequence[int]) -> None:
        if models.ndim != 4 or len(cell) != 3 or min(cell) < 1:
            raise InputError(
                f"The models have shape {models.shape}, in cells of {tuple(cell)}: give them as "
                "(gather, model, trace, time), and a cell's size along gather, trace and time."
            )
        self.models, self.lags, self.cell = models, tuple(lags), tuple(cell)
        shape = models.shape[:1] + models.shape[2:]
        self.shares = [_shares(*each, models.dtype) for each in zip(shape, cell, strict=True)]
        counts = [each.shape[1] for each in self.shares]
        super().__init__((*counts, models.shape[1] * len(lags)), shape, dtype=models.dtype)

    def forward(self, x: np.ndarray) -> np.ndarray:
        by_gather, by_trace, by_time = self.shares

        def apply(out: np.ndarray, models: np.ndarray, shares: np.ndarray) -> None:
            filters = np.moveaxis(np.tensordot(shares, x.astype(self.dtype), 1), -1, 0)
            out[...] = 0
            for own, column in zip(filters, self._columns(models), strict=True):
                out += by_trace @ own @ by_time.T * column

        return fill(apply, self.models, by_gather, shape=self.dimsd, dtype=self.dtype)

    def backward(self, y: np.ndarray) -> np.ndarray:
        by_gather, by_trace, by_time = self.shares
        parts = [by_trace.T @ (y * column) @ by_time for column in self._columns(self.models)]
        return np.tensordot(by_gather.T, np.stack(parts, -1), 1)

    def products(self, weights: np.ndarray, data: np.ndarray) -> np.ndarray:
        """For each cell, the weighted products of its columns and ``data``, which comes last."""
        reach, (gathers, traces, samples) = max(map(abs, self.lags)), self.cell
        count, length = self.dims[3] + 1, self.dims[2] * samples

        def strips(values: np.ndarray, margin: int = 0) -> np.ndarray:
            """One row of cells as (strip, time, gather × trace). A cell, however delayed, is then
            one run of memory."""
            padded = np.zeros((gathers, self.dims[1] * traces, length + 2 * margin), values.dtype)
            padded[: len(values), : values.shape[1], margin : margin + values.shape[2]] = values
            split = padded.reshape(gathers, -1, traces, padded.shape[2]).transpose(1, 3, 0, 2)
            return np.ascontiguousarray(split).reshape(*split.shape[:2], -1)

        def of_rows(out: np.ndarray, rows: np.ndarray) -> None:
            columns = np.empty((count, self.dims[1], length, gathers * traces), out.dtype)
            cells = np.moveaxis(columns.reshape(count, *self.dims[1:3], -1), 0, 2)
            for products, row in zip(out, rows, strict=True):
                own = slice(row * gathers, (row + 1) * gathers)
                roots = strips(np.sqrt(weights[own]))
                models = [strips(model, reach) for model in self.models[own].swapaxes(0, 1)]
                late = [each[:, reach - lag :][:, :length] for each in models for lag in self.lags]
                for column, values in zip(columns, [*late, strips(data[own])], strict=True):
                    np.multiply(values, roots, out=column)
                np.matmul(cells, cells.swapaxes(2, 3), out=products)

        shape, dtype = (*self.dims[:3], count, count), np.result_type(self.dtype, weights, data)
        return np.asarray(fill(of_rows, np.arange(shape[0]), shape=shape, dtype=dtype))

    def in_cells(self, traces: np.ndarray) -> np.ndarray:
        """(gather, trace, time) values as (cells, cells, cells, sample), padded with zeros."""
        counts = [-(-length // size) for length, size in zip(traces.shape, self.cell, strict=True)]
        padded = np.zeros(np.multiply(counts, self.cell), traces.dtype)
        padded[tuple(map(slice, traces.shape))] = traces
        split = padded.reshape(np.ravel([counts, self.cell], order="F"))
        return split.transpose(0, 2, 4, 1, 3, 5).reshape(*counts, -1)

    def _columns(self, models: np.ndarray) -> list[np.ndarray]:
        return [column for each in models.swapaxes(0, 1) for column in delayed(each, self.lags)]


def delayed(traces: np.ndarray, lags: Sequence[int]) -> list[np.ndarray]:
    """The (..., time) traces, later by each of these numbers of samples."""
    reach, samples = max(map(abs, lags)), traces.shape[-1]
    padded = np.pad(traces, [(0, 0)] * (traces.ndim - 1) + [(reach, reach)])
    return [padded[..., reach - lag :][..., :samples] for lag in lags]


def _shares(length: int, size: int, dtype: np.dtype) -> np.ndarray:
    """The (place, cell) weights of a linear interpolation between the cells' middles."""
    count = -(-length // size)
    places = np.clip((np.arange(length) + 0.5) / size - 0.5, 0, count - 1)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0).astype(dtype)
