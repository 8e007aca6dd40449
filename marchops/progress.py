"""Progress bars."""

import sys
from collections.abc import Iterable
from importlib.util import find_spec
from typing import TypeVar

Item = TypeVar("Item")


def track(items: Iterable[Item], label: str, progress: bool | None) -> Iterable[Item]:
    """Iterate under a bar. With ``progress=None`` it shows on a terminal and in notebooks."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not progress:
        return items
    if find_spec("ipywidgets"):
        from tqdm.auto import tqdm  # type: ignore[import-untyped]
    else:
        from tqdm import tqdm  # type: ignore[import-untyped]
    return tqdm(items, desc=label, leave=False)
