"""What a kernel is: one matrix a frequency, held in any form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.arrays import (
    cast,
    conj,
    is_complex,
    moved_to,
    namespace,
    on_device,
    to_host,
)
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, blockwise, require_room

DOT_TEST = 1e-3  # Well above the rounding of single precision.


class Kernel(ABC):
    """One matrix a frequency, in any form. An :class:`MDC` takes it in place of an array.

    A subclass hands over the arrays that it is made of, and writes :meth:`multiply` for them.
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
    def multiply(self, x: Array, transpose: bool) -> Array:
        """The matrices times x, (frequency, source, gather); or their plain transposes times x.

        Here ``self.arrays`` hold only the frequencies of x, and are in memory or on its device.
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
        shape = x.shape[0], self.shape[2 if transpose else 1], x.shape[2]
        dtype = np.result_type(self.dtype, 1j if is_complex(x) else 1.0)
        product = partial(_product, transpose, conjugate, dtype)
        near = moved_to(self.arrays[0], x) if on_device(self.arrays[0]) else to_host(x)
        return moved_to(x, self.by_frequency(product, near, shape=shape, dtype=dtype, like=x))

    def at(self, frequencies: ArrayLike | slice) -> Self:
        """The kernel of the frequencies with these indices. A single run of them is not copied."""
        indices = np.atleast_1d(np.arange(len(self))[frequencies])  # type: ignore[index]
        runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
        pieces = [[each[run[0] : run[-1] + 1, ...] for run in runs] for each in self.arrays]
        return self.holding(
            [each[0] if len(runs) == 1 else namespace(each[0]).concat(each) for each in pieces]
        )

    def holding(self, arrays: Sequence[Array]) -> Self:
        """The same kind of kernel, on other arrays."""
        twin = copy(self)
        twin.arrays, twin.shape = (
            tuple(arrays),
            (arrays[0].shape[0] if arrays else 0, *self.shape[1:]),
        )
        return twin

    def by_frequency(
        self, function: Callable[..., Any], *arrays: Array, shape: Sequence[int], **options: Any
    ) -> Array:
        """What ``function(kernel, *arrays)`` gives, found a run of frequencies at a time."""
        call = partial(_on_a_run, function, self.holding(()), len(self.arrays))
        options.setdefault("dtype", self.dtype)
        return blockwise(call, *self.arrays, *arrays, shape=shape, **options)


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


def _on_a_run(function: Callable[..., Array], empty: Kernel, count: int, *blocks: Array) -> Array:
    return function(empty.holding(blocks[:count]), *blocks[count:])


def _product(transpose: bool, conjugate: bool, dtype: np.dtype, kernel: Kernel, x: Array) -> Array:
    x, due = cast(x, dtype), (x.shape[0], kernel.shape[2 if transpose else 1], x.shape[2])
    cure = "check the kernel's shape, and take what differs by frequency from self.arrays"
    try:
        found = kernel.multiply(conj(x) if conjugate else x, transpose)
    except ValueError as error:
        raise InputError(f"A kernel's multiply failed on {x.shape} ({error}): {cure}.") from error
    if (shape := tuple(getattr(found, "shape", ()))) != due:
        raise InputError(
            f"{type(kernel).__name__}.multiply gave shape {shape} where {due} is due: {cure}."
        )
    return conj(found) if conjugate else found


def _write_out(kernel: Kernel) -> Array:
    identity = identities(kernel.arrays[0], len(kernel), kernel.shape[2], kernel.dtype)
    return _product(False, False, kernel.dtype, kernel, identity)


def identities(near: Array, count: int, size: int, dtype: DTypeLike) -> Array:
    """A stack of identity matrices, on the device of an array."""
    one = moved_to(near, np.eye(size, dtype=dtype))
    return namespace(one).tile(one, (count, 1, 1))
