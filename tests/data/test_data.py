import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import marchops as mo
from marchops.core import store
from marchops.data.spectrum import usable_band

X = np.arange(4) * 10.0
ONES = np.ones((4, 4, 9), "float32")


def with_sample(index, value):
    data = ONES.copy()
    data[index] = value
    return data


def test_zero_shots_receivers_and_traces_are_dead():
    data = with_sample(1, 0)
    data[:, 2] = data[3, 0] = 0
    survey = mo.Survey(data, 0.004, X)
    assert survey.live_sources.tolist() == [True, False, True, True]
    assert survey.live_receivers.tolist() == [True, True, False, True]
    assert survey.live_traces.sum() == 8 and "but for 1 traces" in repr(survey)


def test_masked_traces_are_never_read(tiny_gappy):
    survey, direct = tiny_gappy
    spoiled = np.where(survey.live_traces[..., None], survey.data, np.nan)
    spoiled = mo.Survey(spoiled, survey.dt, survey.x, live_sources=survey.live_sources)
    expected = mo.decomposed(survey, direct, 2).g_minus
    np.testing.assert_array_equal(mo.decomposed(spoiled, direct, 2).g_minus, expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": ONES[0]}, "source, receiver, time"),
        ({"data": ONES.T}, "swapped"),
        ({"data": ONES[:3]}, "zeros for the dead shots"),
        ({"data": ONES * 1j}, "real samples"),
        ({"data": with_sample((2, 1, 5), np.nan)}, "NaN.*source index 2, receiver index 1"),
        ({"data": with_sample((2, 1, 5), -np.inf)}, "infinite"),
        ({"data": 0 * ONES}, "no live source"),
        ({"dt": 0}, "positive"),
        ({"dt": 4}, "milliseconds"),
        ({"x": [0, 10, 20, 50]}, "evenly spaced"),
        ({"live_sources": [0, 2]}, "not a list of indices"),
        ({"live_sources": [False] * 4}, "no live source"),
        ({"source_x": X + 30}, "within a spacing"),
    ],
)
def test_bad_surveys(changes, message):
    with pytest.raises(mo.InputError, match=message):
        mo.Survey(**{"data": ONES, "dt": 0.004, "x": X} | changes)


def test_bad_direct_arrivals(tiny):
    direct = tiny[1]
    good = {"data": direct.data, "dt": direct.dt, "x": direct.x, "depth": 500}
    for changes, message in [
        ({"data": direct.data.T}, "swapped"),
        ({"data": direct.data * np.nan}, "NaN"),
        ({"data": direct.data * (direct.x != 0)[:, None, None]}, "all zero at focal index 12"),
        ({"depth": -5}, "depth"),
        ({"traveltime": direct.traveltime[:3]}, "shape"),
        ({"traveltime": 1e3 * direct.traveltime}, "do not belong"),
    ]:
        with pytest.raises(mo.InputError, match=message):
            mo.DirectArrival(**good | changes)


def test_saved_objects_come_back_whole(tiny_gappy):
    fields = mo.decomposed(*tiny_gappy, 2)
    for saved, names in [
        (fields, ("g_minus", "g_plus", "f1_minus", "f1_plus", "t", "focal_x", "window_edge")),
        (tiny_gappy[0], ("data", "x", "dt", "live_traces", "source_x")),
        (tiny_gappy[1], ("data", "x", "depth", "traveltime", "receiver_x")),
    ]:
        saved.save("saved.npz")
        loaded = mo.load("saved.npz")
        assert repr(loaded) == repr(saved)
        for name in names:
            np.testing.assert_array_equal(getattr(loaded, name), getattr(saved, name))
    fields.save("no-suffix")
    loaded = mo.load("no-suffix")
    assert (loaded.settings, loaded.history) == (fields.settings, fields.history)
    assert (
        json.loads(np.load("no-suffix", allow_pickle=False)["marchops"][0])["format_version"] == 4
    )


@pytest.mark.parametrize("failure", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file(failure, tiny, monkeypatch):
    tiny[0].save("out.npz")
    before = Path("out.npz").read_bytes()

    def fail(*_):
        raise failure

    monkeypatch.setattr(zipfile._ZipWriteFile, "write", fail)
    with pytest.raises(type(failure)):
        tiny[1].save("out.npz")
    assert Path("out.npz").read_bytes() == before
    assert [path.name for path in Path().iterdir()] == ["out.npz"]


def test_load_names_what_is_wrong(tiny, monkeypatch):
    np.savez("foreign.npz", a=[1])
    Path("empty.npz").touch()
    monkeypatch.setattr(store, "FORMAT_VERSION", 99)
    tiny[0].save("later.npz")
    monkeypatch.setattr(store, "FORMAT_VERSION", 1)
    Path("cut.npz").write_bytes(Path("later.npz").read_bytes()[:999])
    for name, message in [
        ("missing.npz", "does not exist"),
        ("empty.npz", "empty"),
        ("foreign.npz", "not saved by marchops"),
        ("cut.npz", "truncated"),
        ("later.npz", "version 99: upgrade"),
    ]:
        with pytest.raises(mo.InputError, match=f"{name}.*{message}"):
            mo.load(name)


def test_a_narrow_peak_does_not_pass_for_the_band():
    survey = mo.modelling.example_line(stations=15)[0]
    swell = np.sin(2 * np.pi * 2 * survey.t) * np.hanning(len(survey.t)) * survey.data.std()
    noisy = mo.Survey(survey.data + swell, survey.dt, survey.x)
    assert usable_band(noisy)[1] == pytest.approx(usable_band(survey)[1], rel=0.05)


def test_a_labelled_array_serves_as_data(tiny):
    labelled = pytest.importorskip("xarray").DataArray(tiny[0].data)
    assert mo.Survey(labelled, tiny[0].dt, tiny[0].x).data is tiny[0].data
