"""The same functions on a real cluster of processes."""

import logging
import os
import signal
import sys
from functools import partial

import numpy as np
import pytest
from helpers import extra, relative
from own_parts import Both, Reconstructed, flat, low_rank
from seismic_files import write_line

import marchops as mo
from marchops.cli import main
from marchops.core import spans
from marchops.core.cluster import Cluster
from marchops.kernels import blocks, workers
from marchops.schemes import PSFProduct, Scheme
from marchops.solvers import LSQR


@pytest.fixture(scope="module")
def client():
    distributed, _ = extra("distributed"), extra("zarr")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        # Chunks as small as these would be moved to any idle worker.
        extra("dask").config.set({"distributed.scheduler.work-stealing": False}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def stored(client, tiny_gappy):
    tiny_gappy[0].save("survey.zarr"), tiny_gappy[1].save("direct.zarr")
    return mo.load("survey.zarr"), mo.load("direct.zarr")


def assert_same(ours, local):
    for name in ("g_minus", "g_plus", "f1_minus", "f1_plus"):
        assert relative(np.asarray(ours.spectra[name]), local.spectra[name]) < 1e-4


@pytest.mark.filterwarnings("ignore:.*traces are dead")
@pytest.mark.parametrize("scheme", [mo.standard, mo.decomposed, mo.full_wavefield])
@pytest.mark.slow
def test_results_equal_the_local_ones_and_stay_in_pieces(scheme, stored, tiny_gappy, client):
    fields, local = scheme(*stored, 2), scheme(*tiny_gappy, 2)
    assert all(values.npartitions >= 4 for values in fields.spectra.values())
    assert max(client.nbytes(summary=False).values()) < local.spectra["g_minus"].nbytes / 2
    assert fields.history[-1].status == local.history[-1].status
    fields.save("fields.zarr")
    assert_same(mo.load("fields.zarr"), local)
    assert relative(fields.g_minus[3].compute(), local.g_minus[3]) < 1e-4


@pytest.mark.slow
def test_reconstruction_and_imaging(stored, tiny_gappy):
    model = mo.modelling.example_medium().model(stored[0].x, np.arange(0, 701, 10))
    images = []
    for survey, direct in ((stored[0], tiny_gappy[1]), tiny_gappy):
        fields = mo.standard(mo.reconstruct(survey, iterations=2), direct, 1)
        images.append(mo.migrate(mo.redatum(fields), model).data)
    assert relative(*images) < 1e-3


@pytest.mark.slow
def test_a_run_survives_a_killed_worker_and_resumes(stored, tiny_gappy, client):
    before = set(client.run(os.getpid).values())

    def kill(scheme):
        if scheme.iteration == 2:
            os.kill(min(before), signal.SIGKILL)

    mo.full_wavefield(*stored, 1, checkpoint="saved")
    fields = mo.full_wavefield(*stored, 3, checkpoint="saved", callback=kill)
    assert_same(fields, mo.full_wavefield(*tiny_gappy, 3))
    client.wait_for_workers(2, timeout=60)
    assert set(client.run(os.getpid).values()) != before


@pytest.mark.parametrize("where", ["--workers", "--scheduler"])
@pytest.mark.slow
def test_command_line(where, client, tiny_gappy):
    job = ["run", *write_line(*tiny_gappy), "--scale", "2", "--iterations", "1", "-o", "out"]
    assert main([*job, where, "1" if where == "--workers" else client.scheduler.address]) == 0
    assert os.listdir("out") == ["wavefields.zarr"]  # noqa: PTH208
    assert main(job) == 0
    assert_same(mo.load("out/wavefields.zarr"), mo.load("out/wavefields.npz"))


def held_by_each(client, array):
    """The share of an array's chunks that each worker holds."""
    holders = client.who_has(extra("distributed").futures_of(array)).values()
    return [sum(worker in each for each in holders) / len(holders) for worker in client.nthreads()]


@pytest.mark.parametrize("kind", ["dense", "compressed there", "compressed and loaded"])
@pytest.mark.slow
def test_an_areal_kernel_stays_on_the_workers(kind, client):
    medium, survey = mo.modelling.example_area(7, 40)
    few = {"focal_x": [0, 25, 0, -25], "focal_y": [0, 0, 25, 0]}
    direct = medium.direct_arrival(survey.x, 0.008, 40, (5, 30), depth=150, y=survey.y, **few)
    survey.save("area.zarr")
    remote = mo.load("area.zarr")
    if kind != "dense":
        survey, remote = (mo.compress(each, 0.02) for each in (survey, remote))
    if kind == "compressed and loaded":
        remote.save("small.zarr")
        remote = mo.load("small.zarr")
    scheme = mo.schemes.Scheme(remote, direct)
    kernel = getattr(scheme.reflection.kernel, "arrays", [scheme.reflection.kernel])[0]
    before = held_by_each(client, kernel)
    scheme.step()
    after = held_by_each(client, kernel)
    assert 0 < max(after) < 1 and all(np.less_equal(after, before))
    if kind == "compressed there":
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
    assert_same(scheme.run(2), mo.standard(survey, direct, 2))
    client.wait_for_workers(2, timeout=60)


@pytest.mark.slow
def test_independent_focal_points_stay_where_they_are(client, tiny):
    tiny[0].save("complete.zarr")
    scheme = mo.schemes.Scheme(mo.load("complete.zarr"), tiny[1])
    scheme.run(2)

    def fetched():
        logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
        return sum(each["total"] for log in logs.values() for each in log)

    before = fetched()
    fields = scheme.run(6)
    assert all(each.numblocks[0] == 1 < each.numblocks[2] for each in fields.spectra.values())
    # Four shuffles there and back would move four fields. R may be fetched once more.
    assert fetched() - before < 1.5 * scheme.f0.nbytes
    assert_same(fields, mo.standard(*tiny, 6))


@pytest.mark.parametrize("x", [None, [-40.0]])
@pytest.mark.slow
def test_the_direct_arrival(x, stored, tiny_gappy):
    model = mo.Model([[1800, 2100], [2000, 2400]], x=[-400, 400], z=[0, 600])
    remote, local = (mo.direct_arrival(each[0], model, 300, x) for each in (stored, tiny_gappy))
    assert hasattr(remote.data, "dask") and relative(remote.data.compute(), local.data) < 1e-5


@pytest.mark.filterwarnings("ignore:.*traces are dead", "ignore:The solver stopped")
@pytest.mark.parametrize("invert", [mo.inversion, mo.sparse_inversion])
@pytest.mark.slow
def test_the_inversions(invert, stored, tiny_gappy):
    fields = invert(*stored, solver={"equations": LSQR(2)})
    assert hasattr(fields.spectra["g_minus"], "dask")
    assert_same(fields, invert(*tiny_gappy, solver={"equations": LSQR(2)}))


@pytest.mark.slow
def test_multiple_elimination(client):
    survey = mo.modelling.example_line(stations=11, samples=48)[0]
    survey.save("short.zarr")
    remote, local = (
        mo.eliminate_multiples(each, None, 1) for each in (mo.load("short.zarr"), survey)
    )
    assert relative(remote.data, local.data) < 1e-4


@pytest.mark.slow
def test_double_focusing(stored, tiny_gappy):
    remote, local = (
        mo.double_focus(*each, iterations=2, frozen=True) for each in (stored, tiny_gappy)
    )
    assert relative(remote.data.compute(), local.data) < 1e-3


def test_small_workers_get_small_chunks_and_no_copy_of_the_kernel(monkeypatch):
    da = extra("dask.array")
    kernel = da.zeros((200, 200, 200), dtype="c8", chunks=(50, -1, -1))
    field = kernel.rechunk((-1, -1, 50))
    for limit, chunks, copied in ((8e9, 4, True), (4e8, 12, False)):
        cluster = partial(Cluster, ["a", "b"], [limit, 8e9])
        for module in (spans, workers):
            monkeypatch.setattr(module, "current_cluster", cluster)
        assert len(spans.chunk_spans([field], 2)) == chunks
        assert workers.suits_every_worker(kernel, field) == copied


def test_adding_nothing_keeps_the_values():
    values = np.random.default_rng(0).random((4, 5, 6))
    kept = blocks.add(extra("dask.array").from_array(values, (2, -1, -1)))
    np.testing.assert_array_equal(kept.compute(), values)


@pytest.mark.parametrize("response", [low_rank, flat])
@pytest.mark.parametrize("product", [PSFProduct(), Reconstructed], ids=["psf", "own"])
@pytest.mark.slow
def test_parts_of_ones_own_run_on_the_workers(response, product, stored, tiny, tiny_gappy, client):
    client.run(lambda paths: sys.path.extend(paths), sys.path)
    survey = response(tiny[0]).masked(tiny_gappy[0].live_sources)
    remote, local = (
        Scheme(survey, direct, recurrence=Both(), product=product).run(2)
        for direct in (stored[1], tiny[1])
    )
    assert hasattr(remote.spectra["g_minus"], "dask")
    assert_same(remote, local)
