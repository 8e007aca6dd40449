"""One body of code for the arrays of NumPy, PyTorch, JAX and CuPy, through the array API.

An array of another library than NumPy is *on a device*, even if that device is the CPU. Mapped and
Dask arrays are on the host, and take NumPy's functions. Data types are always given as NumPy's.
"""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import array_api_compat as compat
import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, DTypeLike

from marchops.core.errors import InputError

Array: TypeAlias = Any
"""An array of any of those libraries, or a memory-mapped, Zarr or Dask array."""


def on_device(x: Any) -> bool:
    """Whether it is an array of another library than NumPy or Dask."""
    if isinstance(x, np.ndarray | np.generic):
        return False
    return compat.is_array_api_obj(x) and not compat.is_dask_array(x)


def namespace(x: Any) -> Any:
    """The module with the array API's functions for this array."""
    return compat.array_namespace(x) if on_device(x) else np


def fft_of(x: Array) -> Any:
    """The module with its Fourier transforms. SciPy's are faster than NumPy's."""
    return namespace(x).fft if on_device(x) else scipy.fft


def dtype_of(x: Array) -> np.dtype:
    """Its data type, as NumPy's."""
    own = x.dtype
    return own if isinstance(own, np.dtype) else np.dtype(str(own).rpartition(".")[2])


def is_complex(x: Array) -> bool:
    return dtype_of(x).kind == "c"


def cast(x: Array, dtype: DTypeLike) -> Array:
    """The array in this data type. It is not copied if it has that already."""
    if dtype_of(x) == dtype:
        return x
    return namespace(x).astype(x, _own_type(x, dtype)) if on_device(x) else x.astype(dtype)


def to_host(x: Any) -> Any:
    """A NumPy array with the values of one on a device. Anything else is returned as it is."""
    if not on_device(x):
        return x
    if compat.is_torch_array(x):
        return x.numpy(force=True)
    if compat.is_cupy_array(x):
        return x.get()
    if compat.is_jax_array(x):
        return np.array(x)  # A view of it would be read-only.
    return np.from_dlpack(x.to_device(namespace(x).__array_namespace_info__().default_device()))


def moved_to(other: Any, x: Any) -> Array:
    """``x`` in the library and on the device of the ``other`` array, if that is on a device."""
    if not on_device(other):
        return x
    xp, device = namespace(other), compat.device(other)
    if on_device(x) and namespace(x) is xp and compat.device(x) == device:
        return x
    # PyTorch takes no array that is read-only or reversed.
    return xp.asarray(np.require(to_host(x), requirements=["C", "W"]), device=device)


def together(*arrays: Any) -> list[Array]:
    """The arrays, on the device of the first one that is on a device."""
    first = next(filter(on_device, arrays), None)
    return [moved_to(first, each) for each in arrays]


def zeros(near: Array, shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Zeros in the library and on the device of an array."""
    if not on_device(near):
        return np.zeros(shape, dtype)
    own = _own_type(near, dtype)
    return namespace(near).zeros(tuple(shape), dtype=own, device=compat.device(near))


def copied(x: Array) -> Array:
    """An array that nobody else holds."""
    return x * 1 if on_device(x) else x.copy()


def reshape(x: Array, shape: Sequence[int]) -> Array:
    return namespace(x).reshape(x, tuple(shape)) if on_device(x) else x.reshape(shape)


def flat(x: Array) -> Array:
    return reshape(x, (-1,))


def swapaxes(x: Array, first: int = -2, second: int = -1) -> Array:
    """By default, the transpose of each matrix in a stack."""
    if not on_device(x):
        return x.swapaxes(first, second)
    axes = list(range(x.ndim))
    axes[first], axes[second] = axes[second], axes[first]
    return namespace(x).permute_dims(x, tuple(axes))


def transpose(x: Array) -> Array:
    """With the order of all axes reversed."""
    return namespace(x).permute_dims(x, tuple(range(x.ndim))[::-1]) if on_device(x) else x.T


def conj(x: Array) -> Array:
    return namespace(x).conj(x) if is_complex(x) else x


def hermitian(matrices: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return swapaxes(conj(matrices))


def times(x: Array, factors: Array) -> Array:
    """The product of two arrays that broadcast, of which one may still be on the host."""
    x, factors = together(x, factors)
    return x * factors


def pick(x: Array, indices: ArrayLike | slice, axis: int = 0) -> Array:
    """The slices of ``x`` with these indices, where ``x`` is."""
    if isinstance(indices, slice) or not on_device(x):
        return x[(*(slice(None),) * axis, indices, ...)]
    return namespace(x).take(x, moved_to(x, np.asarray(indices, np.int64)), axis=axis)


def set_at(x: Array, indices: ArrayLike | slice, values: Array, axis: int = 0) -> Array:
    """``x`` with these slices replaced. On the host it is overwritten; JAX allows no such thing."""
    if not on_device(x):
        x[(*(slice(None),) * axis, indices)] = values
        return x
    order = np.arange(x.shape[axis])
    order[indices] = len(order) + np.arange(values.shape[axis])  # type: ignore[index]
    both = [x, cast(moved_to(x, values), dtype_of(x))]
    return pick(namespace(x).concat(both, axis=axis), order, axis)


def scattered(values: Array, indices: ArrayLike | slice, length: int, axis: int = 0) -> Array:
    """The adjoint of :func:`pick`: an axis of this ``length``, with zeros between the values."""
    shape = (*values.shape[:axis], length, *values.shape[axis + 1 :])
    return set_at(zeros(values, shape, dtype_of(values)), indices, values, axis)


def full_precision(x: Array) -> AbstractContextManager[Any]:
    """On a GPU, JAX would multiply matrices with a mantissa of only ten bits."""
    if compat.is_jax_array(x):
        return sys.modules["jax"].default_matmul_precision("highest")  # type: ignore[no-any-return]
    return nullcontext()


def linalg_error(x: Array) -> type[Exception]:
    """What its library raises for a matrix that does not factor."""
    own = sys.modules["torch"] if compat.is_torch_array(x) else np
    return own.linalg.LinAlgError  # type: ignore[no-any-return]


def _own_type(x: Array, dtype: DTypeLike) -> Any:
    is_double = np.dtype(dtype).name in ("float64", "complex128")
    if is_double and compat.is_jax_array(x) and not sys.modules["jax"].config.jax_enable_x64:
        raise InputError(
            "JAX would use single precision: call jax.config.update('jax_enable_x64', True) "
            "first, or leave dtype out."
        )
    return getattr(namespace(x), np.dtype(dtype).name)
