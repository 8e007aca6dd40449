"""How a stage is cut, and how its pieces are put together."""

import os
import signal
import threading
import time
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import extra
from threadpoolctl import threadpool_limits

import marchops as mo
from marchops.core.cluster import Cluster
from marchops.core.errors import warn
from marchops.core.memory import limited_to
from marchops.geometry.pieces import cut
from marchops.kernels.blocks import collect
from marchops.pieces import plan
from marchops.pieces.job import job
from marchops.pieces.joining import joined
from marchops.pieces.plan import Cost, Plan, choose
from marchops.pieces.stage import stage


def cubic(stations, halo=500.0):
    ends, steps = np.array([[0.0], [10.0 * stations]]), np.array([10.0])
    grows = {"memory": lambda held, own: 1e4 * held**2, "work": lambda held, own: 1e-5 * held**3}
    return Cost("trial", ends, steps, (halo, halo), **grows)


@pytest.mark.parametrize("seed", range(6))
def test_the_pieces_share_every_place_exactly(seed):
    rng = np.random.default_rng(seed)
    axes = 1 + seed % 2
    ends, counts = np.outer([-1, 1], rng.uniform(500, 900, axes)), rng.integers(1, 5, axes)
    pieces = cut(ends, tuple(counts), (100, 150), blend=40)
    places = rng.uniform(*ends, (500, axes))
    shares = np.array([piece.shares(places) for piece in pieces])
    np.testing.assert_allclose(shares.sum(axis=0), 1, atol=1e-6)
    assert np.all(sum(piece.owns(places) for piece in pieces) == 1)
    assert np.all(np.array([piece.holds(places) for piece in pieces])[shares > 0])


def test_ten_times_the_line_takes_ten_times_the_work_in_the_same_memory():
    with threadpool_limits(1):
        one, ten = (choose(cubic(stations)) for stations in (2000, 20_000))
    assert 9 < ten.work / one.work < 11.5 and ten.memory < 1.3 * one.memory


@pytest.mark.parametrize("stations", [200, 450, 2000])
def test_the_cuts_are_the_same_on_every_machine(stations, monkeypatch):
    counts = set()
    for threads, memory, workers in product([1, 2, 12], ["10MB", "300MB", "1TB", np.inf], [0, 7]):
        cluster = Cluster(["worker"] * workers, [1e9] * workers)
        monkeypatch.setattr(plan, "current_cluster", lambda cluster=cluster: cluster)
        monkeypatch.setattr(plan, "thread_count", lambda threads=threads: threads)
        with limited_to(memory):
            counts.add(choose(cubic(stations)).counts)
    assert len(counts) == 1 and (counts == {(1,)}) == (stations == 200)


def test_a_piece_that_does_not_fit_is_refused(monkeypatch):
    with (
        pytest.raises(mo.InputError, match="Each piece of the trial needs"),
        stage(cubic(2000), limit="1MB"),
    ):
        pass
    monkeypatch.setattr(plan, "current_cluster", lambda: Cluster(["worker"], [1e6]))
    with pytest.raises(mo.InputError, match="each worker more memory"), stage(cubic(2000)):
        pass


def test_pieces_run_side_by_side_where_the_memory_allows():
    with threadpool_limits(2):
        with limited_to("8GB"):
            roomy = choose(cubic(2000))
        with limited_to(2 * roomy.memory):
            tight = choose(cubic(2000))
    assert (roomy.workers, roomy.threads, tight.workers, tight.threads) == (2, 1, 1, 2)


def test_even_cores():
    pieces = Plan(replace(cubic(300), even_cores=True), (3,)).pieces()
    assert [piece.high[0] for piece in pieces] == [1000, 2000, np.inf]


def test_a_failure_stops_the_piece_beside_it(monkeypatch):
    monkeypatch.setattr("marchops.pieces.job.choose", lambda cost: Plan(cost, (2,), workers=2))
    both, stopped = threading.Barrier(2, timeout=20), []

    def task(first):
        both.wait()
        if first:
            raise mo.InputError("A fault")
        try:
            for _ in range(2000):
                collect(lambda block: time.sleep(0.01), np.zeros(1))
        except CancelledError:
            stopped.append(True)
            raise

    with pytest.raises(mo.InputError, match="A fault"):
        run(None, None, lambda piece: partial(task, np.isinf(piece.low[0])))
    assert stopped


