import json
from pathlib import Path

import numpy as np
import pytest
from helpers import random
from hypothesis import given
from hypothesis import strategies as st
from seismic_files import rotated, write, write_gathers

import marchops as mo
from marchops.cli import main

N = 21
X = (np.arange(N) - 10) * 20.0
LIVE = ~np.isin(np.arange(N), (0, 1, 7, 8, 9, 15, 20))
FULL = np.rint(100 * random((N, N, 16), "float32"))
DATA = FULL * LIVE[:, None, None]
KEPT = np.flatnonzero(np.repeat(LIVE, N))
RNG = np.random.default_rng(0)


def jittered(sx, gx):
    return {
        name: x + RNG.uniform(-0.8, 0.8, len(x))
        for name, x in (("sx", sx), ("gx", gx), ("gy", 0 * gx))
    }


FORMS = {
    "clean": {},
    "big-endian SU": {"endian": ">"},
    "IBM": {"segy": True, "endian": ">", "code": 1},
    "little-endian integers": {"segy": True, "code": 3},
    "scalco 0": {"scalco": 0},
    "scalco 10": {"scalco": 10},
    "mixed scalco": {"scalco": RNG.choice([-1000, -10, 0, 1, 10], len(KEPT))},
    "north-south": {"place": rotated(90)},
    "oblique": {"place": rotated(30)},
    "shuffled": {"keep": RNG.permutation(KEPT), "fldr": 1},
    "descending": {"keep": KEPT[::-1]},
    "dead as zeros": {"keep": slice(None), "data": DATA},
    "dead as flags": {"keep": slice(None), "trid": np.repeat(2 - LIVE, N)},
    "off the grid a little": {"place": jittered},
    "early start in delrt": {"data": np.pad(FULL, ((0, 0), (0, 0), (3, 0))), "delrt": -24},
    "early start in f1": {"data": np.pad(FULL, ((0, 0), (0, 0), (3, 0))), "f1": -0.024},
}


def assert_same(survey, x=X, data=DATA):
    np.testing.assert_array_equal(survey.data, data)
    np.testing.assert_allclose(survey.x, x, atol=0.01)
    np.testing.assert_array_equal(survey.live_sources, LIVE)
    assert survey.dt == 0.008 and survey.on_grid


