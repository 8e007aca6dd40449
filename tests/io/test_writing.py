import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio
from helpers import random
from hypothesis import given
from hypothesis import strategies as st

import marchops as mo
from marchops.cli import main
from marchops.geometry.frame import Frame

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def fields(tiny):
    return mo.standard(*tiny, 2)


def by_others(path):
    import obspy

    su = path.endswith(".su")
    opener, order = (segyio.su.open, sys.byteorder) if su else (segyio.open, "big")
    with opener(path, ignore_geometry=True, endian=order) as file:
        data = file.trace.raw[:]
    stream = obspy.read(path, format="SU" if su else "SEGY")
    np.testing.assert_array_equal([trace.data for trace in stream], data)
    return data, stream[0].stats.delta


@given(
    stations=st.integers(2, 7),
    samples=st.integers(2, 40),
    dt=st.sampled_from([0.00025, 0.004, 0.03]),
    first=st.sampled_from([-512.25, 0, 6_543_210.5]),
    dx=st.sampled_from([6.25, 20]),
    depth=st.sampled_from([0, 812.5]),
    name=st.sampled_from(["a.su", "a.sgy"]),
)
def test_surveys_survive(stations, samples, dt, first, dx, depth, name):
    data = random((stations, stations, samples), "float32")
    survey = mo.Survey(
        data, dt, first + dx * np.arange(stations), np.arange(stations) != 1, depth=depth
    )
    mo.write_traces(name, survey)
    back = mo.read_survey(name)
    np.testing.assert_array_equal(back.data, data * survey.live_traces[..., None])
    np.testing.assert_allclose(back.x, survey.x, rtol=0, atol=1e-6)
    assert (back.dt, back.depth) == (dt, depth)


@pytest.mark.parametrize("name", ["a.su", "a.sgy"])
@pytest.mark.parametrize("field", ["g_minus", "f1_plus"])
def test_wavefields_follow_delfts_conventions(name, field, fields):
    mo.write_traces(name, fields, field)
    traces, (theirs, dt) = mo.read_traces(name), by_others(name)
    assert np.array_equal(theirs, traces.data) and dt == traces.dt == 0.008
    samples, headers = traces.data.shape[1], traces.headers
    assert traces.t0 == pytest.approx(-samples * dt / 2 if field == "f1_plus" else 0, abs=1e-6)
    shared = traces.t > fields.t[0] - dt / 2
    expected = getattr(fields, field).reshape(625, -1)[:, -shared.sum() :]
    np.testing.assert_allclose(traces.data[:, shared], expected, atol=1e-8)
    assert headers[26][["fldr", "trid", "scalco", "sx", "gx", "selev", "sdepth"]].tolist() == (
        2, 1, -1000, -220_000, -220_000, -500_000, 500_000,
    )  # fmt: skip
    assert headers["delrt"][0] == round(1e3 * traces.t0)
    assert name == "a.sgy" or headers["trwf"][0] == 25


@pytest.mark.parametrize("name", ["a.su", "a.sgy"])
def test_images_and_direct_arrivals_survive(name, tiny):
    image = mo.Image(
        1500 + random((5, 9), "float32"), np.arange(5) * 12.5 - 25, 987.5 + np.arange(9) * 2.5
    )
    mo.write_traces(name, image)
    back = mo.read_model(name)
    assert np.array_equal(by_others(name)[0], image.data) and np.array_equal(
        back.velocity, image.data
    )
    np.testing.assert_allclose([*back.x, *back.z], [*image.x, *image.z])
    mo.write_traces(name, tiny[1])
    assert repr(mo.read_direct_arrival(name)) == repr(tiny[1])


@pytest.mark.parametrize(
    ("name", "samples", "dt", "first", "message"),
    [
        ("a.su", 70_000, 0.004, 0, "ns cannot hold 70000"),
        ("a.sgy", 4, 0.07, 0, "dt cannot hold 70000"),
        ("a.sgy", 4, 0.001 / 3, 0, "exactly"),
        ("a.su", 4, 0.004, 3e9, "do not fit a header"),
        ("a.txt", 4, 0.004, 0, "does not show a format"),
    ],
)
def test_what_a_header_cannot_hold_is_refused(name, samples, dt, first, message):
    Path(name).write_text("earlier")
    with pytest.raises(mo.InputError, match=message):
        mo.write_traces(name, mo.Survey(np.ones((2, 2, samples)), dt, [first, first + 10]))
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


