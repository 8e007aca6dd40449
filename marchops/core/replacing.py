"""Writing that is all or nothing, for one file or for several together."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from uuid import uuid4

from marchops.core.files import PathLike, behind_links, require_writable, zarr_header_file
from marchops.core.temporary import EARLIER, temporary_folder


class Batch:
    """Finished files that wait for their names, in a temporary folder beside their targets."""

    def __init__(self, stack: ExitStack) -> None:
        self.waiting: dict[Path, Path] = {}
        self._stack, self._folders = stack, dict[Path, Path]()

    def name_for(self, target: Path, suffix: str = "") -> Path:
        if target.parent not in self._folders:
            folder = self._stack.enter_context(temporary_folder(target.parent))
            self._folders[target.parent] = folder
        return self._folders[target.parent] / f"{uuid4().hex}{suffix}"


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together() -> Iterator[Batch]:
    """All that is written meanwhile takes its names on leaving; or, after a failure, none does."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as stack, ExitStack() as undoing:
        stack.callback(_batch.reset, _batch.set(batch := Batch(stack)))
        yield batch
        for target, new in batch.waiting.items():
            _replace(target, new, undoing)
        undoing.pop_all()


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary name to write to, which takes the place of ``path`` only on success.

    As when a file is overwritten in place, a link is followed, and the permissions stay.
    """
    name = require_writable(path, inputs)
    target = behind_links(name)
    with together() as batch:
        new = batch.name_for(target, name.suffix)
        yield new
        if not new.is_dir():
            with new.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists() and target.is_dir() == new.is_dir():
            _inherit_permissions(new, target)
        batch.waiting[target] = new


def withdraw(path: Path) -> None:
    """Remove an earlier output, once those that are written with it take their names."""
    if path.is_file():
        target = behind_links(path.parent) / path.name
        with together() as batch:
            batch.waiting[target] = batch.name_for(target)


def _replace(target: Path, new: Path, undoing: ExitStack) -> None:
    """If nothing was written under the ``new`` name, the target is only moved there."""
    if not new.exists():
        target.replace(new)
        undoing.callback(new.replace, target)
        return
    earlier = new.parent / EARLIER / target.name
    undoing.callback(_undo, target, new, earlier)
    if target.exists():
        earlier.parent.mkdir(exist_ok=True)
        with suppress(OSError):  # With a second link, readers never find the file missing.
            if new.is_file():
                earlier.hardlink_to(target)
        if not earlier.exists():
            target.replace(earlier)
    new.replace(target)


def _undo(target: Path, new: Path, earlier: Path) -> None:
    if not new.exists():
        target.replace(new)
    if earlier.exists():
        earlier.replace(target)


def _inherit_permissions(new: Path, old: Path) -> None:
    for each in (*new.rglob("*"), new) if new.is_dir() else (new,):
        like = (old if each.is_dir() == old.is_dir() else zarr_header_file(old) or old).stat()
        # Not every user may give a file away, and not every file system has owners and modes.
        for owner in ((-1, like.st_gid), (like.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(each, *owner)
        with suppress(OSError):
            each.chmod(like.st_mode)