def written(name="a", data=FULL, keep=KEPT, source_x=X, **options):
    return write_gathers(name, data, source_x, X, keep=keep, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_survey(form):
    assert_same(mo.read_survey(written(**FORMS[form])))


@given(degrees=st.integers(-80, 90), east=st.floats(2e5, 8e5), north=st.floats(-7e6, 7e6))
def test_map_coordinates(degrees, east, north):
    survey = mo.read_survey(written(place=rotated(degrees, east, north), scalco=-100))
    assert_same(survey, X - X[0] + survey.x[0])
    direct = mo.read_direct_arrival(
        written(keep=slice(210, 252), place=rotated(degrees, east, north), scalco=-100, sdepth=300)
    )
    np.testing.assert_allclose(direct.x, survey.x[10:12], atol=0.1)


def test_late_starts_scale_and_moved_words():
    late = np.pad(DATA, ((0, 0), (0, 0), (2, 0)))
    assert_same(mo.read_survey(written(delrt=16), scale=2), data=2 * late)
    written(segy=True, place=lambda s, g: {"sx": 0 * s, "gx": 0 * g, "cdpx": s, "iline": g})
    assert_same(mo.read_survey("a", words={"sx": "cdpx", "gx": 189}, scratch="held.npy"))


def test_a_start_between_samples_is_interpolated():
    pulse = np.exp(-(((np.arange(60) + np.array([[0], [0.5]]) - 30) / 4) ** 2))
    survey = mo.read_survey(written(data=np.ones((N, N, 1)) * pulse[1], delrt=4))
    np.testing.assert_allclose(survey.data[3, 3], pulse[0], atol=1e-4)


def test_a_file_a_shot_and_numpy_files():
    Path("shots").mkdir()
    names = [written(f"shots/{i}.su", keep=slice(i * N, (i + 1) * N)) for i in np.flatnonzero(LIVE)]
    for paths in ("shots", "shots/*.su", names):
        assert_same(mo.read_survey(paths))
    np.save("a.npy", DATA)
    np.savez("a.npz", reflection=FULL, dt=0.008, x=X, live_sources=LIVE)
    assert_same(mo.read_survey("a.npy", dt=0.008, dx=20, x0=-200))
    np.testing.assert_array_equal(mo.read_survey("a.npz").live_sources, LIVE)
    with pytest.raises(mo.InputError, match="a.npy does not say its dt or x"):
        mo.read_survey("a.npy")


@pytest.mark.parametrize("receivers", [LIVE[::-1], np.arange(N) % 2 == 0])
def test_dead_receivers_and_traces(receivers):
    live = np.outer(np.ones(N, bool), receivers)
    live[4, 4] = False
    np.testing.assert_array_equal(mo.read_survey(written(keep=live.ravel())).live_traces, live)


def test_more_traces_than_a_short_integer_counts():
    x = np.arange(190) * 12.5
    survey = mo.read_survey(write_gathers("a", np.ones((190, 190, 2)), x, x))
    assert survey.complete and np.array_equal(survey.x, x)


@given(seed=st.integers(0, 99))
def test_sources_off_the_grid_keep_their_positions(seed):
    true = (X + np.random.default_rng(seed).uniform(-9.7, 9.7, N)).round(2)
    survey = mo.read_survey(written(source_x=true))
    np.testing.assert_allclose(survey.source_x[LIVE], true[LIVE])
    assert np.array_equal(survey.data, DATA) and np.array_equal(survey.x, X)


def stray(word, value):
    return lambda s, g: {
        word: np.where(np.arange(len(s)) == 40, value, {"sx": s, "gx": g}.get(word, 0))
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"place": lambda s, g: {"sx": 0 * s, "gx": 0 * g}}, "trace 1: no coordinates"),
        ({"dt": 0}, "no sample interval"),
        ({"keep": np.append(KEPT, KEPT[5])}, "trace 295: two traces at one position.*trace 6"),
        ({"keep": np.tile(KEPT, 2)}, "two traces at one position"),
        ({"data": FULL * np.where(X == -140, np.nan, 1)[:, None, None]}, "trace 22: NaN"),
        ({"place": stray("gx", 2e6)}, "trace 41: a stray"),
        ({"place": stray("sx", 1000)}, "trace 41: a stray"),
        ({"place": stray("gy", 300)}, "trace 41: it lies"),
        ({"place": stray("gx", 190)}, "trace 41: the receiver at 190"),
        ({"counit": 3}, "angles"),
        ({"delrt": 30_000}, "starts at 30 s"),
    ],
)
def test_broken_surveys(options, message, capsys):
    with pytest.raises(mo.InputError, match=f"^a\\b.*{message}"):
        mo.read_survey(written(**options))
    assert main(["run", "a", "a", "-o", "out"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_huge_and_empty_grid_is_not_allocated():
    x = np.arange(30_000) * 10
    with pytest.raises(mo.InputError, match="limit is 20000"):
        mo.read_survey(write("a", np.ones((len(x), 1)), gx=x))
    with pytest.raises(mo.InputError, match="barely touch"):
        mo.read_survey(write("a", np.ones((9000, 4)), gx=x[:9000]))


def test_direct_arrivals():
    direct = mo.read_direct_arrival(
        written(keep=slice(None), place=jittered, selev=-7005, scalel=-10)
    )
    assert direct.depth == 700.5 and np.array_equal(direct.data, FULL)
    assert np.array_equal(direct.x, X) and np.array_equal(direct.receiver_x, X)
    depths = 700 + 10 * np.arange(N)
    direct = mo.read_direct_arrival(written(keep=slice(None), sdepth=depths.repeat(N)))
    assert np.array_equal(direct.depth, depths) and np.array_equal(direct.data, FULL)
    with pytest.raises(mo.InputError, match="trace 22: a stray focal point.*focal depth"):
        mo.read_direct_arrival(written(keep=slice(None), sdepth=700 + (np.arange(N * N) == 21)))


def test_info(capsys):
    assert main(["info", str(written(segy=True))]) == 0
    out = capsys.readouterr().out
    assert "..|||||...|||||.||||." in out and "SEG-Y" in out and "21, 20 m apart" in out
    assert main(["info", "a", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["dead_sources"] == [1, 2, 8, 9, 10, 16, 21] and facts["largest_gap"] == 80
    assert facts["scale"] == "too strong" and "scaled too high" in facts["warnings"][0]
