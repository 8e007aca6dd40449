"""A user's code is known by what it does, as when a notebook's cell is edited and run again."""

import subprocess
import sys

import pytest

from marchops.core.digest import digest

CELL = """
import threading
import numpy as np
GAIN, lock = 2, threading.Lock()
def helper(x, power=1): return np.abs(x) ** power if x in {"a", "b", "c"} else helper(x - 1)
class Mine:
    shift = 5
    @property
    def size(self): return 7
    def __call__(self, x):
        with lock: return [GAIN * helper(each) for each in x]
def making(offset): return lambda x: Mine()(x) + offset
job = making(3)
"""


def digest_of(source):
    exec(source, names := {"__name__": "__main__"})
    return digest([names["job"], names["Mine"]()])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2,", "= 3,"),
        ("power=1", "power=2"),
        ("np.abs", "np.cos"),
        ("= 5", "= 6"),
        ("return 7", "return 8"),
        ("GAIN *", "GAIN /"),
        ("making(3)", "making(4)"),
    ],
)
def test_an_edit_shows(old, new):
    assert (
        digest_of(CELL) == digest_of("# A comment.\n" + CELL) != digest_of(CELL.replace(old, new))
    )


@pytest.mark.slow
def test_another_process_finds_the_same():
    script = f"{CELL}from marchops.core.digest import digest\nprint(digest([job, Mine()]))"
    found = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert found.strip() == digest_of(CELL)
