"""Acoustic finite differences on a staggered grid, compiled by Devito."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import RegularGridInterpolator

from marchops.core.errors import InputError, optional
from marchops.data import Model
from marchops.data.model import WATER_DENSITY
from marchops.geometry import spacing
from marchops.operators import Sampling
from marchops.operators.wavelets import flat_spectrum, highest_frequency

STENCIL = (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)  # Eighth order.
DIPOLE = np.array([-1, 9, 9, -1]) / 16  # Interpolates a force to the level of the pressures.
LAYER, GAP = 24, 8  # Cells of absorbing layer, and between it and the model.
CELLS_A_WAVELENGTH = 3.5  # Of the shortest; fewer make the stencil disperse.

Spectrum = Callable[[np.ndarray], np.ndarray]


class Propagator:
    """Records the pressure at one ``level``, one source at a time, inside perfectly matched layers.

    The medium above z = 0 continues that at z = 0. With a ``cable_depth``, z = 0 is a free surface
    instead, and that depth is the level. The receivers lie in the row of cells nearest to it.

    The error of the time steps is a known warping of frequency, which is undone on the recorded
    traces, so the steps are as long as is stable.
    """

    def __init__(
        self,
        model: Model,
        dt: float,
        samples: int,
        band: tuple[float, float],
        cable_depth: float | None = None,
        level: float = 0.0,
    ) -> None:
        self.dt, self.samples, self.band, self.cable_depth = dt, samples, band, cable_depth
        self.level = cable_depth or level
        if len(model.x) == 1:
            raise InputError("Finite differences need a 2-D model: for a log, use Layered.")
        self.highest = highest_frequency(band, dt)
        self.dx, self.dz = spacing(model.x), spacing(model.z)
        finest = model.velocity.min() / self.highest / CELLS_A_WAVELENGTH
        if max(self.dx, self.dz) > finest:
            raise InputError(
                f"The model's cells are too coarse for {self.highest:.0f} Hz: make them "
                f"{finest:.3g} m or less, or lower the band."
            )
        margin = LAYER + GAP
        self.x = model.x[0] + self.dx * np.arange(-margin, len(model.x) + margin)
        self.z = self.dz * np.arange(-margin, int(model.z[-1] / self.dz) + 1 + margin)
        limit = model.velocity.max() * np.abs(STENCIL).sum() * np.hypot(1 / self.dx, 1 / self.dz)
        self.step = 0.85 / limit
        self.delay = 2.4 / self.highest
        self.t = np.arange(0, samples * dt + 2 * self.delay + 1.5 / band[0], self.step)
        width = self.delay / 5
        self.pulse = (self.delay - self.t) * np.exp(
            -((self.t - self.delay) ** 2) / (0.5 * width**2)
        )
        _isolated(self._compile, model)

    def dipole(self, position: float, x: np.ndarray) -> np.ndarray:
        """(receiver, time) pressure from a unit vertical force at z = 0.

        It is odd about z = 0, so the direct wave vanishes there.
        """
        self.force.data[:], self.injection.data[:] = 0, 0
        zero = LAYER + GAP
        self.force.data[:, zero - 2 : zero + 2] = (
            np.outer(_delta(self.x, position), DIPOLE) / self.dz
        )
        return self._record(x, lag=0.0)

    def monopole(
        self, position: float, depth: float, x: np.ndarray, wavelet: Spectrum | None = None
    ) -> np.ndarray:
        """(receiver, time) pressure from a volume injection, whose rate is flat in the band.

        A ``wavelet`` gives the rate another spectrum, within the band.
        """
        vertical = _delta(self.z, depth)
        if self.cable_depth is not None:
            vertical = vertical - _delta(self.z, -depth)
        self.force.data[:] = 0
        self.injection.data[:] = np.outer(_delta(self.x, position), vertical)
        return self._record(x, lag=0.5, wavelet=wavelet)

    def _record(self, x: np.ndarray, lag: float, wavelet: Spectrum | None = None) -> np.ndarray:
        for field in self.fields:
            field.data_with_halo[:] = 0
        _isolated(self.operator.apply, time_M=len(self.t) - 1)
        recorded = np.array(self.receivers.data)
        recorded = Sampling(recorded.shape, (x - self.x[0]) / self.dx, dtype="float32") @ recorded
        fade = np.clip((self.t[-1] - self.t) / (0.75 / self.band[0]), 0, 1)
        nfft = fft.next_fast_len(int(1.5 * self.t[-1] / self.dt), real=True)
        f = fft.rfftfreq(nfft, self.dt)
        f = f[(f > 0) & (f <= self.highest)]
        warped = 2 / self.step * np.arcsin(np.pi * f * self.step)
        transform = np.exp(-1j * np.outer(warped, self.t))
        source = transform @ self.pulse * np.exp(-1j * warped * lag * self.step)
        wanted = flat_spectrum(f, self.band) if wavelet is None else wavelet(f)
        transform *= np.outer(wanted / source, np.sin(np.pi / 2 * fade) ** 2)
        spectra = np.pad(transform.astype(np.complex64) @ recorded, ((1, 0), (0, 0)))
        return fft.irfft(spectra, nfft, axis=0)[: self.samples].T / self.dt

    def _compile(self, model: Model) -> None:
        devito = optional("devito", "fd")
        shape = len(self.x), len(self.z)
        grid = devito.Grid(shape, extent=(shape[0] - 1.0, shape[1] - 1.0))
        (x, z), t = grid.dimensions, grid.stepping_dim

        def constant(name: str, values: np.ndarray | float) -> Any:
            function = devito.Function(name=name, grid=grid, space_order=0)
            function.data[:] = values
            return function

        def material(values: np.ndarray, shift_x: float = 0, shift_z: float = 0) -> np.ndarray:
            at_x = (self.x + shift_x * self.dx).clip(model.x[0], model.x[-1])
            at_z = (self.z + shift_z * self.dz).clip(max(model.z[0], 0), model.z[-1])
            interpolate = RegularGridInterpolator((model.x, model.z), values.astype(float))
            return interpolate(tuple(np.meshgrid(at_x, at_z, indexing="ij")))

        def update(field: Any, gain: np.ndarray, change: Any, axis: int, shift: float) -> Any:
            index = np.arange(shape[axis]) + shift
            depth = np.maximum(LAYER - index, index - (shape[axis] - 1 - LAYER)).clip(0) / LAYER
            rate = 14 * model.velocity.max() / (LAYER * (self.dx, self.dz)[axis]) * depth**2
            loss = np.expand_dims(rate * self.step / 2, 1 - axis)
            name = field.name
            keep = constant(f"keep_{name}", (1 - loss) / (1 + loss) * np.ones(shape))
            scale = constant(f"gain_{name}", self.step * gain / (1 + loss))
            return devito.Eq(field.forward, keep * field + scale * change)

        def derivative(at: Any, step: float) -> Any:
            return sum(c / step * (at(i + 1) - at(-i)) for i, c in enumerate(STENCIL))

        self.fields = px, pz, vx, vz = [
            devito.TimeFunction(name=name, grid=grid, space_order=len(STENCIL))
            for name in ("px", "pz", "vx", "vz")
        ]
        self.force, self.injection = constant("force", 0), constant("injection", 0)
        pulse = devito.Function(name="pulse", dimensions=(grid.time_dim,), shape=self.t.shape)
        pulse.data[:] = self.pulse
        density = (
            np.full_like(model.velocity, WATER_DENSITY) if model.density is None else model.density
        )
        modulus = 1 / material(1 / (density * model.velocity**2))
        dp_dx = derivative(lambda i: px[t, x + i, z] + pz[t, x + i, z], self.dx)
        dp_dz = derivative(lambda i: px[t, x, z + i] + pz[t, x, z + i], self.dz)
        dvx_dx = derivative(lambda i: vx[t + 1, x + i - 1, z], self.dx)
        dvz_dz = derivative(lambda i: vz[t + 1, x, z + i - 1], self.dz)
        self.receivers = devito.TimeFunction(
            name="receivers",
            dimensions=(grid.time_dim, x),
            shape=(len(self.t), shape[0]),
            grid=grid,
            save=len(self.t),
            space_order=0,
        )
        zero = LAYER + GAP
        row = zero + round(self.level / self.dz)
        # Above a free surface the pressure is the negative of that below, as far as stencils reach.
        mirrored = range(0 if self.cable_depth is None else 2 * len(STENCIL))
        self.operator = devito.Operator(
            [
                devito.Eq(self.receivers, px[t, x, row] + pz[t, x, row]),
                update(vx, 1 / material(density, 0.5, 0), -dp_dx, 0, 0.5),
                update(vz, 1 / material(density, 0, 0.5), self.force * pulse - dp_dz, 1, 0.5),
                update(px, modulus, -dvx_dx, 0, 0),
                update(pz, modulus, self.injection * pulse - dvz_dz, 1, 0),
                *(
                    devito.Eq(p[t + 1, x, zero - up], -p[t + 1, x, zero + up] if up else 0)
                    for p in (px, pz)
                    for up in mirrored
                ),
            ]
        )


def _isolated(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
    """Devito turns off subnormal numbers in the thread that runs it, so give it its own."""
    devito = optional("devito", "fd")
    level = devito.configuration["log-level"]  # At its usual one, it reports every shot.
    quiet = devito.switchconfig(log_level="WARNING" if level == "INFO" else level)
    with quiet, ThreadPoolExecutor(1) as thread:
        thread.submit(function, *arguments, **keywords).result()


def _delta(grid: np.ndarray, position: float) -> np.ndarray:
    step = spacing(grid)
    at = Sampling((1, len(grid)), [(position - grid[0]) / step], dtype="float32")
    return (at.H @ np.ones((1, 1), "float32"))[0] / step
