"""The anchor of the PSF schemes: R deblurred once, with a PSF for each range of dips.

One PSF has to resolve every dip at once, which takes two live sources a wavelength. But a wave
that reaches the receivers at one dip left the sources near the opposite one, and a narrow range
of dips needs far fewer. Y is then best taken as the plane waves themselves: unlike the inverse of
a focusing function they hold every dip of R, up to the ends of the line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from marchops.core.arrays import copied, dtype_of, moved_to, pick, set_at, swapaxes, times, zeros
from marchops.geometry import Layout, Periodic
from marchops.geometry.periodic import plane_waves
from marchops.geometry.points import all_places
from marchops.kernels.blocks import Array, take
from marchops.operators import MDC, Kernel, Sampling
from marchops.operators.base import complex_type, real_type
from marchops.solvers import Inverse, Solver

PADDING = 1.2  # Keeps the edges apart under periodic plane waves.
# Of the ranges on each axis, as shares of the steepest slope of td. Over an area 16 ranges do as
# well as 25, and 9 worse.
CENTRES = {1: np.linspace(-1, 1, 5), 2: np.linspace(-0.75, 0.75, 4)}
# Dipping reflectors move a source's dip away from the receiver's. The power of Y falls off as a
# Student distribution of this width, in the same shares, whose tail serves the steep ones.
WIDTH, TAIL = 0.2, 1.5
RESOLUTION = 1.5  # Wavenumber bins within which a line of finite length cannot tell dips apart.
EMPTY = 0.02  # Plane waves whose amplitude in R is below this share of the largest are left out.


@dataclass(frozen=True)
class Anchor:
    """Works on a block of frequencies of R M, (frequency, receiver, live source).

    Attributes
    ----------
    positions : array, (live source,)
        In spacings from the first station.
    slowness : float
        The steepest slope of td, in s/m.
    """

    solver: Solver
    stations: Layout
    positions: np.ndarray
    slowness: float

    def __call__(self, live: Kernel, f: np.ndarray, damping: np.ndarray) -> Array:
        """Solve X (Y M) = R M for each range of dips, and return the sum of X Y."""
        grid, stations, RM = self._grid, self.stations, live.block()
        estimate = zeros(RM, (len(f), len(grid), len(stations)), live.dtype)
        knots = CENTRES[stations.ndim]
        centres = knots[all_places((len(knots),) * stations.ndim)]
        for rows, data, amplitude, k in self._ranges(f, RM, centres, knots):
            YM = MDC(swapaxes(self._sampled(amplitude, k)), len(rows))
            X = Inverse(YM, self.solver, damping=damping, name="anchor") @ swapaxes(data)
            waves = moved_to(RM, _waves(grid, stations, live.dtype)[k])
            XY = swapaxes(X) * amplitude[:, None, :] @ waves
            estimate = set_at(estimate, rows, pick(estimate, rows, 1) + XY, 1)
        estimate = grid.crop(grid.ifft(estimate, 1, overwrite_x=True), stations, 1)
        return self._reciprocal(estimate, RM)

    def gentlest(self, f: np.ndarray, RM: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Y M and R M for the range around the vertical."""
        vertical = np.zeros((1, self.stations.ndim))
        _, data, amplitude, k = next(self._ranges(f, RM, vertical, CENTRES[1]))
        return self._sampled(amplitude, k), data

    @cached_property
    def shots(self) -> np.ndarray:
        """The indices of the sources that stand at a station."""
        return np.flatnonzero(self.stations.nearest(self.positions)[1])

    @cached_property
    def nearest(self) -> np.ndarray:
        """The station that is nearest to each source."""
        return self.stations.nearest(self.positions)[0]

    def unexplained(self, rows: np.ndarray, RM: Kernel, estimate: Array) -> Array:
        """What the estimate misses of the recorded shots, at the receivers in ``rows``."""
        sampling = self._sampling(estimate.shape, RM.dtype)
        return pick(RM.block() - sampling @ estimate, rows, 1)

    def restored(self, rows: np.ndarray, estimate: Array, E: Array) -> Array:
        """The estimate with that put back."""
        sampling = self._sampling((*E.shape[:2], estimate.shape[2]), dtype_of(estimate))
        return set_at(copied(estimate), rows, pick(estimate, rows, 1) + sampling.H @ E, 1)

    def _sampling(self, dims: tuple[int, ...], dtype: np.dtype) -> Sampling:
        return Sampling(dims, self.positions, axis=2, stations=self.stations, dtype=dtype)

    @cached_property
    def _grid(self) -> Periodic:
        return Periodic.around(self.stations, PADDING)

    def _ranges(
        self, f: np.ndarray, RM: Array, centres: np.ndarray, knots: np.ndarray
    ) -> Iterator[tuple[Array, ...]]:
        """For each range: its receiver wavenumbers, R M on them, and Y's amplitudes and waves."""
        grid, stations, real = self._grid, self.stations, real_type(dtype_of(RM))
        spectra, held = grid.fft(grid.embed(RM, stations, 1), 1), self._amplitudes(RM)
        waves = np.flatnonzero(held.any(axis=0) | ~grid.k.any(axis=1))
        # (frequency, 1, axis), in cycles a station.
        steepest = np.maximum(f, 1e-9)[:, None, None] * self.slowness * stations.steps
        width = np.hypot(WIDTH * steepest, RESOLUTION / np.array(stations.shape))
        dips = np.moveaxis(grid.k / steepest, 2, 0)
        for centre in centres:
            hats = [np.interp(p, knots, at == knots) for p, at in zip(dips, centre, strict=True)]
            share = np.prod(hats, axis=0).astype(real)
            rows = np.flatnonzero(share.any(axis=0))
            away = (((grid.k + centre * steepest + 0.5) % 1 - 0.5) / width) ** 2
            amplitude = (held * (1 + away.sum(axis=2) / TAIL) ** (-TAIL / 2))[:, waves]
            if len(rows):
                data = times(pick(spectra, rows, 1), share[:, rows, None])
                yield rows, data, moved_to(RM, amplitude.astype(real)), waves

    def _reciprocal(self, estimate: Array, RM: Array) -> Array:
        """A live shot is also what its station would have recorded from every dead one."""
        stations, recorded = self.nearest[self.shots], pick(RM, self.shots, 2)
        mirrored = set_at(copied(swapaxes(recorded)), stations, pick(recorded, stations, 1), 2)
        return set_at((estimate + swapaxes(estimate)) * 0.5, stations, mirrored, 1)

    def _amplitudes(self, RM: Array) -> np.ndarray:
        """Of R in each wavenumber. By reciprocity the receivers' hold for the sources too."""
        grid, stations = self._grid, self.stations
        source_at = np.full(len(stations), -1)
        source_at[self.nearest] = np.arange(len(self.nearest))
        shots = source_at[stations.spread(source_at >= 0, 32)]
        tapered = grid.embed(take(RM, shots, 2) * stations.taper(0.1)[:, None], stations, 1)
        power = np.sum(np.abs(grid.fft(tapered, 1)) ** 2, axis=2)
        power = grid.smooth(power + power[:, grid.flat(-grid.places)], 2, 1)
        return np.maximum(np.sqrt(power / power.max(axis=1, keepdims=True).clip(1e-300)) - EMPTY, 0)

    def _sampled(self, amplitude: Array, waves: np.ndarray) -> Array:
        """Y M, for a Y of these plane waves with these amplitudes."""
        dtype = complex_type(dtype_of(amplitude))
        return times(amplitude[..., None], self._waves_at_sources(dtype)[waves])

    def _waves_at_sources(self, dtype: np.dtype) -> np.ndarray:
        places = self.stations.places(self.positions)
        return _waves(self._grid, self.stations, dtype, tuple(map(tuple, places.tolist())))


@lru_cache(maxsize=2)
def _waves(
    grid: Periodic, stations: Layout, dtype: np.dtype, places: tuple | None = None
) -> np.ndarray:
    """At every station, or at these places."""
    return plane_waves(grid.k, stations.index if places is None else np.array(places), dtype)
