"""Hidden folders for unfinished files, and locks that end with the process that holds them."""

import platform
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

LOCK = ".lock"
EARLIER = "earlier"  # In a temporary folder: the outputs that new ones are replacing.
THIS_MACHINE = f".marchops-{zlib.crc32(platform.node().encode()):08x}-"
IDLE = 24 * 3600  # Seconds without a write, after which another machine is taken to have left.


def lock_of(folder: Path) -> BaseFileLock:
    """It keeps out other threads and processes, and raises TimeoutError if one of them has it."""
    return FileLock(folder / LOCK, blocking=False, thread_local=False)


@contextmanager
def temporary_folder(parent: Path) -> Iterator[Path]:
    """A private folder that is removed afterwards. After a kill, the next one here removes it."""
    parent.mkdir(parents=True, exist_ok=True)
    for other in parent.glob(".marchops-*.partial"):
        with suppress(OSError):  # It is in use, gone already, or another user's.
            _remove_if_abandoned(other)
    folder = Path(tempfile.mkdtemp(".partial", THIS_MACHINE, parent))
    try:
        with lock_of(folder):
            yield folder
    finally:
        _remove(folder)


def _remove_if_abandoned(folder: Path) -> None:
    entries = [each for each in folder.rglob("*") if each.name != LOCK]
    idle = time.time() - max(each.stat().st_mtime for each in entries or [folder]) > IDLE
    # An empty one may be about to be locked, and another machine's locks may not show here.
    if not folder.is_symlink() and (idle or (entries and folder.name.startswith(THIS_MACHINE))):
        with lock_of(folder):
            pass  # Windows removes no file that is open.
        _remove(folder)


def _remove(folder: Path) -> None:
    """An output that was moved aside, and got no successor, goes back first."""
    for earlier in (folder / EARLIER).glob("*"):
        if not (folder.parent / earlier.name).exists():
            earlier.rename(folder.parent / earlier.name)
    shutil.rmtree(folder, ignore_errors=True)