@pytest.mark.slow
def test_another_worker_does_the_piece_of_one_that_is_killed(cut_into, tmp_path):
    distributed, mark = extra("distributed"), tmp_path / "killed"

    def task_for(piece):
        def task():
            if np.isinf(piece.high[0]) and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            rows = np.flatnonzero(piece.owns(np.arange(100)[:, None] * 20.0))
            return {"traces": rows[:, None] * 1.0, "rows": rows[None]}

        return task

    cut_into(4)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster):
        found = run(tmp_path / "work", "input", task_for)
    assert mark.exists() and found.ravel().tolist() == list(range(100))


def counting(done, fails_at=None):
    def task_for(piece):
        def task():
            if len(done) == fails_at:
                raise KeyboardInterrupt
            done.append(piece)
            warn(f"Something at {min(piece.high[0], 2000):g} m")
            x = np.arange(100)[:, None] * 20.0
            shares = piece.shares(x)
            rows = np.flatnonzero(shares)
            return {"traces": (shares[:, None] * x * [1, 2])[rows], "rows": rows[None]}

        return task

    return task_for


def run(folder, inputs, task_for):
    with job(folder, inputs), stage(cubic(200, 300)) as current:
        return np.asarray(joined(current.results(task_for), (100,))[0])


@pytest.mark.filterwarnings("ignore:Something")
def test_a_stopped_job_goes_on_with_its_own_pieces(cut_into):
    cut_into(4)
    with pytest.raises(KeyboardInterrupt):
        run("work", "input", counting([], fails_at=3))
    with limited_to("1GB"):
        found = run("work", "input", counting(done := []))
    assert len(done) == 1
    np.testing.assert_allclose(found, np.arange(100)[:, None] * [20, 40])
    run("work", "another input", counting(done := []))
    assert len(done) == 4


def test_a_warning_of_every_piece_is_not_given_for_each_but_is_again_on_resuming(cut_into):
    cut_into(5)
    for _ in range(2):
        with pytest.warns(mo.MarchopsWarning, match="Something at") as caught:
            run("work", "input", counting([]))
        assert len(caught) == 2


def test_an_input_that_cannot_be_recognised_is_refused(cut_into):
    cut_into(2)
    with pytest.raises(mo.InputError, match="can be pickled"):
        run("work", threading.Lock(), counting([]))


@pytest.mark.filterwarnings("ignore:Something")
@pytest.mark.parametrize("damage", ["zeroed", "cut short"])
def test_a_damaged_piece_is_done_again(damage, cut_into):
    cut_into(3)
    right = run("work", "input", counting([])).copy()
    piece = sorted(Path("work").rglob("*.npz"))[1]
    content = piece.read_bytes()
    start = content.index(b"traces.npy") + 250
    piece.write_bytes(content[:start] + (bytes(40) + content[start + 40 :]) * (damage == "zeroed"))
    np.testing.assert_array_equal(run("work", "input", counting(done := [])), right)
    assert len(done) == 1


def test_a_piece_that_its_worker_wrote_elsewhere_is_an_error(cut_into, monkeypatch):
    cut_into(2)
    monkeypatch.setattr("marchops.pieces.stage.write_store", lambda *_: None)
    with pytest.raises(mo.InputError, match="which is not there.*all workers share"):
        run("work", "input", counting([]))


@pytest.mark.filterwarnings("ignore:Something")
@pytest.mark.parametrize(("others", "left"), [(False, 1), (True, 0)])
def test_a_job_may_spare_the_pieces_of_others(others, left, cut_into):
    cut_into(2)
    for inputs in "ab":
        run("work", inputs, counting([]))
    with job("work", "b") as current:
        current.clear(others)
    assert len(list(Path().glob("work/*"))) == left
