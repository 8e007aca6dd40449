"""Writing that is all or nothing, for one file or for several together."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from marchops.core.files import PathLike, behind_links, require_writable, zarr_header_file
from marchops.core.workshops import REPLACED, workshop


@dataclass(frozen=True)
class _Replacement:
    """``new`` stands in a workshop beside the target. Unless it is ``written``, the target goes."""

    target: Path
    new: Path
    written: bool = True

    @property
    def earlier(self) -> Path:
        """After a kill, what stands in ``REPLACED`` goes back if its place is empty."""
        return self.new.parent / (REPLACED if self.written else "withdrawn") / self.target.name

    def make(self) -> None:
        if os.path.lexists(self.target):
            self._keep_earlier()
        if self.written:
            self.new.replace(self.target)

    def undo(self) -> None:
        """Also if it was made only in part."""
        if self.written and not self.new.exists():
            self.target.rename(self.new)
        if os.path.lexists(self.earlier):
            self.earlier.replace(self.target)

    def _keep_earlier(self) -> None:
        """With a second link, readers never find a file missing. A folder has to be moved."""
        self.earlier.parent.mkdir(exist_ok=True)
        if self.written and self.new.is_file():
            with suppress(OSError):
                return os.link(self.target, self.earlier)
        self.target.rename(self.earlier)


class _Batch:
    """Finished files that wait for their names, in one workshop for each folder."""

    def __init__(self, stack: ExitStack) -> None:
        self.waiting: dict[Path, _Replacement] = {}
        self.finished = False
        self._stack, self._workshops = stack, dict[Path, Path]()

    def name_for(self, target: Path, suffix: str) -> Path:
        if target.parent not in self._workshops:
            self._workshops[target.parent] = self._stack.enter_context(workshop(target.parent))
        return self._workshops[target.parent] / f"{uuid4().hex}{suffix}"

    def finish(self) -> None:
        with ExitStack() as on_failure:
            for replacement in self.waiting.values():
                on_failure.callback(replacement.undo)
                replacement.make()
            on_failure.pop_all()
            self.finished = True


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together() -> Iterator[_Batch]:
    """All that is written meanwhile takes its names on leaving; or, after a failure, none does."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as stack:
        stack.callback(_batch.reset, _batch.set(batch := _Batch(stack)))
        yield batch
        batch.finish()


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
        batch.waiting[target] = _Replacement(target, new)


def withdraw(path: Path) -> None:
    """Remove an earlier output, once those that are written with it take their names."""
    if path.is_file():
        target = behind_links(path.parent) / path.name
        with together() as batch:
            batch.waiting[target] = _Replacement(target, batch.name_for(target, ""), False)


def _inherit_permissions(new: Path, old: Path) -> None:
    for each in (*new.rglob("*"), new) if new.is_dir() else (new,):
        like = (old if each.is_dir() == old.is_dir() else zarr_header_file(old) or old).stat()
        # Not every user may give a file away, and not every file system has owners and modes.
        for owner in ((-1, like.st_gid), (like.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(each, *owner)
        with suppress(OSError):
            each.chmod(like.st_mode)
