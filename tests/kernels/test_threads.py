import multiprocessing
import os
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from marchops.core.spans import BLOCK_BYTES
from marchops.kernels import threads
from marchops.kernels.blocks import collect
from marchops.kernels.threads import thread_count

BLOCKS = np.broadcast_to(np.arange(6, dtype="u1")[:, None], (6, BLOCK_BYTES))


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2):
        yield


def numbers():
    return collect(lambda block: int(block[0, 0]), BLOCKS)


def test_two_threads_share_the_blocks_and_keep_their_order():
    both = threading.Barrier(2, timeout=20)

    def meet(block):
        both.wait()
        return block[0, 0], thread_count()

    assert collect(meet, BLOCKS) == [(index, 1) for index in range(6)]
    assert thread_count() == 2


def test_the_earliest_failure_is_raised_once_every_block_has_ended():
    ended = []

    def fail(block):
        time.sleep(0.05 * (block[0, 0] == 0))
        ended.append(block[0, 0])
        raise ValueError(f"block {block[0, 0]}")

    with pytest.raises(ValueError, match="block 0"):
        collect(fail, BLOCKS)
    assert set(ended) <= {0, 1} and thread_count() == 2


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_works_on():
    expected = numbers()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(numbers).get(20) == expected


@pytest.mark.parametrize(("stated", "count"), [("5", 5), (" 3,2", 3), ("0", 7), ("many", 7)])
def test_the_variable_holds_where_no_blas_is_found(stated, count, monkeypatch):
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(7), raising=False)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", stated)
    assert threads.thread_count() == count
