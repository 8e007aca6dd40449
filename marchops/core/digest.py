"""A short text that changes when any input of a job does, the user's own code included."""

import hashlib
import pickle
import sys
import sysconfig
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from marchops.core.arrays import on_device, to_host
from marchops.core.errors import InputError

INSTALLED = tuple(sysconfig.get_path(each) for each in ("stdlib", "purelib", "platlib"))
UNKNOWABLE = (pickle.PicklingError, AttributeError, TypeError, ValueError)


def digest(inputs: Any) -> str:
    try:
        return _digest(inputs, set())
    except UNKNOWABLE as error:
        raise InputError(
            f"A checkpoint must recognise its input, and cannot with this one ({error}): give "
            "objects that can be pickled, or leave out checkpoint."
        ) from error


def is_users(item: FunctionType | type) -> bool:
    """Whether it is neither ours nor an installed library's, and so may be edited between runs."""
    package = (item.__module__ or "").partition(".")[0]
    file = getattr(sys.modules.get(item.__module__), "__file__", None) or ""
    is_library = package in ("marchops", *sys.stdlib_module_names) or file.startswith(INSTALLED)
    return package == "__main__" or not is_library


def _digest(inputs: Any, seen: set[int]) -> str:
    total = hashlib.sha256()
    _ByContent(SimpleNamespace(write=total.update), seen).dump(inputs)
    return total.hexdigest()[:16]


class _ByContent(pickle.Pickler):
    """Pickle knows a function or a class only by its name. This takes a user's by what it does."""

    def __init__(self, file: Any, seen: set[int]) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # Then it does not matter which equal objects are one object.
        self.seen = seen

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType):
            return str, (item.__name__,)
        if not isinstance(item, type) and on_device(item):  # PyTorch would pickle its address.
            return tuple, ([to_host(item)],)
        if isinstance(item, CodeType):
            # A set's order differs from one process to the next.
            constants = [
                sorted(map(repr, c)) if type(c) is frozenset else c for c in item.co_consts
            ]
            return tuple, ((item.co_code, constants, item.co_names),)
        if not isinstance(item, FunctionType | type) or not is_users(item):
            return NotImplemented
        if id(item) in self.seen:  # It refers to itself.
            return str, (item.__qualname__,)
        self.seen.add(id(item))
        return tuple, ([self._of_part(each) for each in _parts(item)],)

    def _of_part(self, part: Any) -> str:
        """What cannot be pickled, such as an open log, is known by its kind."""
        with suppress(*UNKNOWABLE):
            return _digest(part, self.seen)
        return type(part).__name__


def _parts(item: Any) -> list[Any]:
    """All that decides what a function or a class does."""
    if isinstance(item, type):
        members = [value for name, value in vars(item).items() if name != "__slotnames__"]
        wrapped = (getattr(each, "fget", getattr(each, "__func__", each)) for each in members)
        return [*item.__bases__, *wrapped]
    used = [item.__globals__[name] for name in _names(item.__code__) if name in item.__globals__]
    enclosed = [cell.cell_contents for cell in item.__closure__ or ()]
    return [item.__code__, item.__defaults__, item.__kwdefaults__, *enclosed, *used]


def _names(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return [*code.co_names, *inner]
