"""The base of all marchops operators, and their algebra."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from numpy.typing import DTypeLike

from marchops.blocks import Array
from marchops.errors import InputError

with matplotlib.rc_context():  # PyLops imports Devito if it is there, which restyles every plot.
    import pylops


def complex_type(dtype: DTypeLike) -> np.dtype:
    return np.result_type(dtype, np.complex64)


def real_type(dtype: DTypeLike) -> np.dtype:
    return np.finfo(complex_type(dtype)).dtype


def along(values: np.ndarray, axis: int, ndim: int) -> np.ndarray:
    """A vector, shaped to broadcast along one axis of an array."""
    return values.reshape([-1 if i == axis % ndim else 1 for i in range(ndim)])


class Operator(pylops.LinearOperator):
    """A PyLops operator that keeps the shape and the precision of its arrays.

    A subclass defines ``forward`` and ``backward`` (the adjoint) on whole N-d arrays. Beyond
    what ``pylops.LinearOperator`` does, an array with swapped axes is refused, negation and
    scaling keep single precision, and Dask arrays pass through without being flattened.

    Parameters
    ----------
    dims, dimsd : sequence of int
        Shapes of the input and the output. The output defaults to the input's.
    dtype : data type
        Of the arrays that the operator is meant for.
    clinear : bool
        False if the operator is linear over the real numbers only.

    Examples
    --------
    >>> class Double(Operator):
    ...     def forward(self, x): return 2 * x
    ...     def backward(self, y): return 2 * y
    >>> (Double((2, 3), dtype="float32") @ np.ones((2, 3), "float32")).shape
    (2, 3)
    """

    coupled_axes: tuple[int, ...] | None = None
    """Axes that the operator mixes, or None for all. Solvers treat the others as a batch."""

    _returns_new = False  # Whether ``forward`` always returns an array that nobody else holds.

    def __init__(
        self,
        dims: Sequence[int],
        dimsd: Sequence[int] | None = None,
        *,
        dtype: DTypeLike,
        clinear: bool = True,
    ) -> None:
        dimsd = dims if dimsd is None else dimsd
        super().__init__(dtype=dtype, dims=tuple(dims), dimsd=tuple(dimsd), clinear=clinear)

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """The operator, applied to an array of shape ``dims``."""

    @abstractmethod
    def backward(self, y: Array) -> Array:
        """The adjoint, applied to an array of shape ``dimsd``."""

    def _consume(self, x: Array) -> Array:
        """As ``forward``, on an intermediate result that may be overwritten."""
        return self.forward(x)

    def dot(self, x: Any) -> Any:
        """Apply to an array, compose with an operator, or scale by a number."""
        if isinstance(x, pylops.LinearOperator):
            self._refuse_swapped(x.dimsd)
            return _Chain(self, x) if isinstance(x, Operator) else super().dot(x)
        if np.isscalar(x):
            return _Scaled(self, x)
        if tuple(x.shape) == self.dims:
            return self.forward(x)
        self._refuse_swapped(x.shape)
        return super().dot(x)

    def _refuse_swapped(self, shape: Sequence[int]) -> None:
        if len(shape) == len(self.dims) > 1 and tuple(shape) != self.dims:
            if len(shape) == 2 and shape[0] == self.shape[1]:
                return  # PyLops's matrix of flat columns.
            swapped = sorted(shape) == sorted(self.dims)
            raise InputError(
                f"{type(self).__name__} takes shape {self.dims}, with the axes (frequency or time, "
                f"station, gather), and got {tuple(shape)}: "
                + ("the axes are swapped, so transpose it." if swapped else "build it to match.")
            )

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self.forward(x.reshape(self.dims)).ravel()

    def _rmatvec(self, x: np.ndarray) -> np.ndarray:
        return self.backward(x.reshape(self.dimsd)).ravel()

    def _adjoint(self) -> "Operator":
        return _Adjoint(self)

    def __rmul__(self, x: Any) -> Any:
        return _Scaled(self, x) if np.isscalar(x) else NotImplemented

    def __neg__(self) -> "Operator":
        return _Scaled(self, -1)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, pylops.LinearOperator):
            self._refuse_swapped(other.dims)
        if isinstance(other, Operator) and other.dimsd == self.dimsd:
            return _Sum(self, other)
        return super().__add__(other)


class SelfAdjoint(Operator):
    """An operator that is its own adjoint."""

    def backward(self, y: Array) -> Array:
        return self.forward(y)


class Stacked(Operator):
    """One operator, applied to each of ``count`` arrays that are stacked on a new first axis.

    Examples
    --------
    >>> from marchops.operators import TimeReversal
    >>> Stacked(TimeReversal((5, 3))).dims
    (2, 5, 3)
    """

    def __init__(self, operator: Operator, count: int = 2) -> None:
        self.operator = operator
        dims, dimsd = (count, *operator.dims), (count, *operator.dimsd)
        super().__init__(dims, dimsd, dtype=operator.dtype, clinear=operator.clinear)

    def forward(self, x: Array) -> Array:
        return np.stack([self.operator.forward(each) for each in x])

    def backward(self, y: Array) -> Array:
        return np.stack([self.operator.backward(each) for each in y])


class _Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.coupled_axes = operator.coupled_axes
        super().__init__(
            operator.dimsd, operator.dims, dtype=operator.dtype, clinear=operator.clinear
        )

    def forward(self, x: Array) -> Array:
        return self.operator.backward(x)

    def backward(self, y: Array) -> Array:
        return self.operator.forward(y)

    def _adjoint(self) -> Operator:
        return self.operator


class _Pair(Operator):
    def __init__(self, left: Operator, right: Operator) -> None:
        self.left, self.right = left, right
        dtype = np.result_type(left.dtype, right.dtype)
        if left.coupled_axes is not None and right.coupled_axes is not None:
            self.coupled_axes = tuple(sorted({*left.coupled_axes, *right.coupled_axes}))
        super().__init__(
            right.dims, left.dimsd, dtype=dtype, clinear=left.clinear and right.clinear
        )


class _Chain(_Pair):
    def __init__(self, left: Operator, right: Operator) -> None:
        if left.shape[1] != right.shape[0]:
            raise InputError(f"Shape {right.dimsd} cannot feed {left.dims}: build them to match.")
        super().__init__(left, right)

    def forward(self, x: Array) -> Array:
        between = self.right.forward(x)
        if between.shape != self.left.dims:
            between = between.reshape(self.left.dims)
        ours = self.right._returns_new and isinstance(between, np.ndarray)
        return self.left._consume(between) if ours else self.left.forward(between)

    def backward(self, y: Array) -> Array:
        return self.right.backward(self.left.backward(y).reshape(self.right.dimsd))


class _Sum(_Pair):
    def forward(self, x: Array) -> Array:
        return self.left.forward(x.reshape(self.left.dims)) + self.right.forward(x)

    def backward(self, y: Array) -> Array:
        return self.left.backward(y).reshape(self.dims) + self.right.backward(y)


class _Scaled(Operator):
    def __init__(self, operator: Operator, factor: Any) -> None:
        # A Python number leaves the precision to the array.
        self.operator, self.factor = operator, np.asarray(factor).item()
        self.coupled_axes = operator.coupled_axes
        dtype = np.result_type(operator.dtype, self.factor)
        super().__init__(operator.dims, operator.dimsd, dtype=dtype, clinear=operator.clinear)

    def forward(self, x: Array) -> Array:
        return self.factor * self.operator.forward(x)

    def _consume(self, x: Array) -> Array:
        y = self.operator._consume(x)
        if y is x and not isinstance(self.factor, complex):
            return np.multiply(y, self.factor, out=y)
        return self.factor * y

    def backward(self, y: Array) -> Array:
        return self.operator.backward(self.factor.conjugate() * y)
