"""The step A(F) of a scheme, which stands for R F."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from marchops.core.arrays import cast, dtype_of, to_host
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, norm
from marchops.kernels.protocol import DOT_TEST
from marchops.operators.base import Operator, as_operator
from marchops.operators.mdc import MDC


class Product(Operator):
    """What a scheme takes for R F, on (frequency, station, gather) spectra.

    Calling it, as ``A(F, inverse)``, does the step of an iteration. That need not be linear: a PSF
    depends on the field that it deblurs. As a PyLops operator, in ``A @ F`` and ``A.H``, it is its
    linear part. A subclass gives that part, and may write a ``__call__`` that does better.

    Parameters
    ----------
    linear : pylops.LinearOperator
        On the spectra, and in their shape.

    Attributes
    ----------
    linear : Operator
        The part that does not depend on the field. Inversions solve with it, and it serves for
        fields that are no focusing functions.

    Examples
    --------
    >>> A = Product(MDC(np.complex64([[[2j]]])))
    >>> A(np.complex64([[[1]]])).item(), (A.H @ np.complex64([[[1]]])).item().imag
    (2j, -2.0)
    """

    takes = gives = "spectra"

    def __init__(self, linear: Any) -> None:
        self.linear = linear = as_operator(linear)
        super().__init__(linear.dims, dtype=linear.dtype)
        self._inherit(linear)

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        """R F, as a new array. ``inverse`` is the paper's name for that of F: T, Y1 or Y2."""
        return cast(self.forward(F), dtype_of(F))

    def forward(self, x: Array) -> Array:
        return self.linear.forward(x)

    def backward(self, y: Array) -> Array:
        return self.linear.backward(y)


class FunctionProduct(Product):
    """A function ``A(F, inverse)``, whose matrices are found when an adjoint is asked for."""

    def __init__(self, function: Callable[..., Array], dims: tuple[int, ...], dtype: Any) -> None:
        self.function = function
        Operator.__init__(self, dims, dtype=dtype)

    @cached_property
    def linear(self) -> Operator:  # type: ignore[override]
        cure = "give it as a Product with a linear part, or as a PyLops operator"
        return MDC(matrices_of(self, "The product", cure), self.dims[2])

    def __call__(self, F: Array, inverse: str = "T") -> Array:
        return self.function(F, inverse)

    def forward(self, x: Array) -> Array:
        return self.function(x, "T")


def matrices_of(operator: Operator, name: str, cure: str) -> np.ndarray:
    """Of any operator on (frequency, station, gather) spectra that is a convolution."""
    frequencies, stations, gathers = operator.dims
    units = np.eye(stations, -(-stations // gathers) * gathers, dtype=np.complex64)
    columns = [
        np.asarray(to_host(operator.forward(np.tile(part, (frequencies, 1, 1)))))
        for part in np.split(units, units.shape[1] // gathers, axis=1)
    ]
    matrices = np.concatenate(columns, axis=2)[..., :stations]
    trial = np.exp(2j * np.pi * np.random.default_rng(0).random(operator.dims))
    expected = matrices @ (trial := trial.astype(matrices.dtype))
    if not norm(expected, minus=operator.forward(trial)) <= DOT_TEST * norm(expected):
        raise InputError(f"{name} is not one matrix a frequency: {cure}.")
    return matrices
