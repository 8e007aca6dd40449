"""The base of all marchops operators, and the expressions that they form."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce
from math import prod
from operator import add
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator as SciPyOperator

from marchops.core.arrays import (
    flat,
    hermitian,
    is_complex,
    moved_to,
    on_device,
    reshape,
    to_host,
    together,
)
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array
from marchops.operators.real_form import RealForm, pylops

ANY_OPERATOR = (pylops.LinearOperator, SciPyOperator)


def complex_type(dtype: DTypeLike) -> np.dtype:
    return np.result_type(dtype, np.complex64)


def real_type(dtype: DTypeLike) -> np.dtype:
    return np.finfo(complex_type(dtype)).dtype


def along(values: Array, axis: int, ndim: int) -> Array:
    """A vector, shaped to broadcast along one axis of an array."""
    return reshape(values, [-1 if i == axis % ndim else 1 for i in range(ndim)])


class Operator(pylops.LinearOperator):
    """A PyLops operator that keeps the shape and the precision of its arrays.

    A subclass defines ``forward`` and ``backward`` (the adjoint) on whole N-d arrays. Beyond
    what ``pylops.LinearOperator`` does, an array with swapped axes is refused, traces are not
    taken for spectra, negation and scaling keep single precision, an expression prints as one,
    and the arrays of PyTorch, JAX, CuPy and Dask pass through as they are.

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
    >>> A = Double((2, 3), dtype="float32")
    >>> A.H @ (A - 0.5 * A)
    <Double.H @ (Double - 0.5 * Double): (2, 3) to (2, 3), float32>
    """

    coupled_axes: tuple[int, ...] | None = None
    """Axes that the operator mixes, or None for all. Solvers treat the others as a batch."""
    takes: str | None = None
    """``"traces"`` or ``"spectra"``, where the operator is meant for only one of the two."""
    gives: str | None = None
    """The same of its output."""
    each_gather = False
    """Whether it is one matrix a frequency, and so takes any number of gathers."""

    _returns_new = False  # ``forward`` always returns an array that nobody else holds.
    _holds_matrices = False  # ``_matrices`` returns those.
    _binding = 2  # How tightly its printed form holds together: 0 for a sum, 1 for a product.

    def __init__(
        self,
        dims: Sequence[int],
        dimsd: Sequence[int] | None = None,
        *,
        dtype: DTypeLike,
        clinear: bool = True,
    ) -> None:
        dims, dimsd = (tuple(map(int, each)) for each in (dims, dims if dimsd is None else dimsd))
        super().__init__(dtype=dtype, dims=dims, dimsd=dimsd, clinear=clinear)

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """The operator, applied to an array of shape ``dims``."""

    @abstractmethod
    def backward(self, y: Array) -> Array:
        """The adjoint, applied to an array of shape ``dimsd``."""

    def dot(self, x: Any) -> Any:
        """Apply to an array, compose with any PyLops or SciPy operator, or scale by a number."""
        if isinstance(x, ANY_OPERATOR):
            return _Chain(self, as_operator(x))
        if np.isscalar(x):
            return _Scaled(self, x)
        if tuple(x.shape) == self.dims:
            self._inspect(x)
            return flat(self.forward(x)) if self.forceflat else self.forward(x)
        self._refuse_swapped(x.shape)
        if on_device(x):  # PyLops's own checks know few libraries.
            return self._dot_flat(x)
        return super().dot(x)

    def real_form(self) -> pylops.LinearOperator:
        """The same operator on flat real vectors, in which real and imaginary parts alternate.

        That is ``x.view(x.real.dtype).ravel()``. Time reversal and the window on spectra have no
        complex matrix, but in this form they have a real one.
        """
        return RealForm(self)

    def todense(self, backend: str = "numpy") -> np.ndarray:
        """The matrix for which ``matrix @ x.ravel()`` is ``A @ x``, where there is one."""
        if self.clinear:
            return super().todense(backend)
        if (form := RealForm(self)).inner.kind == "c":
            raise InputError(
                f"{self._text()} is linear over the real numbers only, so no complex matrix "
                "equals it: take A.real_form().todense(), or its form on traces."
            )
        return self.matmat(np.eye(self.shape[1], dtype=form.inner))

    def tosparse(self) -> Any:
        """As :meth:`todense`, in SciPy's CSR format."""
        return super().tosparse() if self.clinear else csr_matrix(self.todense())

    def eigs(self, *arguments: Any, **options: Any) -> np.ndarray:
        """As in PyLops; of :meth:`real_form` for an operator that is linear over the reals only."""
        return pylops.LinearOperator.eigs(self._linear(), *arguments, **options)

    def trace(self, *arguments: Any, **options: Any) -> float:
        """As :meth:`eigs`, for their sum."""
        return pylops.LinearOperator.trace(self._linear(), *arguments, **options)

    def __repr__(self) -> str:
        return f"<{self._text()}: {self.dims} to {self.dimsd}, {self.dtype}>"

    def __rmul__(self, x: Any) -> Any:
        return _Scaled(self, x) if np.isscalar(x) else NotImplemented

    def __neg__(self) -> "Operator":
        return _Scaled(self, -1)

    def __add__(self, other: Any) -> Any:
        return _Sum(self, as_operator(other)) if isinstance(other, ANY_OPERATOR) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self + -as_operator(other) if isinstance(other, ANY_OPERATOR) else NotImplemented

    def _matvec(self, x: Array) -> Array:
        """PyLops and SciPy get back what they gave, wherever the operator's own arrays are."""
        y = flat(self.forward(reshape(x, self.dims)))
        return y if on_device(x) else to_host(y)

    def _rmatvec(self, x: Array) -> Array:
        y = flat(self.backward(reshape(x, self.dimsd)))
        return y if on_device(x) else to_host(y)

    def _dot_flat(self, x: Array) -> Array:
        if tuple(x.shape) != self.shape[1:]:
            raise InputError(
                f"{self._text()} takes shape {self.dims}, and got {tuple(x.shape)}: reshape it."
            )
        return self._matvec(x)

    def _adjoint(self) -> "Operator":
        return Adjoint(self)

    def _linear(self) -> Any:
        return self if self.clinear else RealForm(self)

    def _consume(self, x: Array) -> Array:
        """As ``forward``, on an intermediate result that may be overwritten."""
        return self.forward(x)

    def _inspect(self, x: Array) -> None:
        """Object to an array that a user hands over, as opposed to a solver's trial vector."""

    def _factors(self) -> list["Operator"]:
        return [self]

    def _matrices(self) -> Array:
        raise NotImplementedError

    def _text(self) -> str:
        return self.name or type(self).__name__

    def _bracketed(self, binding: int) -> str:
        return self._text() if self._binding >= binding else f"({self._text()})"

    def _refuse_swapped(self, shape: Sequence[int], dims: Sequence[int] | None = None) -> None:
        dims = dims or self.dims
        if len(shape) == len(dims) > 1 and tuple(shape) != dims:
            if len(shape) == 2 and shape[0] == self.shape[1]:
                return  # PyLops's matrix of flat columns.
            swapped = sorted(shape) == sorted(dims)
            raise InputError(
                f"{self._text()} takes shape {dims}, with the axes (frequency or time, station, "
                f"gather), and got {tuple(shape)}: "
                + ("the axes are swapped, so transpose it." if swapped else "build it to match.")
            )

    def _inherit(self, *operands: "Operator") -> None:
        """Take what holds for all of ``operands``."""
        if all(each.coupled_axes is not None for each in operands):
            mixed = {axis for each in operands for axis in each.coupled_axes or ()}
            self.coupled_axes = tuple(sorted(mixed))
        self.each_gather = all(each.each_gather for each in operands)
        self.clinear: bool = all(each.clinear for each in operands)
        self.forceflat: bool | None = any(each.forceflat for each in operands) or None


