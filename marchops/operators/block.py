"""Operators on several fields at once, which are stacked on a new first axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from marchops.core.arrays import namespace, together
from marchops.kernels.blocks import Array
from marchops.operators.base import Operator, as_operator, summed, text_of


class Block(Operator):
    """A matrix of operators of one shape, in which None stands for zero.

    Unlike PyLops's, it keeps the shape and the precision of the fields, and leaves them on Dask.
    An operator that stands in several columns of a row is applied once, to their sum.
    """

    def __init__(self, rows: Sequence[Sequence[Operator | None]]) -> None:
        self.rows = rows
        parts = [part for row in rows for part in row if part is not None]
        first = parts[0]
        self.takes, self.gives = first.takes, first.gives
        if all(part.coupled_axes is not None for part in parts):
            mixed = {axis + 1 for part in parts for axis in part.coupled_axes or ()}
            self.coupled_axes = (0, *sorted(mixed))
        super().__init__(
            (len(rows[0]), *first.dims),
            (len(rows), *first.dimsd),
            dtype=np.result_type(*(part.dtype for part in parts)),
            clinear=all(part.clinear for part in parts),
        )

    def forward(self, x: Array) -> Array:
        def result(row: Sequence[Operator | None]) -> Array:
            inputs = ((part, summed(*(x[i, ...] for i in at))) for part, at in _distinct(row))
            return summed(*(part.forward(each) for part, each in inputs))

        return stacked([result(row) for row in self.rows])

    def backward(self, y: Array) -> Array:
        columns: list[Array] = [None] * self.dims[0]
        for index, row in enumerate(self.rows):
            for part, at in _distinct(row):
                term = part.backward(y[index, ...])
                for i in at:
                    columns[i] = term if columns[i] is None else summed(columns[i], term)
        return stacked(columns)


class Stacked(Block):
    """One operator, applied to each of several arrays that are stacked on a new first axis.

    Parameters
    ----------
    operator : pylops.LinearOperator, or a list of them
        A list has one for each array, all of one shape.
    count : int
        The length of that axis.

    Examples
    --------
    >>> from marchops.operators import TimeReversal
    >>> Stacked(TimeReversal((5, 3)))
    <Stacked(TimeReversal): (2, 5, 3) to (2, 5, 3), complex64>
    """

    def __init__(self, operator: Any, count: int = 2) -> None:
        listed = operator if isinstance(operator, list) else [operator] * count
        self.parts = [as_operator(part) for part in listed]
        self.operator, places = self.parts[0], range(len(listed))
        super().__init__([[self.parts[i] if i == j else None for j in places] for i in places])
        self.coupled_axes = None  # A solver is to take the stack as one problem.

    def _text(self) -> str:
        return f"Stacked({text_of(self.operator)})"


def stacked(fields: Sequence[Array]) -> Array:
    """Fields of one shape, on a new first axis."""
    fields = together(*fields)
    return namespace(fields[0]).stack(fields)


def _distinct(row: Sequence[Operator | None]) -> list[tuple[Operator, list[int]]]:
    """Each operator of a row, with the columns in which it stands."""
    parts = {id(part): part for part in row if part is not None}.values()
    return [(part, [i for i, each in enumerate(row) if each is part]) for part in parts]
