"""Saving memory and time below a recurrence, which is written as plain equations.

:func:`economical` first runs the equations on terms that stand for the fields, and then computes
those terms in the same order. Knowing all of an iteration, it does each sum in one threaded pass,
and writes each result over a field that is no longer needed. The fields stay the same. Where they
are large, the size of an update is estimated from some of its frequencies.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial, wraps
from itertools import count
from operator import add, mul, sub
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from marchops.core.arrays import conj, is_complex
from marchops.core.errors import InputError
from marchops.kernels.blocks import Array, blockwise, norm
from marchops.operators import Operator, TimeReversal
from marchops.operators.base import consumed
from marchops.schemes.setup.initial_focusing import BY_GATHERS

Method = TypeVar("Method", bound=Callable[..., Any])

LARGE = 2**30  # Bytes of a field. Below it, a tenth more time is not worth two fields.
STRIDE = 32  # Between the frequencies that tell the size of an update, where fields are large.

RELEASED = NotImplemented  # Stands in for a field of the state while the next one is made.

_clock = count(1)


class Term:
    """A value that is yet to be computed, as ``work(*operands)``.

    A ``local`` one treats each sample by itself, and so can be done a block at a time.
    """

    def __init__(self, work: Any, *operands: "Term", local: bool = False) -> None:
        self.work, self.operands, self.local = work, operands, local
        self.time = next(_clock)
        self.value: Any = None
        self.ours = False  # Nobody else holds its value.
        self.in_place: Callable[[Array], Array] | None = None
        self.by_gathers, self.stride = False, 1

    @classmethod
    def known(cls, value: Array, stride: int = 1) -> "Term":
        term = cls(None)
        term.value, term.stride = value, stride
        return term

    def __add__(self, other: "Term") -> "Term":
        return Term(add, self, other, local=True)

    def __sub__(self, other: "Term") -> "Term":
        return Term(sub, self, other, local=True)

    def __rmul__(self, factor: float) -> "Term":
        return Term(partial(mul, factor), self, local=True)


def distance(new: Array, old: Array) -> Any:
    """The L2 norm of new − old, for the update that a recurrence returns.

    Parameters
    ----------
    new, old : array
        Fields of one shape. Unlike NumPy's norm it takes Dask arrays, and makes no third field.

    Returns
    -------
    float

    Examples
    --------
    >>> distance(np.float32([[[3, 4]]]), np.zeros((1, 1, 2), "float32"))
    5.0
    """
    if not isinstance(new, Term):
        return norm(new, minus=old)
    if old.stride == 1:
        return Term(lambda new, old: norm(new, minus=old), new, old)
    some = slice(old.stride // 2, None, old.stride)
    sample = Term(lambda old: old[some].copy(), old)
    sample.time = 0  # It is taken first, so that the old field can go early.
    return Term(
        lambda new, old: norm(new[some], minus=old) * (len(new) / len(old)) ** 0.5, new, sample
    )


def economical(method: Method) -> Method:
    """For our own recurrences. A user's needs none of this, and should leave it out.

    The method sees only the state, ``f0``, ``A``, the windows and ``reverse``. It may add and
    subtract fields, put a number before them, apply those operators, and call :func:`distance`.
    """

    @wraps(method)
    def planned(recurrence: Any, scheme: Any, *arguments: Any) -> Any:
        lean = is_lean(scheme)
        s = _stand_in(scheme, lean)
        before = {name: getattr(s, name) for name in recurrence.state}
        result = method(recurrence, s, *arguments)
        changed = {
            name: getattr(s, name) for name in before if getattr(s, name) is not before[name]
        }
        del s, before
        for name in changed if lean else ():
            setattr(scheme, name, RELEASED)
        returned = list(result.values()) if isinstance(result, dict) else [result]
        for term in _computed([*changed.values(), *returned]):
            for name in (name for name in changed if changed[name] is term):
                setattr(scheme, name, term.value)
        if isinstance(result, dict):
            return {name: term.value for name, term in result.items()}
        return result.value

    return planned  # type: ignore[return-value]


def is_lean(scheme: Any) -> bool:
    """Whether f0 is made anew when it is needed, and no old iterate outlives its use."""
    if not scheme.recurrence.fields_saved:
        return False
    problem = scheme.problem
    large = np.prod(problem.dims, dtype=float) * problem.dtype.itemsize > LARGE
    return bool(large and isinstance(problem.direct.data, np.ndarray))


class _Applies:
    """An operator, on terms."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator

    def __matmul__(self, x: Term) -> Term:
        if type(self.operator) is TimeReversal:
            return Term(conj, x, local=True)
        term = Term(self.operator.forward, x)
        term.in_place = partial(consumed, self.operator)
        return term


