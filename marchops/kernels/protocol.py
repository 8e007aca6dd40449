"""What a kernel is: one matrix a frequency, held in any form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, fill, require_room

DOT_TEST = 1e-3  # Well above the rounding of single precision.


class Kernel(ABC):
    """One matrix a frequency, in any form. An :class:`MDC` takes it in place of an array.

    A subclass hands over the arrays that it is made of, and writes :meth:`multiply` in plain NumPy.
    marchops cuts those arrays into runs of frequencies, and calls that method on each run, on
    this machine's threads or on Dask's workers.

    Parameters
    ----------
    shape : (int, int, int)
        (frequency, receiver, source), of the matrices that it stands for.
    *arrays : array
        All that differs between frequencies, each with the frequency as its first axis. They may
        be Dask arrays.
    dtype : data type
        Of the matrices. A scheme multiplies in its own precision.

    Examples
    --------
    >>> class Diagonals(Kernel):
    ...     def multiply(self, x, transpose):
    ...         return self.arrays[0][..., None] * x
    >>> Diagonals((1, 2, 2), np.array([[1, 2j]])).block([0])
    array([[[1.+0.j, 0.+0.j],
            [0.+0.j, 0.+2.j]]], dtype=complex64)
    """

    ndim = 3

    def __init__(
        self, shape: Sequence[int], *arrays: Array, dtype: DTypeLike = "complex64"
    ) -> None:
        shapes = [getattr(each, "shape", ()) for each in arrays]
        if len(shape) != 3 or not arrays or any(each[:1] != (shape[0],) for each in shapes):
            raise InputError(
                f"A kernel of shape {tuple(shape)} got arrays of shapes "
                f"{shapes}: give (frequency, receiver, source), and then "
                "one or more arrays with the frequency as their first axis."
            )
        self.shape, self.arrays, self.dtype = tuple(shape), arrays, np.dtype(dtype)

    @abstractmethod
    def multiply(self, x: np.ndarray, transpose: bool) -> np.ndarray:
        """The matrices times x, (frequency, source, gather); or their plain transposes times x.

        Here ``self.arrays`` are NumPy arrays, and hold only the frequencies of x.
        """

    @property
    def nbytes(self) -> int:
        """What it holds, not what it stands for."""
        return sum(each.nbytes for each in self.arrays)

    def __len__(self) -> int:
        return self.shape[0]

    def block(self, frequencies: ArrayLike | slice = slice(None)) -> Array:
        """The dense matrices of the frequencies with these indices, if they fit in memory."""
        part = self.at(frequencies)
        size = np.prod(part.shape, dtype=float) * self.dtype.itemsize
        require_room(self, size, "Writing out the kernel", "use a scheme that only multiplies")
        return part.by_frequency(_write_out, shape=part.shape)

    def apply(self, x: Array, *, transpose: bool = False, conjugate: bool = False) -> Array:
        """The product with whole spectra, wherever those and the kernel are held."""
        shape = len(x), self.shape[2 if transpose else 1], x.shape[2]
        dtype = np.result_type(self.dtype, 1j if x.dtype.kind == "c" else 1.0)
        product = partial(_product, transpose, conjugate)
        return self.by_frequency(product, x, shape=shape, dtype=dtype, like=x)

    def at(self, frequencies: ArrayLike | slice) -> Self:
        """The kernel of the frequencies with these indices. A single run of them is not copied."""
        indices = np.atleast_1d(np.arange(len(self))[frequencies])  # type: ignore[index]
        runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
        pieces = [[each[run[0] : run[-1] + 1] for run in runs] for each in self.arrays]
        return self.holding(
            [each[0] if len(runs) == 1 else np.concatenate(each) for each in pieces]
        )

    def holding(self, arrays: Sequence[Array]) -> Self:
        """The same kind of kernel, on other arrays."""
        twin = copy(self)
        twin.arrays, twin.shape = tuple(arrays), (len(arrays[0]) if arrays else 0, *self.shape[1:])
        return twin

    def by_frequency(
        self, function: Callable[..., Any], *arrays: Array, shape: Sequence[int], **options: Any
    ) -> Array:
        """A new array, which ``function(out, kernel, *arrays)`` writes a run at a time."""
        call = partial(_on_a_run, function, self.holding(()), len(self.arrays))
        options.setdefault("dtype", self.dtype)
        return fill(call, *self.arrays, *arrays, shape=shape, **options)


def require_true_transpose(kernel: Kernel) -> None:
    """A dot test at one frequency. With dead receivers, every product is with the transpose."""
    one, rng = kernel.at([len(kernel) // 2]), np.random.default_rng(0)
    y, x = (np.exp(2j * np.pi * rng.random((1, size, 1))) for size in one.shape[1:])
    forward, back = np.asarray(one.apply(x)), np.asarray(one.apply(y, transpose=True))
    mismatch = abs(np.sum(y * forward) - np.sum(back * x))
    if mismatch > DOT_TEST * np.linalg.norm(forward.astype(complex)):
        raise InputError(
            "The kernel fails the dot test: with transpose=True, multiply must use the plain "
            "transposes of its matrices, with no conjugate."
        )


def _on_a_run(
    function: Callable[..., Any], empty: Kernel, count: int, out: np.ndarray, *blocks: np.ndarray
) -> Any:
    return function(out, empty.holding(blocks[:count]), *blocks[count:])


def _product(
    transpose: bool, conjugate: bool, out: np.ndarray, kernel: Kernel, x: np.ndarray
) -> None:
    x = x.astype(out.dtype, copy=False)
    cure = "check the kernel's shape, and take what differs by frequency from self.arrays"
    try:
        found = kernel.multiply(x.conj() if conjugate else x, transpose)
    except ValueError as error:
        raise InputError(f"A kernel's multiply failed on {x.shape} ({error}): {cure}.") from error
    if np.shape(found) != out.shape:
        raise InputError(
            f"{type(kernel).__name__}.multiply gave shape {np.shape(found)} where {out.shape} is "
            f"due: {cure}."
        )
    out[...] = found.conj() if conjugate else found


def _write_out(out: np.ndarray, kernel: Kernel) -> None:
    frequencies, _, columns = out.shape
    identity = np.tile(np.eye(columns, dtype=out.dtype), (frequencies, 1, 1))
    _product(transpose=False, conjugate=False, out=out, kernel=kernel, x=identity)
