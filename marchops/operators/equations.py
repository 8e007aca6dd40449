"""The coupled Marchenko equations, as one operator on a pair of fields."""

from operator import sub
from typing import Any

import numpy as np

from marchops.core.arrays import reshape, together
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators.base import Operator, as_operator, declare_type
from marchops.operators.block import Block, stacked
from marchops.operators.reversal import TimeReversal


class MarchenkoEquations(Operator):
    r"""Acts on f1⁻ and the coda of f1⁺, stacked as (2, frequency or time, surface, focal).

    Parameters
    ----------
    R : pylops.LinearOperator
        The convolution with the reflection response.
    theta : pylops.LinearOperator
        The window.
    free_surface : bool
        Whether R holds surface multiples.
    theta_minus : pylops.LinearOperator, optional
        The window of f1⁻, in the first row. The default is ``theta``.
    domain : {"spectra", "traces"}, optional
        What they act on, which is needed if none of them says. Traces have time first in
        ``dims``, and t = 0 in its middle.

    Notes
    -----
    With :math:`R^\star` the correlation, the equations are

    .. math:: \begin{pmatrix} I & -\theta R \\ -\theta R^\star & I \end{pmatrix}
        \begin{pmatrix} f_1^- \\ f_1^+ - f_0 \end{pmatrix} =
        \begin{pmatrix} \theta R f_0 \\ 0 \end{pmatrix}.

    Under a free surface, :math:`R` and :math:`R^\star` both act on :math:`f_1^+ + f_1^-`.

    References
    ----------
    van der Neut, Vasconcelos & Wapenaar (2015), Geophysical Journal International 203, 792.

    Examples
    --------
    >>> from marchops.operators import MDC, Band, Window
    >>> band = Band.between(5, 20, dt=0.01, nfft=40)
    >>> R = MDC(np.ones((len(band), 3, 3), "complex64"))
    >>> MarchenkoEquations(R, Window(band, np.full((3, 1), 0.1))).dims
    (2, 7, 3, 1)
    """

    def __init__(
        self,
        R: Any,
        theta: Any,
        *,
        free_surface: bool = False,
        theta_minus: Any = None,
        domain: str | None = None,
    ) -> None:
        given = [as_operator(each) for each in (R, theta, theta_minus or theta)]
        dims = max((each.dims for each in given), key=len)
        R, theta, theta_minus = (as_operator(each, dims) for each in given)
        domain = domain or next((each.takes for each in given if each.takes), None)
        if isinstance(t := getattr(theta, "axis", 0), np.ndarray) and abs(t[0] + t[-1]) > 1e-6:
            raise InputError("Time reversal needs t = 0 in the middle: give symmetric times.")
        reverse = TimeReversal(dims, dtype=R.dtype, domain=domain)
        self.convolve, self.correlate = theta_minus @ R, theta @ reverse @ R @ reverse
        self.free_surface, C, K = free_surface, self.convolve, self.correlate
        self.scattering = Block([[C, C], [K, K]] if free_surface else [[None, C], [K, None]])
        self.takes = self.gives = reverse.takes
        self.coupled_axes = self.scattering.coupled_axes
        super().__init__((2, *dims), dtype=R.dtype, clinear=K.clinear)
        declare_type(self)

    def data(self, f0: Array) -> Array:
        """The right-hand side for an initial focusing function."""
        up, down = self.convolve @ f0, self.correlate @ f0 if self.free_surface else 0 * f0
        return stacked([reshape(up, f0.shape), reshape(down, f0.shape)])

    def forward(self, x: Array) -> Array:
        return sub(*together(x, self.scattering.forward(x)))

    def backward(self, y: Array) -> Array:
        return sub(*together(y, self.scattering.backward(y)))
