"""Unfinished work on disk, so that a job that was killed can go on."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from marchops.core.arrays import on_device
from marchops.core.errors import InputError, warn
from marchops.core.files import PathLike, local, require_writable
from marchops.core.spans import Array
from marchops.core.store import is_intact, read_store, write_store
from marchops.core.temporary import lock_of

START_AFRESH = "Give another checkpoint folder, or empty this one to start afresh."


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep a second run out of a checkpoint folder."""
    require_writable(folder / "checkpoint.npz")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock_of(folder))
        except TimeoutError:
            raise InputError(
                f"Another run is using {folder}: wait until it has ended, or give this one a "
                "checkpoint folder of its own (--checkpoint)."
            ) from None
        yield


class Checkpoints:
    """A folder that holds the last finished step of one job, as ``NAME-STEP``.

    ``identity`` is what tells this job from any other. It is saved with each step. Within
    ``with``, the folder is this job's alone.
    """

    def __init__(self, folder: PathLike, name: str, identity: Any) -> None:
        self.folder, self.name, self.identity = local(folder), name, identity
        self._in_use: Path | None = None
        self._claim = claimed(self.folder)

    def __enter__(self) -> Self:
        self._claim.__enter__()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._claim.__exit__(*failure)

    def latest(self) -> tuple[dict[str, Any], dict[str, Array]] | None:
        """The header and the arrays of the last step, if one was saved."""
        for path in self._saved():
            if path.is_file() and not is_intact(path):
                warn(f"{path} is damaged, so its work is done again.")
                path.unlink()
        if not (saved := self._saved()):
            return None
        if saved[-1].is_dir():  # Workers may have to read it again, as long as this job lasts.
            self._in_use = saved[-1]
        return read_store(saved[-1])

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self._saved()[-1]} {reason}. {START_AFRESH}")

    def save(self, step: int, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Write the new checkpoint whole, and only then remove the earlier ones."""
        in_memory = all(isinstance(each, np.ndarray) or on_device(each) for each in arrays.values())
        path = self._path(step, "npz" if in_memory else "zarr")
        write_store(path, "checkpoint", {"identity": self.identity, **header}, arrays)
        for stale in self._saved():
            if stale in (path, self._in_use):
                continue
            if stale.is_dir():
                shutil.rmtree(stale)
            else:
                stale.unlink()

    def _path(self, step: int, suffix: str) -> Path:
        return self.folder / f"{self.name}-{step:04}.{suffix}"

    def _saved(self) -> list[Path]:
        """From the oldest on. In format version 2, a compression's name has no step."""
        patterns = f"{self.name}.*", f"{self.name}-[0-9][0-9][0-9][0-9].*"
        found = (path for pattern in patterns for path in sorted(self.folder.glob(pattern)))
        return [path for path in found if path.suffix in (".npz", ".zarr")]
