"""Norms, and the largest singular values that set the scale of the damping."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np

from marchops.core.arrays import (
    cast,
    conj,
    dtype_of,
    hermitian,
    moved_to,
    namespace,
    on_device,
    swapaxes,
    times,
    to_host,
)
from marchops.kernels.blocks import Array
from marchops.kernels.workers import held
from marchops.operators import MDC, Operator
from marchops.operators.base import ANY_OPERATOR, along, real_type

STEPS = 7  # Of the bidiagonalisation. Even where the singular values crowd, σ is then within 1%.


def safe_norm(x: Array, axes: tuple[int, ...] | None = None) -> Array:
    """The L2 norm, over all axes or keeping ``axes``. Single-precision squares could overflow."""
    xp, over = namespace(x), {"axis": axes, "keepdims": axes is not None}
    sizes = xp.abs(x)
    if not on_device(x):
        return np.sqrt(np.square(sizes, dtype=float).sum(**over))
    peak = xp.max(sizes, **over)  # Not every device has double precision.
    return peak * xp.sqrt(xp.sum((sizes * reciprocal(peak)) ** 2, **over))


def energy(x: Array) -> float:
    """The squared L2 norm, by BLAS wherever the squares stay in range."""
    with np.errstate(all="ignore"):
        quick = 0.0 if on_device(x) else float(np.vdot(x, x).real)
    return quick if 1e-24 < quick < np.inf else float(safe_norm(x)) ** 2


def reciprocal(values: Array) -> Array:
    """1 / values, and 0 where they vanish: an empty problem has a zero solution."""
    xp = namespace(values)
    usable = values > float(np.finfo(dtype_of(values)).tiny)
    return 1 / xp.where(usable, values, xp.full_like(values, np.inf))


def largest_singular_values(matrices: Array) -> np.ndarray:
    """An estimate, from below, for each matrix of a stack."""
    start = mixture(matrices)[None, ...]
    # After one product in any units, the vectors are kept near 1, so that plain sums are safe.
    unit = reciprocal(cast(safe_norm(matrices @ start, (1, 2)), real_type(dtype_of(matrices))))
    found = _largest(
        lambda x: matrices @ x * unit,
        lambda y: conj(swapaxes(matrices) @ conj(y)) * unit,
        start,
        _lengths,
    )
    return np.ravel(found * reciprocal(to_host(unit)))


def mixture(matrices: Array) -> Array:
    """A column that mixes all columns of these matrices."""
    return moved_to(matrices, chirp(matrices.shape[2]).astype(dtype_of(matrices))[:, None])


def _lengths(columns: Array) -> Array:
    xp = namespace(columns)
    return xp.sqrt(xp.abs(hermitian(columns) @ columns))


def operator_norm(operator: Operator, axis: int | None = None) -> np.ndarray:
    """The same estimate for any operator, or for each slice of an ``axis`` that it never mixes."""
    dims = operator.dims
    start = reduce(np.multiply, (along(chirp(count), i, len(dims)) for i, count in enumerate(dims)))
    start = start.astype(operator.dtype)
    if axis is None:
        return _largest(operator.forward, operator.backward, start, safe_norm)
    # The output may be flat, so each slice is measured on the side of the input.
    scale = float(reciprocal(np.atleast_1d(operator_norm(operator)))[0])
    others = tuple(i for i in range(len(dims)) if i != axis)
    normal = operator.dot(scale).H @ operator.dot(scale)
    squares = _largest(normal.forward, normal.forward, start, partial(safe_norm, axes=others))
    return np.sqrt(squares) / (scale or 1)


def frequency_axis(operator: Operator) -> int | None:
    """Of the input, if the operator holds an MDC and never mixes two frequencies."""
    axis = len(operator.dims) - 3
    if axis < 0 or not convolutions(operator):
        return None
    if operator.coupled_axes is not None:
        return None if axis in operator.coupled_axes else axis
    # Nothing is known of a foreign part. Try whether gains on the frequencies pass through.
    rng = np.random.default_rng(0)
    x: Array = rng.standard_normal(tuple(operator.dims)).astype(operator.dtype)
    gains = along(rng.uniform(1, 2, x.shape[axis]).astype(real_type(x.dtype)), axis, x.ndim)
    scale = 1 / (float(safe_norm(operator.forward(x))) or 1.0)
    before, after = (operator.backward(scale * operator.forward(each)) for each in (gains * x, x))
    return axis if energy(before - times(after, gains)) <= 1e-8 * energy(before) else None


def convolutions(operator: Operator) -> list[MDC]:
    return [part for part in _parts(operator, set()) if isinstance(part, MDC)]


def _parts(item: Any, seen: set[int]) -> Iterator[Any]:
    """The operators in an expression, ours or PyLops's."""
    item = getattr(item, "__self__", item)  # A FunctionOperator holds bound methods.
    if isinstance(item, list | tuple):
        for each in item:
            yield from _parts(each, seen)
    elif isinstance(item, ANY_OPERATOR) and id(item) not in seen:
        seen.add(id(item))
        yield item
        yield from _parts(list(vars(item).values()), seen)


def chirp(count: int) -> np.ndarray:
    """It holds every wavenumber, and keeps its first values when zero columns are added."""
    return np.cos(0.7 * np.arange(count) ** 2)


def _largest(
    forward: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    start: Array,
    norms: Callable[[Array], Array],
) -> np.ndarray:
    """The largest singular value of Golub and Kahan's bidiagonal matrix, shaped as the norms."""
    real = real_type(dtype_of(start))

    def normalised(vector: Array) -> tuple[Array, np.ndarray]:
        size = np.asarray(to_host(norms(vector := held(vector)))).astype(real)
        return times(vector, reciprocal(size)), size

    current, _ = normalised(start)
    before, sizes = None, []
    for step in (forward, adjoint) * STEPS:
        ahead = step(current)
        if before is not None:
            ahead = ahead - times(moved_to(ahead, before), sizes[-1])
        before, (current, size) = current, normalised(ahead)
        sizes.append(size)
    entries, index = np.stack(sizes, axis=-1).astype(float), np.arange(STEPS)
    bidiagonal = np.zeros((*entries.shape[:-1], STEPS, STEPS + 1))
    bidiagonal[..., index, index] = entries[..., ::2]
    bidiagonal[..., index, index + 1] = entries[..., 1::2]
    finite = np.isfinite(entries).all(axis=-1)
    largest = np.linalg.svdvals(np.where(finite[..., None, None], bidiagonal, 0))[..., 0]
    return np.where(finite, largest, np.nan).astype(real)
