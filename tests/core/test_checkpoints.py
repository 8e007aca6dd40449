import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import relative
from scipy.sparse.linalg import lsqr
from threadpoolctl import threadpool_limits

import marchops as mo
from marchops.core import store
from marchops.kernels import threads

KILLED_RUN = """
import os, signal, marchops as mo
def kill(scheme):
    if scheme.iteration == 3:
        os.kill(os.getpid(), signal.SIGKILL)
survey, direct = mo.load("survey.npz"), mo.load("direct.npz")
mo.full_wavefield(survey, direct, 6, checkpoint="saved", callback=kill)
"""


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_result(tiny_gappy):
    tiny_gappy[0].save("survey.npz"), tiny_gappy[1].save("direct.npz")
    # The last bits depend on the number of threads.
    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads.thread_count()))
    killed = subprocess.run([sys.executable, "-c", KILLED_RUN], env=os.environ | limits)
    assert killed.returncode == -signal.SIGKILL
    seen = []
    resumed = mo.full_wavefield(
        *tiny_gappy, 6, checkpoint="saved", callback=lambda s: seen.append(s.iteration)
    )
    straight = mo.full_wavefield(*tiny_gappy, 6)
    assert seen == [4, 5, 6] and resumed.history == straight.history
    np.testing.assert_array_equal(resumed.g_plus, straight.g_plus)
    assert sorted(path.name for path in Path("saved").iterdir()) == [".lock", "iteration-0006.npz"]


def test_other_inputs_and_settings_are_refused(tiny, tiny_gappy):
    survey, direct = tiny_gappy
    mo.decomposed(survey, direct, 2, checkpoint="saved")
    for call, message in [
        (lambda **k: mo.decomposed(survey.scaled(0.999), direct, **k), "another survey"),
        (lambda **k: mo.decomposed(*tiny, **k), "another"),
        (lambda **k: mo.decomposed(survey, direct, taper=0.01, **k), "another taper"),
        (lambda **k: mo.full_wavefield(survey, direct, **k), "another scheme"),
        (lambda **k: mo.decomposed(survey, direct, 1, **k), "already past 1"),
    ]:
        with pytest.raises(mo.InputError, match=message):
            call(checkpoint="saved")


def test_a_full_disk_leaves_the_last_checkpoint(tiny, monkeypatch):
    def full(path, *_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        mo.standard(
            *tiny, checkpoint="saved", callback=lambda _: patch.setattr(store, "_write_npz", full)
        )
    # Some versions of filelock leave their file.
    assert {path.name for path in Path("saved").iterdir()} - {".lock"} == {"iteration-0001.npz"}
    np.testing.assert_array_equal(
        mo.standard(*tiny, checkpoint="saved").g_minus, mo.standard(*tiny).g_minus
    )


def test_a_job_that_cannot_fit_is_refused(tiny, tiny_gappy, monkeypatch):
    with pytest.raises(mo.InputError, match=r"needs about 0.00\d+ GB.*0.001 GB is allowed.*Dask"):
        mo.full_wavefield(*tiny, memory_limit="1MB")
    with pytest.raises(mo.InputError, match="such as '18GB'"):
        mo.standard(*tiny, memory_limit="plenty")
    monkeypatch.setenv("MARCHOPS_MEMORY_LIMIT", "100 KiB")
    with pytest.raises(mo.InputError, match="reconstruction needs"):
        mo.reconstruct(tiny_gappy[0])


def test_mapped_input_and_block_size_do_not_change_the_result(tiny_gappy, monkeypatch):
    survey, direct = tiny_gappy
    expected = mo.full_wavefield(survey, direct, 3)
    np.save("data.npy", survey.data)
    mapped = mo.Survey(np.load("data.npy", mmap_mode="r"), survey.dt, survey.x, survey.live_sources)
    monkeypatch.setattr(threads, "BLOCK_BYTES", 20_000)
    with threadpool_limits(2):
        assert relative(mo.full_wavefield(mapped, direct, 3).g_minus, expected.g_minus) < 1e-4


def test_a_solver_of_ones_own_is_known_by_what_it_does(tiny):
    def limited(count):
        return lambda A, b: lsqr(A, b, iter_lim=count, atol=1e-8, btol=1e-8)

    options = {"initial": "reversed", "checkpoint": "saved"}
    mo.standard(*tiny, 1, solver=limited(5), **options)
    assert len(mo.standard(*tiny, 2, solver=limited(5), **options).history) == 2
    with pytest.raises(mo.InputError, match="another solver of your own"):
        mo.standard(*tiny, 3, solver=limited(6), **options)


def test_a_checkpoint_of_the_earlier_preset_is_done_again(tiny):
    earlier = {"mute": False, "direct_damping": 0.1, "focal_taper": (0.95, 1.1)}
    mo.standard(*tiny, 2, preset="paper", checkpoint="saved", **earlier)
    header, state = store.read_store("saved/iteration-0002.npz")
    del header["identity"]["focal_taper"], header["kind"]
    store.write_store("saved/iteration-0002.npz", "checkpoint", header, state)
    resumed = mo.standard(*tiny, 3, preset="paper", checkpoint="saved")
    np.testing.assert_array_equal(resumed.g_minus, mo.standard(*tiny, 3, preset="paper").g_minus)


def test_a_damaged_checkpoint_is_done_again(tiny):
    mo.standard(*tiny, 2, checkpoint="saved")
    path = Path("saved/iteration-0002.npz")
    content = bytearray(path.read_bytes())
    content[9000:19000] = b"\1" * 10000
    path.write_bytes(content)
    with pytest.warns(mo.MarchopsWarning, match="damaged, so its work is done again"):
        found = mo.standard(*tiny, 3, checkpoint="saved")
    np.testing.assert_array_equal(found.g_minus, mo.standard(*tiny, 3).g_minus)


def test_a_checkpoint_notices_an_edited_recurrence(tiny):
    def recurrence(factor):
        class Mine(mo.schemes.StandardRecurrence):
            def start(self, s):
                s.f1_plus = factor * s.f0

        return Mine()

    mo.standard(*tiny, 1, recurrence=recurrence(1), checkpoint="saved")
    mo.standard(*tiny, 2, recurrence=recurrence(1), checkpoint="saved")
    with pytest.raises(mo.InputError, match="another recurrence of your own"):
        mo.standard(*tiny, 3, recurrence=recurrence(2), checkpoint="saved")