class SelfAdjoint(Operator):
    """An operator that is its own adjoint."""

    def backward(self, y: Array) -> Array:
        return self.forward(y)


def as_operator(operator: Any, dims: Sequence[int] | None = None) -> Operator:
    """Any PyLops or SciPy operator, with all that an :class:`Operator` adds.

    An expression is one already if its first term is.

    Parameters
    ----------
    operator : pylops.LinearOperator or scipy.sparse.linalg.LinearOperator
    dims : sequence of int, optional
        The shape to give to the input and the output of a square operator on flat vectors.

    Returns
    -------
    Operator

    Examples
    --------
    >>> as_operator(pylops.Identity(6, dtype="float32"), (2, 3))
    <Identity: (2, 3) to (2, 3), float32>
    """
    if not isinstance(operator, ANY_OPERATOR):
        raise InputError(f"Got a {type(operator).__name__}: give a PyLops operator.")
    ours = operator if isinstance(operator, Operator) else _Foreign(operator)
    if dims is None or ours.dims == ours.dimsd == tuple(dims):
        return ours
    ours._refuse_swapped(dims)
    if ours.shape != (prod(dims),) * 2:
        raise InputError(f"{ours} does not map {tuple(dims)} onto itself: build it to match.")
    return _Foreign(operator, dims)


