import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import marchops as mo
from marchops.core import temporary
from marchops.core.replacing import atomic, together, withdraw
from marchops.core.temporary import temporary_folder

KILLED = """
import os, pathlib, signal
from marchops.core.replacing import atomic
replace = pathlib.Path.replace
pathlib.Path.replace = lambda *paths: (replace(*paths), os.kill(os.getpid(), signal.SIGKILL))
with atomic("a.zarr") as new:
    new.mkdir()
"""


def put(name, text):
    with atomic(name) as new:
        new.write_text(text)


def held():
    return {str(path): path.is_file() and path.read_text() for path in Path().rglob("*")}


def write_all():
    with together():
        put("a", "new"), withdraw(Path("gone")), put("in/b", "new"), put("c", "new")
        assert Path("a").read_text() == "old"


def test_outputs_take_their_names_together():
    put("a", "old"), put("gone", "old")
    write_all()
    assert held() == {"a": "new", "in": False, "in/b": "new", "c": "new"}


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize("at", ["a", "b", "c"])
def test_a_failure_among_the_renames_undoes_them_all(failure, at, monkeypatch):
    put("a", "old"), put("gone", "old"), put("in/other", "old"), put("c", "old")
    before, replace = held(), Path.replace

    def failing(path, target):
        if target.name == at and path.read_text() == "new":
            raise failure
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(failure):
        write_all()
    assert held() == before


def test_a_store_that_a_killed_write_had_moved_aside_comes_back():
    Path("a.zarr").mkdir(), Path("a.zarr/zarr.json").write_text("marchops")
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == -signal.SIGKILL
    assert not Path("a.zarr").exists()
    put("b", "new")
    assert held() == {"a.zarr": False, "a.zarr/zarr.json": "marchops", "b": "new"}


def test_work_in_progress_is_left_alone():
    elsewhere = Path(".marchops-00000000-0123456789ab.partial")  # Its lock may not show here.
    elsewhere.mkdir(), (elsewhere / "half").touch(), Path(".mine.partial").mkdir()
    with temporary_folder(Path()) as running:
        (running / "half").touch()
        put("a", "new")
        assert (running / "half").exists() and elsewhere.exists()
    os.utime(elsewhere / "half", (0, time.time() - 2 * temporary.IDLE))
    put("a", "newer")
    assert held() == {"a": "newer", ".mine.partial": False}


def test_nothing_stays_where_an_open_file_cannot_be_removed(monkeypatch):
    """As on Windows."""
    unlink = os.unlink

    def refusing(path, *, dir_fd=None):
        status = os.stat(path, dir_fd=dir_fd)
        if any(
            os.path.samestat(status, Path(f.path).stat()) for f in psutil.Process().open_files()
        ):
            raise PermissionError(path)
        unlink(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "unlink", refusing)
    put("a", "old"), put("a", "new")
    assert held() == {"a": "new"}


def test_a_second_run_is_kept_out_of_a_checkpoint_folder(tiny):
    def intrude(scheme):
        with pytest.raises(mo.InputError, match="Another run is using saved"):
            mo.standard(*tiny, 2, checkpoint="saved")
        refused.append(scheme.iteration)

    refused = []
    mo.standard(*tiny, 1, checkpoint="saved", callback=intrude)
    assert refused == [1] and len(mo.standard(*tiny, 2, checkpoint="saved").history) == 2
