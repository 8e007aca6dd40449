"""One matrix a frequency, held whole: in memory, on a device, or on Dask."""

from functools import partial
from typing import Any

import numpy as np

from marchops.core.arrays import (
    dtype_of,
    full_precision,
    moved_to,
    namespace,
    on_device,
    pick,
    swapaxes,
    together,
)
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, fill
from marchops.kernels.protocol import Kernel
from marchops.kernels.workers import by_gathers, suits_every_worker


class Dense(Kernel):
    """Holds ``matrices``, (frequency, row, column), as given."""

    def __init__(self, matrices: Array) -> None:
        dtype = np.result_type(dtype_of(matrices), np.float32)
        super().__init__(matrices.shape, matrices, dtype=dtype)

    def multiply(self, x: Array, transpose: bool) -> Array:
        matrices, x = together(self.arrays[0], x)
        return namespace(x).matmul(swapaxes(matrices) if transpose else matrices, x)

    def block(self, frequencies: Any = slice(None)) -> Array:
        whole = isinstance(frequencies, slice) and frequencies == slice(None)
        return self.arrays[0] if whole else pick(self.arrays[0], frequencies)

    def apply(self, x: Array, *, transpose: bool = False, conjugate: bool = False) -> Array:
        """On the host it writes straight into the result, and spares Dask a shuffle if it can."""
        if on_device(x) or on_device(self.arrays[0]):
            x, matrices = together(x, self.arrays[0])
            return Kernel.apply(Dense(matrices), x, transpose=transpose, conjugate=conjugate)
        matrices, shape = self.arrays[0], (len(x), self.shape[2 if transpose else 1], x.shape[2])
        # A product of mixed precision is several times slower.
        dtype = np.result_type(self.dtype, 1j if x.dtype.kind == "c" else 1.0)
        product = partial(_product, transpose, conjugate)
        if suits_every_worker(matrices, x):
            return by_gathers(product, matrices, x, shape, dtype)
        return fill(product, matrices, x, shape=shape, dtype=dtype, like=x)


def as_kernel(kernel: Kernel | Array) -> Kernel:
    if isinstance(kernel, Kernel):
        return kernel
    if len(getattr(kernel, "shape", ())) != 3:
        raise InputError(
            f"Got a {type(kernel).__name__} for a kernel: give a Kernel, or an array of "
            "(frequency, receiver, source). That of an MDC is its attribute kernel."
        )
    return Dense(kernel)


def _product(
    transpose: bool, conjugate: bool, out: np.ndarray, matrices: np.ndarray, block: np.ndarray
) -> None:
    matrices = matrices.swapaxes(1, 2) if transpose else matrices
    block = block.astype(out.dtype, copy=False)
    if not conjugate:
        np.matmul(matrices, block, out=out)
    elif block.size < matrices.size:
        np.conjugate(np.matmul(matrices, block.conj(), out=out), out=out)
    else:
        np.matmul(matrices.conj(), block, out=out)


def multiply_along(matrix: np.ndarray, x: Array, axis: int) -> Array:
    """One matrix, applied along any axis of ``x`` but the first."""
    if on_device(x):
        with full_precision(x):
            return swapaxes(namespace(x).matmul(swapaxes(x, axis), moved_to(x, matrix.T)), axis)

    def product(out: np.ndarray, block: np.ndarray) -> None:
        if axis == block.ndim - 1:
            rows = block.reshape(-1, block.shape[-1])
            np.matmul(rows, matrix.T, out=out.reshape(-1, len(matrix)))
            return
        if matrix.dtype.kind == "f" and block.dtype == out.dtype and block.flags.c_contiguous:
            # A real matrix treats the real and the imaginary parts alike, in half of the time.
            out, block = out.view(out.real.dtype), block.view(out.real.dtype)
        np.matmul(matrix, np.moveaxis(block, axis, -2), out=np.moveaxis(out, axis, -2))

    shape = (*x.shape[:axis], len(matrix), *x.shape[axis + 1 :])
    return fill(product, x, shape=shape, dtype=np.result_type(matrix.dtype, x.dtype))