def summed(*terms: Array) -> Array:
    """Their sum, on the device of any that is on one."""
    return reduce(add, together(*terms))


def declare_type(operator: Operator) -> None:
    """From traces to traces it is real, though it may pass through spectra on the way."""
    if operator.takes == operator.gives == "traces":
        operator.dtype = real_type(operator.dtype)


def consumed(operator: Operator, x: Array) -> Array:
    """The operator applied to an array that nobody else holds, in its place if it can be."""
    return operator._consume(x)


def text_of(operator: Operator) -> str:
    """An operator as it is printed within an expression."""
    return operator._text()


class _Foreign(Operator):
    """Goes through the flat calls, which also work while one of PyLops's solvers runs.

    PyLops knows the arrays of CuPy and JAX. Any others make the round trip to the host.
    """

    def __init__(self, operator: Any, dims: Sequence[int] | None = None) -> None:
        self.operator, (rows, columns) = operator, operator.shape
        own = getattr(operator, "dims", (columns,)), getattr(operator, "dimsd", (rows,))
        clinear = getattr(operator, "clinear", True)
        super().__init__(*((dims, dims) if dims else own), dtype=operator.dtype, clinear=clinear)
        self.forceflat = None if dims else getattr(operator, "forceflat", None)

    def forward(self, x: Array) -> Array:
        return reshape(self._apply(self.operator.matvec, flat(x)), self.dimsd)

    def backward(self, y: Array) -> Array:
        return reshape(self._apply(self.operator.rmatvec, flat(y)), self.dims)

    def _apply(self, function: Any, x: Array) -> Array:
        knows = (
            isinstance(self.operator, pylops.LinearOperator)
            and pylops.utils.get_array_module(x) is not np
        )
        if on_device(x) and not knows:
            return moved_to(x, self._apply(function, to_host(x)))
        if is_complex(x) and self.dtype.kind != "c" and self.clinear:
            # Many of PyLops's real operators drop the imaginary part.
            return function(x.real) + 1j * function(x.imag)
        y = function(x)
        # Identity returns its argument, and a scheme overwrites what it is given.
        return y.copy() if isinstance(x, np.ndarray) and np.may_share_memory(x, y) else y

    def _text(self) -> str:
        return type(self.operator).__name__.strip("_")


class Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        super().__init__(operator.dimsd, operator.dims, dtype=operator.dtype)
        self._inherit(operator)
        self.takes, self.gives = operator.gives, operator.takes
        self._holds_matrices = operator._holds_matrices

    def forward(self, x: Array) -> Array:
        return self.operator.backward(x)

    def backward(self, y: Array) -> Array:
        return self.operator.forward(y)

    def _adjoint(self) -> Operator:
        return self.operator

    def _matrices(self) -> Array:
        return hermitian(self.operator._matrices())

    def _text(self) -> str:
        return f"{self.operator._bracketed(2)}.H"