def _stand_in(scheme: Any, lean: bool) -> SimpleNamespace:
    """What the equations see of the scheme."""
    state = {name: getattr(scheme, name) for name in scheme.recurrence.state}
    if any(field is RELEASED for field in state.values()):
        raise InputError(
            "An iteration was interrupted, and fields this large are not kept meanwhile: make the "
            "scheme anew. With checkpoint=, it then goes on from the last finished iteration."
        )
    A = scheme.A
    if lean and (reversal := scheme.problem.forget_f0()):
        f0 = Term(reversal.block, *map(Term.known, reversal.by_gathers), local=True)
        f0.by_gathers = True
    else:
        f0 = Term.known(scheme.f0)
    return SimpleNamespace(
        **{name: Term.known(field, STRIDE if lean else 1) for name, field in state.items()},
        **{name: _Applies(getattr(scheme, name)) for name in ("theta", "theta_minus", "reverse")},
        A=lambda F, inverse: Term(lambda F: A(F, inverse), F),
        f0=f0,
        update_factor=scheme.update_factor,
    )


def _computed(wanted: list[Term]) -> Iterable[Term]:
    """Each term as it gets its value. All but the ``wanted`` lose it after their last use."""
    terms = _needed(wanted)
    uses = Counter([*wanted, *(each for term in terms for each in term.operands)])
    # A local term that only one other local term uses is computed within that one's blocks.
    inner = {
        each
        for term in terms
        for each in term.operands
        if term.local and each.local and uses[each] == 1
    }
    for term in sorted(terms - inner, key=lambda term: term.time):
        if term.work is None:
            continue
        inputs: list[Term] = []
        formula = _formula(term, inner, inputs)
        uses.subtract(inputs)
        spare = [each for each in inputs if each.ours and not uses[each]]
        values = [each.value for each in inputs]
        if term.local:
            term.value = _sum(formula, values, term.by_gathers, spare)
        else:
            term.value = term.in_place(*values) if spare and term.in_place else term.work(*values)
        # A user's operator may hand back its argument.
        shared = (each.value for each in inputs if each not in spare)
        term.ours = not any(_overlap(term.value, each) for each in shared)
        del values
        for each in inputs:
            each.value = each.value if uses[each] else None
        yield term


def _needed(wanted: Iterable[Term]) -> set[Term]:
    return {each for term in wanted for each in {term} | _needed(term.operands)}


def _formula(term: Term, inner: set[Term], inputs: list[Term]) -> tuple[Any, ...]:
    """(work, *operands), where an operand is a formula too, or its place in ``inputs``."""
    operands: list[Any] = []
    for each in term.operands:
        if each in inner:
            operands.append(_formula(each, inner, inputs))
            term.by_gathers |= each.by_gathers
        else:
            operands.append(len(inputs))
            inputs.append(each)
    return term.work, *operands


def _sum(
    formula: tuple[Any, ...], values: list[Array], by_gathers: bool, spare: list[Term]
) -> Array:
    split: dict[str, Any] = BY_GATHERS if by_gathers else {"axis": None}
    field = next(each for each in values if is_complex(each))
    if spare and spare[0].value.dtype == field.dtype:
        return blockwise(
            partial(_over, formula), spare[0].value, *values, overwrite_first=True, **split
        )
    return blockwise(partial(_over, formula), field, *values, **split)


def _over(formula: tuple[Any, ...], _: Array, *blocks: Array) -> Array:
    return _value(formula, blocks)


def _value(formula: Any, blocks: tuple[Array, ...]) -> Array:
    if isinstance(formula, int):
        return blocks[formula]
    work, *operands = formula
    return work(*(_value(each, blocks) for each in operands))


def _overlap(a: Any, b: Any) -> bool:
    return a is b or (
        isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and np.may_share_memory(a, b)
    )
