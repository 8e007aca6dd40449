"""Progress bars. With ``progress=None`` they show on a terminal and in notebooks."""

import importlib
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any, TypeVar

Item = TypeVar("Item")

PATIENCE = 3  # Seconds, after which work that has no bar of its own gets one.

_label: ContextVar[str | None] = ContextVar("label", default=None)


def track(items: Iterable[Item], label: str, progress: bool | None) -> Iterable[Item]:
    return _bar(items, desc=label) if _shown(progress) else items


@contextmanager
def counter(
    function: Callable[..., Any], total: int, label: str, progress: bool | None
) -> Iterator[Callable[..., Any]]:
    """A block function that also moves a bar."""
    if not _shown(progress):
        yield function
        return
    with _bar(desc=label, total=total) as bar:

        def counted(*blocks: Any) -> Any:
            result = function(*blocks)
            bar.update(len(blocks[0]))
            return result

        yield counted


@contextmanager
def meanwhile(label: str, progress: bool | None) -> Iterator[None]:
    """Show each long run over blocks, wherever in the operators it happens."""
    token = _label.set(label if _shown(progress) else None)
    try:
        yield
    finally:
        _label.reset(token)


def if_long(items: Iterable[Item], total: int) -> Iterable[Item]:
    label = _label.get()
    return items if label is None else _bar(items, desc=label, total=total, delay=PATIENCE)


def _shown(progress: bool | None) -> bool:
    if progress is not None:
        return progress
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _bar(*items: Any, **options: Any) -> Any:
    module = importlib.import_module("tqdm.auto" if find_spec("ipywidgets") else "tqdm")
    return module.tqdm(*items, leave=False, **options)
