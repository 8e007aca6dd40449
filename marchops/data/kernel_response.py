"""A response that is held as its kernel, and never as traces."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from marchops.core.errors import InputError, require_count
from marchops.data.response import SHOTS_AT_ONCE, Response
from marchops.kernels.blocks import Array
from marchops.kernels.dense import as_kernel
from marchops.kernels.protocol import Kernel
from marchops.kernels.selection import Selection
from marchops.operators import Band, Fourier

FEW = 16  # Shots. The last few that were asked for are kept, since every check samples the same.


class KernelResponse(Response):
    """Any :class:`~marchops.operators.Kernel` as the data of a :class:`Survey`.

    Parameters
    ----------
    kernel : Kernel or array, (frequency, receiver, source)
        The plain real FFT of the traces, with no dt or dx in it.
    band : Band
        Its frequencies. Schemes run on this period, which must hold the record and twice the
        travel time to the focal points. Twice the record's length serves most jobs.
    samples : int
        The record's length.

    Examples
    --------
    >>> band = Band.between(0, 50, dt=0.01, nfft=8)
    >>> KernelResponse(np.ones((len(band), 1, 1), "complex64"), band, samples=4)[0].round(3) + 0
    array([[1., 0., 0., 0.]], dtype=float32)
    """

    band: Band

    def __init__(self, kernel: Kernel | Array, band: Band, samples: int) -> None:
        self.matrices, self.band = as_kernel(kernel), band
        if len(self.matrices) != len(band) or require_count("samples", samples) > band.nfft:
            raise InputError(
                f"The kernel has {len(self.matrices)} frequencies and the record {samples} "
                f"samples, but the band has {len(band)} and a period of {band.nfft}: give the Band "
                "that the kernel was made on."
            )
        self.shape = (*self.matrices.shape[:0:-1], samples)
        self.gains: np.ndarray = np.ones(len(band))
        self._last: dict[bytes, np.ndarray] = {}

    @property
    def arrays(self) -> tuple[Array, ...]:
        """Those of its kernel."""
        return self.matrices.arrays

    @cached_property
    def nbytes(self) -> int:
        return self.matrices.nbytes

    def shots(self, indices: np.ndarray) -> np.ndarray:
        if (known := self._last.get(indices.tobytes())) is not None:
            return known.copy()
        traces = np.empty((len(indices), *self.shape[1:]), self.dtype)
        gains = (self.gains * self.band.weights).astype(np.complex64)
        for first in range(0, len(indices), SHOTS_AT_ONCE):
            some = slice(first, first + SHOTS_AT_ONCE)
            spectra = np.asarray(Selection(self.matrices, gains, indices[some]).block())
            traces[some] = (Fourier((self.shape[2], *spectra.shape[1:]), self.band).H @ spectra).T
        if len(indices) <= FEW:
            self._last = {indices.tobytes(): traces.copy()}
        return traces

    def kernel(self, band: Band) -> Kernel:
        if band.nfft != self.band.nfft or not np.isclose(band.dt, self.band.dt):
            raise InputError(
                f"The survey is held on a period of {self.band.nfft} samples of {self.band.dt:g} "
                f"s, and the band has {band.nfft} of {band.dt:g} s: take survey.data.band, or a "
                "part of it."
            )
        # Beyond its own frequencies there is nothing, which any matrix times 0 is.
        wanted = np.arange(band.start, band.stop) - self.band.start
        held = wanted.clip(0, len(self.band) - 1)
        return Selection(self.matrices.at(held), self.gains[held] * (wanted == held) + 0j)

    def sampled_spectra(self, f: np.ndarray, dt: float, stations: np.ndarray) -> np.ndarray:
        bins = np.abs(self.band.f - f[:, None]).argmin(axis=1)
        unit = Selection(self.matrices.at(bins), np.ones(len(f), np.complex64), stations)
        return np.asarray(unit.block())[:, stations].astype(complex) * self.gains[bins, None, None]

    def kernel_bytes(self, band: Band, dtype: np.dtype) -> int:
        return 0

    def filtered(self, factor: float, delay: float, dt: float, near: np.ndarray | None) -> Self:
        twin = copy(self)
        phases = np.exp(-2j * np.pi * self.band.f * delay) if delay else 1.0
        vars(twin).update(gains=self.gains * factor * phases, _last={})
        return twin

    def digest(self) -> np.ndarray:
        trial = np.random.default_rng(0).uniform(-1, 1, (len(self.band), len(self), 1))
        return np.asarray(self.matrices.apply(trial + 0j))[..., 0] * self.gains[:, None]

    def _compare_with_a_shot(self, kernel: Kernel, band: Band, live: np.ndarray) -> None:
        """Its shots come from the kernel."""
