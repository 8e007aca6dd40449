"""The point-spread function."""

from marchops.blocks import Array
from marchops.errors import InputError
from marchops.operators.base import Operator
from marchops.operators.mdc import MDC


class PSF(Operator):
    r"""Blur a field along its focal points, as imperfect sampling does.

    Parameters
    ----------
    inverse : array, (frequency, focal, surface)
        The inverse Y of the focusing function: T, Y1 or Y2 in the paper.
    mask : Operator
        M, on arrays shaped like ``focusing``.
    focusing : array, (frequency, surface, focal)
        The focusing function F.

    Attributes
    ----------
    kernel : array, (frequency, focal, focal)
        Γ itself.

    Notes
    -----
    :math:`\Gamma = Y M F`, and the operator is :math:`X \mapsto X \Gamma`. With every source
    live, Γ is a band-limited identity.

    Examples
    --------
    >>> import numpy as np
    >>> from marchops.operators import Mask
    >>> F = np.eye(3, dtype="complex64")[None]
    >>> PSF(F, Mask(F.shape, [1, 0, 1]), F).kernel[0].diagonal().real
    array([1., 0., 1.], dtype=float32)
    """

    coupled_axes = (2,)

    def __init__(self, inverse: Array, mask: Operator, focusing: Array) -> None:
        frequencies, stations, points = focusing.shape
        if inverse.shape != (frequencies, points, stations):
            raise InputError(
                f"The inverse has shape {inverse.shape} and the focusing function "
                f"{focusing.shape}: give them as (frequency, focal, surface) and (frequency, "
                "surface, focal)."
            )
        self.kernel = MDC(inverse, points) @ (mask @ focusing)
        self._transposed = MDC(self.kernel.swapaxes(1, 2), stations)
        super().__init__(focusing.shape, dtype=self.kernel.dtype)

    def forward(self, x: Array) -> Array:
        return self._transposed.forward(x.swapaxes(1, 2)).swapaxes(1, 2)

    def backward(self, y: Array) -> Array:
        return self._transposed.backward(y.swapaxes(1, 2)).swapaxes(1, 2)
