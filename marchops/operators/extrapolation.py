"""One-way wavefield extrapolation."""

from collections.abc import Sequence
from operator import iadd

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.arrays import Array, moved_to, times
from marchops.core.errors import InputError
from marchops.geometry import Layout, Periodic
from marchops.operators.base import Operator, complex_type, real_type
from marchops.operators.dips import as_layout

REFERENCE_STEP = 0.06  # Between the reference slownesses, relative.
UNIFORM = 0.004  # A smaller relative spread needs one reference only.


def vertical_wavenumber(omega: np.ndarray, k: np.ndarray, velocity: float) -> np.ndarray:
    """The branch on which exp(−i kz z) travels and decays away from the source, for Im ω ≤ 0."""
    real, decay = _root((omega / velocity) ** 2, k**2)
    return real - 1j * decay


def _root(squared: np.ndarray, less: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sizes of the two parts of √(squared − less). Real arithmetic is ten times as fast."""
    real, imag = np.real(squared) - less, np.abs(np.imag(squared))
    larger = np.sqrt((np.sqrt(real * real + imag * imag) + np.abs(real)) / 2)
    smaller = imag / np.maximum(2 * larger, np.finfo(larger.dtype).tiny)
    return np.where(real > 0, larger, smaller), np.where(real > 0, smaller, larger)


def _delayed(phase: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """exp(−i phase − decay), likewise."""
    size, value = np.exp(-decay), np.empty(phase.shape, complex_type(phase.dtype))
    value.real, value.imag = size * np.cos(phase), -size * np.sin(phase)
    return value


class Extrapolation(Operator):
    r"""Propagate one-way waves across a thin slab whose velocity varies laterally.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, station, gather) of the spectra.
    f : array, (frequency,)
        In hertz. A negative imaginary part damps the late times.
    dx, dz : float
        The spacing along ``axis``, and the slab's thickness, in metres. For an area ``dx`` is its
        ``stations``, with y running fastest.
    velocity : array, (dims[axis],)
        In m/s.
    axis : int
        1 or 2. It is periodic, so pad and taper the ends.

    Notes
    -----
    Phase shift plus interpolation, with a split-step correction:

    .. math:: y(x) = \sum_j w_j(x)\, e^{-i \omega (s(x) - s_j) \Delta z}\,
        \mathcal{F}^{-1} e^{-i k_z(s_j) \Delta z} \mathcal{F} x,

    over reference slownesses :math:`s_j` 6% apart. Evanescent waves decay. The operator delays
    the waves, and its adjoint takes them back.

    References
    ----------
    Gazdag & Sguazzero (1984), Geophysics 49, 124, doi:10.1190/1.1441643;
    Stoffa et al. (1990), Geophysics 55, 410.

    Examples
    --------
    >>> flat = np.ones((1, 8, 1), "complex64")
    >>> delayed = Extrapolation(flat.shape, [25], 10, 20, np.full(8, 2000)) @ flat
    >>> round(float(np.angle(delayed[0, 0, 0], deg=True)))
    -90
    """

    takes = gives = "spectra"

    def __init__(
        self,
        dims: Sequence[int],
        f: ArrayLike,
        dx: float | Layout,
        dz: float,
        velocity: ArrayLike,
        *,
        axis: int = 1,
        dtype: DTypeLike = "complex64",
    ) -> None:
        omega, slowness = 2 * np.pi * np.asarray(f)[:, None], 1 / np.asarray(velocity, float)
        if (
            len(dims) != 3
            or axis not in (1, 2)
            or (len(omega), len(slowness)) != (dims[0], dims[axis])
        ):
            raise InputError(
                f"{len(omega)} frequencies and {len(slowness)} velocities do not match axes 0 and "
                f"{axis} of {tuple(dims)}: give spectra as (frequency, station, gather)."
            )
        self.axis, self.coupled_axes, dtype = axis, (axis,), complex_type(dtype)
        spread = np.log(slowness.max() / slowness.min())
        references = np.array([slowness.mean()])
        if spread > UNIFORM:
            count = int(np.ceil(spread / REFERENCE_STEP)) + 1
            references = np.geomspace(slowness.min(), slowness.max(), count)
        points = as_layout(dx, dims[axis])
        self.grid = Periodic(points.shape)
        if np.any(self.grid.places != points.index):
            raise InputError("The area's points are out of order: let both axes rise, y fastest.")
        k = 2 * np.pi * np.linalg.norm(self.grid.k / points.steps, axis=1)
        real = real_type(dtype)
        turn, k = (omega * dz).astype(dtype), (k * dz).astype(real)  # In radians a slab.
        # The lens of every term is exp(−i ω s Δz), once its reference's share goes into the shift.
        own = slowness.astype(real)
        self.lens = np.expand_dims(_delayed(turn.real * own, -turn.imag * own), 3 - axis)
        self.terms = []
        for reference, unit in zip(references.tolist(), np.eye(len(references)), strict=True):
            vertical = turn * reference
            phase, decay = _root(vertical**2, k**2)
            shift = _delayed(phase - vertical.real, decay + vertical.imag)
            share = np.interp(slowness, references, unit)[None].astype(dtype)
            self.terms.append([np.expand_dims(each, 3 - axis) for each in (shift, share)])
        super().__init__(dims, dtype=dtype)

    def forward(self, x: Array) -> Array:
        spectrum, total = self.grid.fft(x, self.axis), None
        for shift, share in self.terms:
            term = self.grid.ifft(times(spectrum, shift), self.axis, overwrite_x=True)
            term *= moved_to(x, share * self.lens)
            total = term if total is None else iadd(total, term)
        return total

    def backward(self, y: Array) -> Array:
        total, lens = None, self.lens.conj()
        for shift, share in self.terms:
            term = self.grid.fft(times(y, share * lens), self.axis, overwrite_x=True)
            term *= moved_to(y, shift.conj())
            total = term if total is None else iadd(total, term)
        return self.grid.ifft(total, self.axis, overwrite_x=True)
