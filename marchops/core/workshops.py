"""Hidden folders for unfinished files, and locks that end with the process that holds them."""

import os
import platform
import re
import shutil
import sys
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK = ".lock"
REPLACED = "replaced"  # In a workshop: the earlier outputs, while new ones take their places.
WORKSHOP = re.compile(r"\..+-[0-9a-f]{12}\.partial")
THIS_MACHINE = f".marchops-{zlib.crc32(platform.node().encode()):08x}"
IDLE = 24 * 3600  # Seconds without a write, after which nobody is taken to work in a folder.


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Keep a folder from other threads and processes. It raises BlockingIOError if one has it.

    It yields False on Windows and on file systems without locks, which keep nobody out.
    """
    path = folder / LOCK
    while True:
        with path.open("a") as file:
            effective = _lock(file.fileno())
            if not (path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
                continue  # Its last holder has just removed it.
            try:
                yield effective
            finally:
                with suppress(OSError):
                    path.unlink()
            return


def _lock(descriptor: int) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def workshop_name() -> str:
    return f"{THIS_MACHINE}-{uuid.uuid4().hex[:12]}.partial"


@contextmanager
def workshop(parent: Path, name: str | None = None) -> Iterator[Path]:
    """A private folder that is removed afterwards. After a kill, the next one here removes it."""
    parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned(parent)
    folder = parent / (name or workshop_name())
    folder.mkdir(mode=0o700)
    try:
        with locked(folder):
            try:
                yield folder
            finally:
                _clear(folder)
    finally:
        with suppress(OSError):  # On a network, the lock stays for as long as it is open.
            folder.rmdir()


def clear_abandoned(parent: Path) -> None:
    """Remove the workshops of processes that were killed."""
    for folder in parent.glob(".*.partial"):
        with suppress(OSError):  # It is in use, gone already, or another user's.
            if WORKSHOP.fullmatch(folder.name) and not folder.is_symlink():
                _clear_if_abandoned(folder)


def _clear_if_abandoned(folder: Path) -> None:
    entries = [each for each in folder.rglob("*") if each.name != LOCK]
    written = max(each.stat().st_mtime for each in entries or [folder])
    idle = time.time() - written > IDLE
    # An empty one may be about to be locked, and another machine's locks may not show here.
    if idle or (entries and folder.name.startswith(THIS_MACHINE)):
        with locked(folder) as effective:
            if effective or idle:
                _clear(folder)


def _clear(folder: Path) -> None:
    """An output that was moved aside, and got no successor, goes back first."""
    for earlier in (folder / REPLACED).glob("*"):
        if not os.path.lexists(folder.parent / earlier.name):
            earlier.rename(folder.parent / earlier.name)
    shutil.rmtree(folder, ignore_errors=True)
