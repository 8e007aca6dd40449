"""The one-way waves of monopoles, between the stations and points at any depths."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from marchops.geometry import Layout
from marchops.geometry.margins import Padded
from marchops.imaging.slabs import through_slabs
from marchops.kernels.blocks import Array, fill
from marchops.operators.damped import DampedAxis
from marchops.operators.extrapolation import vertical_wavenumber
from marchops.operators.wavelets import flat_spectrum

POINTS_A_WAVELENGTH = 2.2  # Of the lateral grid, at each frequency.
FADED = 8  # The grid holds the evanescent waves that decay by less than e to this power.
# In station spacings: the free margin, the least that absorbs, and the coarsest step. Over an area
# they cost their square.
GRIDS = {0: (0, 0, 1), 1: (8, 24, 1), 2: (4, 14, 2)}
WAVES_AT_ONCE = 2**15  # Values. With few monopoles, frequencies join to make up as many.


@dataclass(frozen=True)
class End:
    """The monopoles, or the receivers, of a leg.

    Attributes
    ----------
    points : array, (point, axis)
    velocity : array, (point,)
    step : array of int, (point,)
        After how many slabs each one joins the waves.
    rest : array, (point,)
        The depth between that slab's edge and itself, in metres.
    """

    points: np.ndarray
    velocity: np.ndarray
    step: np.ndarray
    rest: np.ndarray

    @classmethod
    def of(
        cls, points: np.ndarray, velocity: np.ndarray, way: np.ndarray, dz: float, sends: bool
    ) -> "End":
        """``way`` is how far along the leg each lies. Over the rest, no wave has to go back."""
        step = (np.ceil if sends else np.floor)((way / dz).round(6))
        return cls(points, velocity, step.astype(int), np.abs(way - step * dz).round(6))

    def spectra(self, padded: Padded, f: np.ndarray, chosen: np.ndarray, sends: bool) -> np.ndarray:
        """(frequency, point, wavenumber), with √(ω / kz): half of a monopole's pattern."""
        omega, k = (2 * np.pi * f[:, None]).astype("c8"), padded.wavenumbers.astype("f4")
        rounded = np.rint(200 * np.log(self.velocity[chosen]))
        distinct, index = np.unique(rounded, return_inverse=True)
        speeds = np.exp(distinct / 200).tolist()
        kz = np.stack([vertical_wavenumber(omega, k, c) for c in speeds], axis=1)
        pattern = np.sqrt(omega[:, None] / kz)[:, index]
        if (rest := self.rest[chosen].astype("f4")).any():
            pattern *= np.exp(-1j * kz[:, index] * rest[:, None])
        impulses = padded.impulses(self.points[chosen])
        return np.asarray(pattern * (impulses if sends else impulses.conj()))


@dataclass(frozen=True)
class Leg:
    """The way between two levels. Low frequencies have a coarser grid."""

    stations: Layout
    slowness: Callable[[np.ndarray], np.ndarray]
    dz: float
    slowest: float
    height: float
    furthest: float = np.inf  # From a monopole, where its wave is still used.

    def together(self, monopoles: int) -> int:
        """How many frequencies should share a grid."""
        return max(1, WAVES_AT_ONCE // (monopoles * len(self._padded(0.0).grid)))

    def carry(self, start: End, end: End, keep: bool, *blocks: np.ndarray) -> None:
        """``keep`` leaves the waves in ``held``.

        The blocks are out, f, held, and the highest frequency on each one's grid.
        """
        *arrays, highest = blocks
        for top, first, count in zip(
            *np.unique(highest, return_index=True, return_counts=True), strict=True
        ):
            own = (each[first : first + count] for each in arrays)
            self._on_grid(self._padded(top), start, end, keep, *own)

    def _on_grid(
        self, padded: Padded, start: End, end: End, keep: bool, *blocks: np.ndarray
    ) -> None:
        out, f, held = blocks
        grid, slowness, fresh = padded.grid, self.slowness(padded.points), held[0] is None
        shape = len(f), len(start.points), len(grid)
        waves = np.zeros(shape, np.complex64) if fresh else np.stack(held.tolist())
        for done, step in pairwise([0, *np.union1d(start.step, end.step)]):
            if step > done:
                slabs = through_slabs(waves, padded, f, self.dz, slowness[done:step])
                waves = deque(slabs, maxlen=1)[0]
            if fresh and (sending := start.step == step).any():
                sent = grid.ifft(start.spectra(padded, f, sending, sends=True), 2)
                waves[:, sending] = sent * np.float32(np.prod(padded.refine) / len(grid))
            if (hearing := end.step == step).any():
                receivers = end.spectra(padded, f, hearing, sends=False)
                out[..., hearing] = grid.fft(waves, 2) @ receivers.swapaxes(1, 2)
        if keep:
            held[:] = np.fromiter(waves, object)

    def _padded(self, highest: float) -> Padded:
        free, absorbing, coarsest = GRIDS[self.stations.ndim]
        k = np.hypot(highest / self.slowest, FADED / (2 * np.pi * self.height))
        step = min(1 / (POINTS_A_WAVELENGTH * k), coarsest * self.stations.step)
        length = min(max(self.stations.shape), self.furthest / self.stations.step)
        return Padded.around(self.stations, free, max(absorbing, int(length) // 3), step)


def under_wavelet(
    spectra: Array, axis: DampedAxis, band: tuple[float, float], delay: float
) -> Array:
    """The traces of (gather, receiver, frequency) responses, for a flat ``band`` and a delay."""
    f = axis.complex_f
    wavelet = (flat_spectrum(f, band) * np.exp(-2j * np.pi * f * delay)).astype(np.complex64)

    def to_time(out: np.ndarray, block: np.ndarray) -> None:
        out[...] = axis.back((block * wavelet).T)

    return fill(to_time, spectra, shape=(*spectra.shape[:2], axis.samples), dtype=np.float32)
