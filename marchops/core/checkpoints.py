"""Unfinished work on disk, so that a job that was killed can go on."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.core.files import PathLike, local, require_writable
from marchops.core.spans import Array
from marchops.core.store import read_store, write_store

START_AFRESH = "Give another checkpoint folder, or empty this one to start afresh."


class Checkpoints:
    """A folder that holds the last finished step of one job, as ``NAME-STEP``.

    ``identity`` is what tells this job from any other. It is saved with each step.
    """

    def __init__(self, folder: PathLike, name: str, identity: Any) -> None:
        self.folder, self.name, self.identity = local(folder), name, identity
        self._in_use: Path | None = None
        require_writable(self._path(0, "npz"))

    def latest(self) -> tuple[dict[str, Any], dict[str, Array]] | None:
        """The header and the arrays of the last step, if one was saved."""
        if not (saved := self._saved()):
            return None
        if saved[-1].is_dir():  # Workers may have to read it again, as long as this job lasts.
            self._in_use = saved[-1]
        return read_store(saved[-1])

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self._saved()[-1]} {reason}. {START_AFRESH}")

    def save(self, step: int, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Write the new checkpoint whole, and only then remove the earlier ones."""
        in_memory = all(isinstance(each, np.ndarray) for each in arrays.values())
        path = self._path(step, "npz" if in_memory else "zarr")
        write_store(path, "checkpoint", {"identity": self.identity, **header}, arrays)
        for stale in (*self._saved(), *self.folder.glob(f".{self.name}-*.partial*")):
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
