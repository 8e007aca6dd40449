"""A store gives back what was put in, and saving harms nothing else."""

import gc
import json
import os
import shutil
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import extra, random, relative
from scipy.sparse.linalg import lsqr

import marchops as mo
from marchops.cli import main
from marchops.solvers import LSQR

posix_only = pytest.mark.skipif(os.name != "posix", reason="Needs POSIX links and modes.")


def survey(seed=0, dead=()):
    data = random((8, 8, 20), "float32", seed)
    data[list(dead)] = 0
    return mo.Survey(data, 0.004, np.arange(8) * 10)


@pytest.fixture
def zarr():
    extra("dask.array")
    return extra("zarr")


@pytest.fixture(params=["a.npz", "a.zarr"])
def name(request):
    if "zarr" in request.param:
        request.getfixturevalue("zarr")
    return request.param


def as_version_1(path):
    root = json.loads((path / "zarr.json").read_text())
    del root["attributes"]["manifest"]
    (path / "zarr.json").write_text(json.dumps(root))


def flip(path):
    raw = bytearray(path.read_bytes())
    raw[len(raw) // 2] ^= 1
    path.write_bytes(raw)


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize(
    "harm",
    [Path.unlink, flip, lambda path: os.truncate(path, 30), lambda path: os.truncate(path, 0)],
)
def test_a_lost_or_damaged_chunk_is_refused(harm, when, zarr):
    survey().save("a.zarr")
    loaded = mo.load("a.zarr") if when == "after" else None
    harm(Path("a.zarr/data/c/1/0/0"))
    with pytest.raises(mo.InputError, match="a.zarr is damaged: in data"):
        np.asarray((loaded or mo.load("a.zarr")).data)


def test_a_lost_mask_is_refused(zarr):
    for harm in (shutil.rmtree, lambda path: (path / "c/0/0").unlink()):
        survey().masked(np.arange(8) > 1).save("a.zarr")
        harm(Path("a.zarr/live_traces"))
        with pytest.raises(mo.InputError, match="damaged.*live_traces"):
            mo.load("a.zarr")


def test_version_1_leaves_out_its_empty_chunks(zarr):
    saved = survey(dead=[2, 3])
    saved.save("a.zarr"), as_version_1(Path("a.zarr")), Path("a.zarr/data/c/1/0/0").unlink()
    np.testing.assert_array_equal(mo.load("a.zarr").data, saved.data)
    Path("a.zarr/data/c/0/0/0").unlink()
    with pytest.warns(mo.MarchopsWarning, match="4 of the 8 rows of data have no chunk"):
        mo.load("a.zarr")


def test_a_store_in_zarr_s_older_format_opens(zarr):
    survey().save("a.npz")
    with np.load("a.npz") as arrays:
        header = {"marchops": str(arrays["marchops"][0])}
        group = zarr.open_group("a.zarr", mode="w", zarr_format=2, attributes=header)
        for key in set(arrays) - {"marchops"}:
            shape, dtype = arrays[key].shape, arrays[key].dtype
            stored = group.create_array(key, shape=shape, dtype=dtype, chunks=(2, *shape[1:]))
            stored[...] = arrays[key]
    np.testing.assert_array_equal(mo.read_survey("a.zarr").data, survey().data)


def test_what_was_loaded_outlives_its_store(name):
    survey(0).save(name)
    first = mo.load(name)
    first.scaled(2).save(name)
    second = mo.load(name)
    survey(1).save(name)
    for loaded, expected in ((first, 1), (second, 2)):
        np.testing.assert_array_equal(loaded.data, expected * survey(0).data)
    np.testing.assert_array_equal(mo.load(name).data, survey(1).data)
    del first, second, loaded
    gc.collect()
    assert [path.name for path in Path().iterdir()] == [name]


def test_a_store_that_another_program_replaced_is_refused(zarr):
    survey(0).save("a.zarr"), survey(1).save("b.zarr")
    loaded = mo.load("a.zarr")
    shutil.rmtree("a.zarr"), Path("b.zarr").rename("a.zarr")
    with pytest.raises(mo.InputError, match="replaced or removed after it was loaded"):
        np.asarray(loaded.data)


@pytest.mark.parametrize(
    "url", ["memory://a.zarr", "file:///a.npz", Path("mem://b/a.npz"), "a1::b"]
)
def test_urls_are_refused(url, tiny):
    for job in (
        survey().save,
        mo.load,
        mo.read_survey,
        mo.read_model,
        lambda path: mo.write_traces(path, survey(), format="su"),
        lambda path: mo.standard(*tiny, 1, checkpoint=path),
    ):
        with pytest.raises(mo.InputError, match="is a URL"):
            job(url)
    assert not list(Path().iterdir())


def test_the_command_line_names_a_url(capsys):
    survey().save("a.npz")
    assert main(["reconstruct", "a.npz", "-o", "memory://out"]) == 2
    assert "is a URL" in capsys.readouterr().err


@posix_only
def test_a_tilde_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    survey().save("~/a.npz")
    assert Path("home/a.npz").exists() and mo.load("~/a.npz").dt == 0.004


@posix_only
def test_links_and_permissions_stay(name):
    link, target = Path(f"latest-{name}"), Path("elsewhere", name)
    link.symlink_to(target)
    survey(0).save(link)
    paths = [target, *target.rglob("*")]
    for path in paths:
        path.chmod(0o750 if path.is_dir() else 0o660)
    survey(1).save(link)
    assert link.is_symlink() and relative(np.asarray(mo.load(target).data), survey(1).data) == 0
    assert all(path.stat().st_mode & 0o777 == (0o750 if path.is_dir() else 0o660) for path in paths)


@posix_only
def test_a_pipe_is_not_replaced():
    os.mkfifo("pipe")
    with pytest.raises(mo.InputError, match="a pipe"):
        survey().save("pipe")


def short(operator, data):
    return lsqr(operator, data, iter_lim=30)[0]


@pytest.mark.filterwarnings("ignore:.*solver")
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (None, LSQR(3, precondition=False)),
        (partial(lsqr, iter_lim=30), partial(lsqr, iter_lim=1)),
        (lambda A, b: lsqr(A, b, iter_lim=30), lambda A, b: lsqr(A, b, iter_lim=1)),
        ({"f0": short}, {"deblurring": short}),
    ],
)
def test_a_checkpoint_is_not_resumed_with_another_solver(first, second):
    survey, direct = mo.modelling.example_line(stations=13, samples=80)
    run = partial(mo.decomposed, survey.masked(np.arange(13) != 4), direct, checkpoint="saved")
    run(1, solver=first), run(1, solver=first)
    with pytest.raises(mo.InputError, match="another .*solver"):
        run(2, solver=second)


@pytest.mark.parametrize("read", [mo.load, mo.read_survey, mo.io.summarise])
@pytest.mark.parametrize("ours", [True, False])
def test_a_shape_that_the_file_cannot_hold_is_refused(read, ours, tiny):
    tiny[0].save("good.npz")
    with zipfile.ZipFile("good.npz") as good, zipfile.ZipFile("bad.npz", "w") as bad:
        for name in set(good.namelist()) - {"data.npy", "" if ours else "marchops.npy"}:
            bad.writestr(name, good.read(name))
        with bad.open("data.npy", "w") as member:
            layout = {"descr": "<f4", "fortran_order": False, "shape": (20_000, 20_000, 4000)}
            np.lib.format.write_array_header_1_0(member, layout)
    with pytest.raises(mo.InputError, match="claims the shape|not saved by marchops"):
        read("bad.npz")


def test_a_zarr_array_that_claims_too_much_is_refused(zarr, tiny):
    tiny[0].save("a.zarr")
    description = Path("a.zarr/data/zarr.json")
    description.write_text(
        json.dumps(json.loads(description.read_text()) | {"shape": [10**9, 25, 96]})
    )
    with pytest.raises(mo.InputError, match="data claims"):
        mo.load("a.zarr")
