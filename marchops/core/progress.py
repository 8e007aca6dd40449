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
_hidden = ContextVar("hidden", default=False)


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
    label = None if _hidden.get() else _label.get()
    return items if label is None else _bar(items, desc=label, total=total, delay=PATIENCE)


class WholeBar:
    """That of a job with several stages, in shares of the work that it is expected to take."""

    def __init__(self, bar: Any) -> None:
        self.bar, self.done = bar, 0.0

    def reach(self, work: float, label: str) -> None:
        more = max(work - self.done, 0)
        self.done += more
        if self.bar is not None:
            self.bar.set_description_str(label, refresh=False)
            self.bar.n = min(self.done, self.bar.total)
            self.bar.refresh()


@contextmanager
def whole_bar(total: float, progress: bool | None) -> Iterator[WholeBar]:
    """While it shows, no other does."""
    if not _shown(progress):
        yield WholeBar(None)
        return
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    with _bar(total=total, bar_format=layout, smoothing=0) as bar, without_bars():
        yield WholeBar(bar)


@contextmanager
def without_bars() -> Iterator[None]:
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


def _shown(progress: bool | None) -> bool:
    if _hidden.get():
        return False
    if progress is not None:
        return progress
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _bar(*items: Any, **options: Any) -> Any:
    module = importlib.import_module("tqdm.auto" if find_spec("ipywidgets") else "tqdm")
    return module.tqdm(*items, leave=False, **options)