def test_inputs_are_never_replaced(tiny_gappy):
    mo.write_traces("survey.su", tiny_gappy[0])
    Path("link.su").symlink_to("survey.su")
    before = Path("survey.su").read_bytes()
    filled = mo.reconstruct(mo.read_survey("survey.su"))
    for write in (lambda: mo.write_traces("link.su", filled), lambda: filled.save("survey.su")):
        with pytest.raises(mo.InputError, match="is an input"):
            write()
    assert main(["reconstruct", "survey.su", "-o", ".", "--export", "su"]) == 2
    assert main(["convert", "survey.su", "link.su"]) == 2
    assert Path("survey.su").read_bytes() == before


def in_headers(path, *bytes_):
    with segyio.open(path, ignore_geometry=True) as file:
        return np.array([file.attributes(byte)[:] for byte in bytes_]).T, file.text[0].decode()


def test_all_that_is_made_of_a_line_stays_on_the_map(tiny):
    survey = tiny[0].masked(np.arange(25) != 3)
    survey.frame = Frame(450_000, 6_100_000, 0.6, 0.8)
    places, whole = survey.frame.on_map(survey.x), tiny[0].masked()
    whole.frame = survey.frame
    model = mo.Model(np.full((2, 9), 2000), [-300, 300], 25 * np.arange(9))
    direct = mo.direct_arrival(whole, model, 150)
    made = {
        "reflection response": (survey, None),
        "first arrival": (direct, None),
        "upgoing Green": (mo.standard(whole, direct, 1), "g_minus"),
        "without internal multiples": (mo.eliminate_multiples(whole, [0]), None),
        "IN DEPTH": (mo.migrate(whole, model), None),
    }
    for words, (item, field) in made.items():
        item.save("a.npz")
        mo.write_traces("a.sgy", mo.load("a.npz"), field)
        found, text = in_headers("a.sgy", 81, 85, 71)
        np.testing.assert_allclose(found[:25, :2] / -found[0, 2], places, atol=0.01)
        assert words in text
    mo.write_traces("a.sgy", survey)
    cdp, code, east = in_headers("a.sgy", 21, 29, 181)[0].T.reshape(3, 25, 25)
    np.testing.assert_array_equal(cdp, np.add.outer(np.arange(25), np.arange(25)) + 1)
    np.testing.assert_array_equal(code == 2, ~survey.live_traces)
    assert east[0, 2] / 100 == pytest.approx(places[1, 0])
    np.testing.assert_allclose(mo.read_survey("a.sgy").frame.direction, [0.6, 0.8], atol=1e-4)


@pytest.mark.parametrize("cell", [7.62, 25, 100 / 3])
def test_the_depths_of_any_image_can_be_written(tiny, cell):
    survey = mo.Survey(tiny[0].data, 0.008, tiny[0].x, depth=100.123 + tiny[0].x / 30)
    image = mo.migrate(
        survey, mo.Model(np.full((2, 25), 2000), [-300, 300], cell * np.arange(25)), bottom=160
    )
    mo.write_traces("a.sgy", image)
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        np.testing.assert_allclose(file.samples, image.z)


def test_primaries_of_an_area_keep_their_y():
    survey = mo.modelling.example_area(5, 32)[1]
    mo.eliminate_multiples(survey, [7], iterations=1).save("a.npz")
    mo.write_traces("a.sgy", mo.load("a.npz"))
    words = mo.read_traces("a.sgy").headers
    np.testing.assert_allclose(words["gy"] / -words["scalco"], survey.y)
    np.testing.assert_allclose(words["sy"] / -words["scalco"], survey.y[7])


def test_wavefields_keep_the_depth_of_their_stations(tiny):
    mo.write_traces("a.sgy", replace(mo.standard(*tiny, 0), station_depth=180.0), "g_minus")
    words = mo.read_traces("a.sgy").headers
    np.testing.assert_allclose(words["gelev"] / -words["scalel"], -180)
