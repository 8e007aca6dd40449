"""A time axis on which traces are made to decay, so that what wraps around has faded."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from marchops.kernels.blocks import Array
from marchops.operators.base import along, complex_type, real_type
from marchops.operators.fourier import Band, Fourier, plain_spectra


@dataclass(frozen=True)
class DampedAxis:
    """A transform to spectra at complex frequencies, and back. Their product still convolves.

    Attributes
    ----------
    band : Band
        The real parts of the frequencies, from 0 Hz.
    samples : int
    decay : float
        The traces are weighted by exp(−decay · t).
    """

    band: Band
    samples: int
    decay: float

    @classmethod
    def leaving(cls, share: float, dt: float, samples: int, period: int, highest: float) -> Self:
        """It leaves this ``share`` of what wraps around a ``period`` of so many samples."""
        nfft = fft.next_fast_len(period, real=True)
        return cls(
            Band.between(0, highest, dt=dt, nfft=nfft), samples, -np.log(share) / (nfft * dt)
        )

    @property
    def f(self) -> np.ndarray:
        return self.band.f

    @property
    def omega(self) -> np.ndarray:
        """The complex angular frequencies, as a column that nowhere vanishes."""
        return 2 * np.pi * self.f[:, None] - 1j * max(self.decay, 1e-6)

    @property
    def complex_f(self) -> np.ndarray:
        return self.omega[:, 0] / (2 * np.pi)

    @property
    def t(self) -> np.ndarray:
        return np.arange(self.samples) * self.band.dt

    def forward(self, traces: np.ndarray) -> np.ndarray:
        """(..., time) traces to their plain spectra, with the axes reversed."""
        return plain_spectra((traces * np.exp(-self.decay * self.t, dtype=np.float32)).T, self.band)

    def back(self, spectra: Array, dtype: str = "float32") -> Array:
        """The reverse of :meth:`forward`."""
        real = real_type(dtype)
        weights = along(self.band.weights.astype(real), 0, spectra.ndim)
        F = Fourier((self.samples, *spectra.shape[1:]), self.band, dtype=dtype)
        traces = (F.H @ (spectra * weights).astype(complex_type(dtype), copy=False)).T
        traces *= np.exp(self.decay * self.t, dtype=real)
        return traces
