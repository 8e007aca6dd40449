"""The progress bar."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_open = ContextVar("is_open", default=False)


@contextmanager
def progress_bar(
    label: str, progress: bool | None, items: Iterable[Any] | None = None, **options: Any
) -> Iterator[Any]:
    """A tqdm bar, over ``items`` or up to a ``total``. With neither, it only names the work.

    With ``progress=None`` it shows on a terminal and in notebooks. Only the outermost bar shows.
    """
    from tqdm.auto import tqdm

    if items is None and "total" not in options:
        options["bar_format"] = "{desc} ..."
    hidden = True if _is_open.get() else None if progress is None else not progress
    token = _is_open.set(True)
    try:
        with tqdm(items, desc=label, disable=hidden, leave=False, **options) as bar:
            yield bar
    finally:
        _is_open.reset(token)
