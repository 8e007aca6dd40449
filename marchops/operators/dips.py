"""Filters and transforms in dip."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.arrays import moved_to, times
from marchops.core.errors import InputError
from marchops.geometry import Layout, Line
from marchops.geometry.dips import cosines, dip_gain
from marchops.kernels.blocks import Array, blockwise
from marchops.kernels.dense import multiply_along
from marchops.operators.base import Operator, SelfAdjoint, complex_type, real_type
from marchops.operators.diagonal import require_frequencies


def as_layout(dx: float | Layout, count: int) -> Layout:
    if not isinstance(dx, Layout):
        line = Line(abs(dx) * np.arange(count))
        line.steps = np.abs([dx])  # Also of a single point.
        return line
    if len(dx) != count or not dx.regular:
        raise InputError(f"The axis has {count} points: give a regular {dx.noun} of as many.")
    return dx


class DipTransform(Operator):
    """Spectra to the cosines along one axis that lie within a range of dips.

    Parameters
    ----------
    dims : sequence of int
        Shape (frequency, station, gather) of the spectra.
    f : array, (frequency,)
        The frequencies, in hertz.
    dx : float, or the ``stations`` of a survey
        Spacing along ``axis``, in metres. An area needs its stations.
    dips : (float, float)
        Slownesses, in s/m, at which the taper starts and ends.
    axis : int
        1 or 2.

    Notes
    -----
    An orthonormal DCT-II, tapered in :math:`|k| / f` and cut after the last wavenumber that the
    highest frequency keeps. At low frequencies that is a small space, which makes solves cheap.

    Examples
    --------
    >>> DipTransform((2, 100, 1), [5, 10], dx=10, dips=(4e-4, 5e-4)).dimsd
    (2, 13, 1)
    """

    takes = gives = "spectra"

    def __init__(
        self,
        dims: Sequence[int],
        f: ArrayLike,
        dx: float | Layout,
        dips: tuple[float, float],
        *,
        axis: int = 1,
        dtype: DTypeLike = "complex64",
    ) -> None:
        f = np.asarray(f, float)
        require_frequencies(f, dims)
        if len(dims) != 3 or axis not in (1, 2) or not 0 <= dips[0] <= dips[1] < np.inf:
            raise InputError(
                f"Dips {dips} along axis {axis} of {tuple(dims)} cannot be filtered: give two "
                "rising slownesses in s/m, and axis 1 or 2 of (frequency, station, gather)."
            )
        points = as_layout(dx, dims[axis])
        gain = dip_gain(f, points, dips)
        count = int(np.flatnonzero(gain.any(axis=0))[-1]) + 1
        self.axis, self.coupled_axes = axis, (axis,)
        self.each_gather = axis == 1
        self.gain = np.expand_dims(gain[:, :count].astype(real_type(dtype)), 3 - axis)
        self.cosines = cosines(points, complex_type(dtype))[:count]
        dimsd = (*dims[:axis], count, *dims[axis + 1 :])
        super().__init__(dims, dimsd, dtype=complex_type(dtype))

    def forward(self, x: Array) -> Array:
        coefficients = multiply_along(self.cosines, x, self.axis)
        coefficients *= moved_to(x, self.gain)
        return coefficients

    def backward(self, y: Array) -> Array:
        return multiply_along(self.cosines.T, times(y, self.gain), self.axis)

    def project(self, x: Array) -> Array:
        """As the forward transform, but only the taper's very end is applied."""
        coefficients = multiply_along(self.cosines, x, self.axis)
        coefficients *= moved_to(x, self.support)
        return coefficients

    def identity(self, near: Array = None) -> Array:
        """What :meth:`project` keeps of each cosine, as (frequency, cosine, cosine) matrices.

        They are made on the device of the array that they are to be ``near``.
        """
        return times(moved_to(near, np.eye(len(self.cosines), dtype=self.dtype)), self.support)

    @property
    def support(self) -> np.ndarray:
        """The weights of :meth:`project`. A hard cut would make results jump with the dips."""
        return np.minimum(4 * self.gain, 1)


class DipFilter(SelfAdjoint):
    """Remove steep dips along one axis.

    Parameters
    ----------
    dims, f, dx, dips, axis, dtype
        As in :class:`DipTransform`.

    Notes
    -----
    :math:`C^T \\mathrm{diag}(g)\\, C`, with :math:`C` the DCT and :math:`g` the taper. The ends of
    the line act as mirrors, so a flat event passes unchanged.

    Examples
    --------
    >>> flat = np.ones((1, 50, 1), "complex64")
    >>> np.allclose(DipFilter(flat.shape, [20], dx=10, dips=(1e-4, 2e-4)) @ flat, flat, atol=1e-5)
    True
    """

    takes = gives = "spectra"

    def __init__(
        self,
        dims: Sequence[int],
        f: ArrayLike,
        dx: float | Layout,
        dips: tuple[float, float],
        *,
        axis: int = 1,
        dtype: DTypeLike = "complex64",
    ) -> None:
        DipTransform(dims, f, dx, dips, axis=axis)  # Refuses bad arguments now, not when applied.
        self.f, self.dx, self.dips = np.asarray(f, float), dx, dips
        self.axis, self.coupled_axes = axis, (axis,)
        self.each_gather = axis == 1
        super().__init__(dims, dtype=complex_type(dtype))

    def forward(self, x: Array) -> Array:
        dx, dips, axis = self.dx, self.dips, self.axis
        dtype = self.dtype

        def apply(block: Array, f: np.ndarray) -> Array:
            transform = DipTransform(block.shape, f, dx, dips, axis=axis, dtype=dtype)
            return multiply_along(transform.cosines.T, transform @ block, axis)

        return blockwise(apply, x, self.f, dtype=dtype)
