"""What marchops raises and warns with."""

import importlib
import logging
import warnings
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

import numpy as np

LARGEST_COUNT = 1_000_000  # Of iterations, samples or anything else that a keyword counts.


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""


class MarchopsWarning(UserWarning):
    """The result may be wrong. The message names the cause and the cure."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, MarchopsWarning, stacklevel=3)
    else:
        held.append(message)


def tell(message: str) -> None:
    """Say how an input was understood. Commands print it, and programs may log it."""
    logging.getLogger("marchops").info(message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Our warnings go into a list. Unlike Python's filters, this leaves other threads alone."""
    token = _held.set(held := list[str]())
    try:
        yield held
    finally:
        _held.reset(token)


def quietly() -> AbstractContextManager[object]:
    """Without our warnings."""
    return holding_warnings()


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def require_number(name: str, value: Any, *, zero: bool = False) -> float:
    """``value`` as a float, if it is finite and positive (or zero, where that is allowed)."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number) or number < 0 or (number == 0 and not zero):
        wanted = "zero or a positive number" if zero else "a positive number"
        raise InputError(f"{name} is {value!r}: give {wanted}.")
    return number


def require_count(name: str, value: int, least: int = 1) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= LARGEST_COUNT:
        raise InputError(
            f"{name} is {value!r}: give a whole number of at least {least}, and at most "
            f"{LARGEST_COUNT:,}."
        )
    return int(value)


def require_choice(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}: choose one of {', '.join(map(repr, choices))}.")
    return value


def optional(module: str, extra: str) -> ModuleType:
    """Import a heavy dependency when it is first used."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module} ({error}): in the checkout, run pip install '.[{extra}]'."
        ) from error
