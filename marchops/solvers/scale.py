"""Norms, and the largest singular values that set the scale of the damping."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from marchops.kernels.blocks import Array
from marchops.kernels.workers import held
from marchops.operators import MDC, Operator
from marchops.operators.base import ANY_OPERATOR, along, real_type

POWER_STEPS = 8  # Even where the singular values crowd, the estimate is then within 4%.


def safe_norm(x: Array, axes: tuple[int, ...] | None = None) -> Array:
    """The L2 norm, over all axes or keeping ``axes``. Single-precision squares could overflow."""
    return np.sqrt(np.square(np.abs(x), dtype=float).sum(axis=axes, keepdims=axes is not None))


def energy(x: Array) -> float:
    """The squared L2 norm, by BLAS wherever the squares stay in range."""
    with np.errstate(all="ignore"):
        quick = float(np.vdot(x, x).real)
    return quick if 1e-24 < quick < np.inf else float(safe_norm(x)) ** 2


def reciprocal(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 where they vanish: an empty problem has a zero solution."""
    usable = values > np.finfo(values.dtype).tiny
    return np.divide(1, values, out=np.zeros_like(values), where=usable)


def largest_singular_values(matrices: np.ndarray) -> np.ndarray:
    """A power-method estimate, from below, for each matrix of a stack."""
    x, real = chirp(matrices.shape[2]).astype(matrices.dtype), real_type(matrices.dtype)
    y = matrices @ x[:, None]
    # After one step in any units, the vectors are kept near 1, so that plain sums are safe.
    unit = reciprocal(safe_norm(y, (1, 2)).astype(real))
    for step in range(POWER_STEPS):
        y = (matrices @ x if step else y) * unit
        before = _lengths(y)
        x = (matrices.swapaxes(1, 2) @ y.conj()).conj() * unit
        after = _lengths(x)
        x *= reciprocal(after)
    return np.asarray(after * reciprocal(before) * reciprocal(unit)).ravel()


def _lengths(columns: np.ndarray) -> np.ndarray:
    return np.sqrt((columns.conj().swapaxes(1, 2) @ columns).real)


def operator_norm(operator: Operator, axis: int | None = None) -> np.ndarray:
    """The same estimate for any operator, or for each slice of an ``axis`` that it never mixes."""
    dims = operator.dims
    start = reduce(np.multiply, (along(chirp(count), i, len(dims)) for i, count in enumerate(dims)))
    if axis is None:
        return _power((operator.forward, operator.backward), start.astype(operator.dtype), None)
    # The output may be flat, so each slice is measured on the side of the input.
    scale = float(reciprocal(np.atleast_1d(operator_norm(operator)))[0])
    others = tuple(i for i in range(len(dims)) if i != axis)
    normal = operator.dot(scale).H @ operator.dot(scale)
    return np.sqrt(_power((normal.forward,), start.astype(operator.dtype), others)) / (scale or 1)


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
    return axis if safe_norm(before - gains * after) <= 1e-4 * safe_norm(before) else None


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


def _power(steps: tuple[Any, ...], vector: Array, axes: tuple[int, ...] | None) -> np.ndarray:
    for step in steps * POWER_STEPS:
        vector = held(step(vector))
        size = np.asarray(safe_norm(vector, axes))
        vector = (vector / np.where(size > 0, size, 1)).astype(vector.dtype)
    return size.astype(real_type(vector.dtype))
