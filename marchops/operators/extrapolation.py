"""One-way wavefield extrapolation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.errors import InputError
from marchops.geometry import Layout, Periodic
from marchops.operators.base import Operator, complex_type
from marchops.operators.dips import as_layout

REFERENCE_STEP = 0.06  # Between the reference slownesses, relative.
UNIFORM = 0.004  # A smaller relative spread needs one reference only.


def vertical_wavenumber(omega: np.ndarray, k: np.ndarray, velocity: float) -> np.ndarray:
    """The branch on which exp(−i kz z) travels and decays away from the source, for Im ω ≤ 0."""
    kz = np.sqrt((omega / velocity) ** 2 - k**2 + 0j)
    return np.abs(kz.real) - 1j * np.abs(kz.imag)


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
        self.terms = []
        for reference, unit in zip(references, np.eye(len(references)), strict=True):
            shift = np.exp(-1j * dz * vertical_wavenumber(omega, k, 1 / reference))
            lens = np.interp(slowness, references, unit) * np.exp(
                -1j * dz * omega * (slowness - reference)
            )
            self.terms.append([np.expand_dims(a.astype(dtype), 3 - axis) for a in (shift, lens)])
        super().__init__(dims, dtype=dtype)

    def forward(self, x: np.ndarray) -> np.ndarray:
        spectrum, total = self.grid.fft(x, self.axis), None
        for shift, lens in self.terms:
            term = self.grid.ifft(spectrum * shift, self.axis, overwrite_x=True)
            term *= lens
            total = term if total is None else np.add(total, term, out=total)
        return np.asarray(total)

    def backward(self, y: np.ndarray) -> np.ndarray:
        total = None
        for shift, lens in self.terms:
            term = self.grid.fft(y * lens.conj(), self.axis, overwrite_x=True)
            term *= shift.conj()
            total = term if total is None else np.add(total, term, out=total)
        return self.grid.ifft(np.asarray(total), self.axis, overwrite_x=True)