class _Chain(Operator):
    _binding = 1

    def __init__(self, left: Operator, right: Operator) -> None:
        left._refuse_swapped(right.dimsd)
        if left.shape[1] != right.shape[0]:
            raise InputError(f"Shape {right.dimsd} cannot feed {left.dims}: build them to match.")
        _require_one_domain(left, left.takes, right, right.gives)
        self.left, self.right = left, right
        super().__init__(right.dims, left.dimsd, dtype=np.result_type(left.dtype, right.dtype))
        self._inherit(left, right)
        # What leaves the first axis alone passes on traces as traces, and spectra as spectra.
        self.takes = right.takes or (left.takes if _keeps_first_axis(right) else None)
        self.gives = left.gives or (right.gives if _keeps_first_axis(left) else None)
        declare_type(self)
        self._regroups = left.dims != right.dimsd
        if self._regroups:
            self.coupled_axes, self.each_gather = None, False

    def forward(self, x: Array) -> Array:
        between = self.right.forward(x)
        between = reshape(between, self.left.dims) if self._regroups else between
        ours = self.right._returns_new and isinstance(between, np.ndarray)
        return self.left._consume(between) if ours else self.left.forward(between)

    def backward(self, y: Array) -> Array:
        between = self.left.backward(y)
        return self.right.backward(
            reshape(between, self.right.dimsd) if self._regroups else between
        )

    def _inspect(self, x: Array) -> None:
        self.right._inspect(x)

    def _factors(self) -> list[Operator]:
        return self.left._factors() + self.right._factors()

    def _text(self) -> str:
        return f"{self.left._bracketed(1)} @ {self.right._bracketed(1)}"


class _Sum(Operator):
    _binding = 0

    def __init__(self, left: Operator, right: Operator) -> None:
        left._refuse_swapped(right.dims)
        left._refuse_swapped(right.dimsd, left.dimsd)
        if left.shape != right.shape:
            raise InputError(f"{left} and {right} cannot be added: build them to match.")
        _require_one_domain(left, left.takes, right, right.takes)
        _require_one_domain(left, left.gives, right, right.gives)
        self.terms = left, right
        dims, dimsd = max(left.dims, right.dims, key=len), max(left.dimsd, right.dimsd, key=len)
        super().__init__(dims, dimsd, dtype=np.result_type(left.dtype, right.dtype))
        self._inherit(left, right)
        self.takes, self.gives = left.takes or right.takes, left.gives or right.gives
        declare_type(self)
        self._holds_matrices = left._holds_matrices and right._holds_matrices
        self._regroups = (left.dims, left.dimsd) != (right.dims, right.dimsd)
        if self._regroups:
            self.coupled_axes = None

    def forward(self, x: Array) -> Array:
        left, right = self.terms
        if self._regroups:
            return reshape(left._matvec(x) + right._matvec(x), self.dimsd)
        return summed(left.forward(x), right.forward(x))

    def backward(self, y: Array) -> Array:
        return (self.terms[0].H + self.terms[1].H).forward(y)

    def _matrices(self) -> Array:
        return summed(*(term._matrices() for term in self.terms))

    def _text(self) -> str:
        return " + ".join(term._text() for term in self.terms).replace("+ -", "- ")


class _Scaled(Operator):
    _binding = 1

    def __init__(self, operator: Operator, factor: Any) -> None:
        # A Python number leaves the precision to the array.
        self.operator, self.factor = operator, np.asarray(factor).item()
        dtype = np.result_type(operator.dtype, self.factor)
        super().__init__(operator.dims, operator.dimsd, dtype=dtype)
        self._inherit(operator)
        self.takes, self.gives = operator.takes, operator.gives
        self._holds_matrices = operator._holds_matrices

    def forward(self, x: Array) -> Array:
        return self.factor * self.operator.forward(x)

    def backward(self, y: Array) -> Array:
        return self.operator.backward(self.factor.conjugate() * y)

    def _matrices(self) -> Array:
        return self.factor * self.operator._matrices()

    def _text(self) -> str:
        return ("-" if self.factor == -1 else f"{self.factor:g} * ") + self.operator._bracketed(1)


def _keeps_first_axis(operator: Operator) -> bool:
    return operator.coupled_axes is not None and 0 not in operator.coupled_axes


def _require_one_domain(a: Operator, of_a: str | None, b: Operator, of_b: str | None) -> None:
    if of_a and of_b and of_a != of_b:
        raise InputError(
            f"{a._text()} has {of_a} where {b._text()} has {of_b}: put a Fourier operator "
            "between them, or build both for the same."
        )
