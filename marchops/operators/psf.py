"""The point-spread function."""

from typing import Any

from marchops.core.arrays import dtype_of, swapaxes
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators.base import Operator, as_operator
from marchops.operators.mdc import MDC


class PSF(Operator):
    r"""Blur a field along its focal points, as imperfect sampling does.

    Parameters
    ----------
    inverse : array, (frequency, focal, surface)
        The inverse Y of the focusing function: T, Y1 or Y2 in the paper.
    mask : pylops.LinearOperator
        M, on arrays shaped like ``focusing``.
    focusing : array, (frequency, surface, focal)
        The focusing function F.

    Attributes
    ----------
    kernel : array, (frequency, focal, focal)
        Γ itself.
    transposed : MDC
        The same blurring, of fields whose last two axes are swapped.

    Notes
    -----
    :math:`\Gamma = Y M F`, and the operator is :math:`X \mapsto X \Gamma`. With every source
    live, Γ is a band-limited identity.

    References
    ----------
    van IJsseldijk & Wapenaar (2020), equations 7, 10 and 22.

    Examples
    --------
    >>> import numpy as np
    >>> from marchops.operators import Mask
    >>> F = np.eye(3, dtype="complex64")[None]
    >>> PSF(F, Mask(F.shape, [1, 0, 1]), F).kernel[0].diagonal().real
    array([1., 0., 1.], dtype=float32)
    """

    coupled_axes = (2,)
    takes = gives = "spectra"

    def __init__(self, inverse: Array, mask: Any, focusing: Array) -> None:
        frequencies, stations, points = focusing.shape
        if tuple(inverse.shape) != (frequencies, points, stations):
            raise InputError(
                f"The inverse has shape {inverse.shape} and the focusing function "
                f"{focusing.shape}: give them as (frequency, focal, surface) and (frequency, "
                "surface, focal)."
            )
        self.kernel = MDC(inverse, points) @ (as_operator(mask, focusing.shape) @ focusing)
        self.transposed = MDC(swapaxes(self.kernel), stations)
        super().__init__(focusing.shape, dtype=dtype_of(self.kernel))

    def forward(self, x: Array) -> Array:
        return swapaxes(self.transposed.forward(swapaxes(x)))

    def backward(self, y: Array) -> Array:
        return swapaxes(self.transposed.backward(swapaxes(y)))
