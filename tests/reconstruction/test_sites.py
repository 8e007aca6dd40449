"""Sources and receivers that stand anywhere, against exact data at their true positions."""

import numpy as np
import pytest
from helpers import relative as error
from pylops.utils import dottest
from seismic_files import write, write_gathers

import marchops as mo
from marchops.cli import main
from marchops.geometry import layout
from marchops.geometry.scatter import own_stations, scattered_line
from marchops.modelling import Layered, example_area, example_medium, live_pattern
from marchops.operators import Sampling

X, DT = np.arange(-40, 41) * 20.0, 0.008
MIDDLE = np.s_[20:61, 20:61]


def scatter(count, spacing, seed, most=0.4):
    return np.random.default_rng(seed).uniform(-most, most, count).round(3) * spacing


def g_minus_error(fields, reference, middle=MIDDLE):
    return error(fields.g_minus[middle], reference.g_minus[middle])


def on_hills(source_heights, receiver_heights):
    """Raising a source or a receiver thickens the top layer for that trace, by half as much."""
    earth, extra = example_medium(), np.add.outer(source_heights, receiver_heights) / 2
    data = np.empty((len(X), len(X), 160), "f4")
    for each in np.unique(extra):
        deeper = Layered(earth.interfaces + each, earth.velocity, earth.density)
        data[extra == each] = deeper.survey(X, DT, 160).data[extra == each]
    return mo.Survey(data, DT, X)


@pytest.fixture(scope="module")
def scattered():
    sites = {"source_x": X + scatter(81, 20, 1), "receiver_x": X + scatter(81, 20, 2)}
    return example_medium().survey(X, DT, 160, **sites)


@pytest.mark.slow
def test_scattered_stations_are_reconstructed(scattered, line, reference):
    filled = mo.reconstruct(scattered)
    assert filled.complete and not scattered.complete
    assert g_minus_error(mo.standard(filled, line[1]), reference) < 0.01
    ignored = mo.Survey(scattered.data, DT, X)
    assert error(filled.data[MIDDLE], line[0].data[MIDDLE]) < 0.1 * error(
        ignored.data[MIDDLE], line[0].data[MIDDLE]
    )


def test_the_psfs_take_scattered_stations(scattered, line, reference):
    assert g_minus_error(mo.full_wavefield(scattered, line[1]), reference) < 0.015


@pytest.mark.slow
def test_gaps_and_scatter_together(scattered, line, reference):
    gappy = scattered.masked(live_pattern(81, 0.3, seed=1), live_pattern(81, 0.2, seed=2))
    assert g_minus_error(mo.standard(mo.reconstruct(gappy), line[1]), reference) < 0.08


def test_files_keep_the_true_positions(scattered, capsys):
    write_gathers("a.su", scattered.data, scattered.source_x, scattered.receiver_x)
    read = mo.read_survey("a.su")
    read.save("a.npz")
    mo.write_traces("b.sgy", read)
    for each in (read, mo.load("a.npz"), mo.read_survey("b.sgy")):
        np.testing.assert_allclose(each.x, X)
        np.testing.assert_allclose(each.receiver_x, scattered.receiver_x, atol=0.01)
        np.testing.assert_allclose(each.source_x, scattered.source_x, atol=0.01)
    assert main(["info", "a.su"]) == 0 and "receivers, by up to" in capsys.readouterr().out


def test_a_direct_arrival_at_scattered_receivers_comes_to_the_stations():
    earth, true = example_medium(), X + scatter(81, 20, 2)
    at_sites, exact = (earth.direct_arrival(x, DT, 160, depth=500, focal_x=[0]) for x in (true, X))
    read = mo.read_direct_arrival(write_gathers("d.su", at_sites.data, [0], true, sdepth=500))
    assert error(read.data[:, 15:-15], exact.data[:, 15:-15]) < 0.03


@pytest.mark.parametrize("seed", range(8))
def test_the_grid_is_found_under_scatter_and_gaps(seed):
    rng = np.random.default_rng(seed)
    step = rng.choice([10, 12.5, 25, 30])
    stations = step * np.flatnonzero(rng.random(150) < 0.8) + 3000 * step
    grid = scattered_line(stations + scatter(len(stations), step, seed))
    assert grid.step == step and grid.misses(stations).max() < 1e-6


def test_points_that_round_to_one_station_get_one_each():
    places = np.column_stack([np.arange(8.0), np.zeros(8)])
    places[3, 0] = 3.6
    np.testing.assert_array_equal(own_stations(places)[:, 0], np.arange(8))
    assert own_stations(places / 2) is None


def test_two_receivers_at_one_station_are_named(tiny):
    x = tiny[0].x.copy()
    x[5] = x[6] - 7
    with pytest.raises(mo.InputError, match="the receiver at -127 m is off any regular grid"):
        mo.read_survey(write_gathers("a.su", tiny[0].data, tiny[0].x, x))


def test_sampling_over_an_area_is_exact_for_a_plane_wave():
    x, y = np.indices((40, 36)).reshape(2, -1)[:, np.random.default_rng(0).permutation(1440)] * 25.0
    places = np.random.default_rng(1).uniform(15, 20, (7, 2))
    S = Sampling((1, 1440, 1), places, stations=layout(x, y))
    wave = np.exp(1j * (1.1 * x - 0.6 * y) / 25).astype("c8")[None, :, None]
    np.testing.assert_allclose((S @ wave).ravel(), np.exp(1j * places @ [1.1, -0.6]), atol=0.01)
    assert dottest(S, complexflag=3, rtol=1e-4)


def areal_layout(kind, x, y):
    """The sites, and which sources and receivers there are."""
    every, count = np.ones(len(x), bool), len(x)
    if kind == "staggered":
        return {"source_x": x + 12.5, "source_y": y + 12.5}, every, every
    if kind == "scattered":
        names = "source_x", "source_y", "receiver_x", "receiver_y"
        sites = {n: (x, y)[i % 2] + scatter(count, 25, i) for i, n in enumerate(names)}
        return sites, every, every
    return {}, (x - x.min()) % 50 == 0, (y - y.min()) % 50 == 0


def written_area(kind, side, degrees=0):
    earth, regular = example_area(side)
    sites, sources, receivers = areal_layout(kind, regular.x, regular.y)
    survey = earth.survey(regular.x, DT, 96, (5, 30), y=regular.y, **sites)
    shots, channels = np.nonzero(np.outer(sources, receivers))
    turn = 100 * np.exp(1j * np.radians(degrees))
    s = turn * (survey.source_x + 1j * survey.source_y)[shots]
    g = turn * (survey.receiver_x + 1j * survey.receiver_y)[channels]
    words = {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, "scalco": -100}
    return earth, regular, write("a.su", survey.data[shots, channels], **words)


@pytest.mark.parametrize("degrees", [0, 25])
@pytest.mark.parametrize("kind", ["staggered", "scattered", "crossed"])
def test_an_area_is_read_on_its_own_grid(kind, degrees):
    read = mo.read_survey(written_area(kind, 15, degrees)[2])
    assert read.stations.shape == (15, 15) and read.on_grid == (kind == "crossed")
    np.testing.assert_allclose(read.stations.steps, 25, atol=0.2)
    assert read.live_traces.sum() == (120**2 if kind == "crossed" else 225**2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["staggered", "scattered", "crossed"])
def test_an_irregular_area_gives_the_regular_one_s_fields(kind):
    earth, regular, path = written_area(kind, 11)
    focal = {"depth": 300, "focal_x": [0.0], "focal_y": [0.0], "y": regular.y}
    direct = earth.direct_arrival(regular.x, DT, 96, (5, 30), **focal)
    ours, theirs = (mo.standard(s, direct) for s in (mo.reconstruct(mo.read_survey(path)), regular))
    assert g_minus_error(ours, theirs, np.s_[:]) < 0.05


HILLS = 4 * np.rint(3 * np.sin(X / 130))
ROUGH = 4.0 * np.random.default_rng(0).integers(-3, 4, 81)


@pytest.mark.slow
def test_relief_is_taken_out(line, reference):
    heights = HILLS, ROUGH
    flat = mo.to_datum(on_hills(*heights), 1900, heights[0] + 300, heights[1] + 300, datum=300)
    filled = mo.reconstruct(flat)
    assert g_minus_error(mo.standard(filled, line[1]), reference) < 0.02
    shifted, whole = (error(each.data[MIDDLE], line[0].data[MIDDLE]) for each in (flat, filled))
    assert whole < shifted / 3


def test_elevations_come_from_the_headers(tiny):
    survey, heights = tiny[0], 1.8 * np.sin(np.arange(25.0)).round(1)
    words = {"selev": 100 * heights.repeat(25), "gelev": 100 * np.tile(heights, 25), "scalel": -100}
    path = write_gathers("a.su", survey.data, survey.x, survey.x, **words)
    with pytest.warns(mo.MarchopsWarning, match="--surface-velocity"):
        mo.read_survey(path)
    due = mo.to_datum(survey, 1900, heights, heights, datum=0)
    for in_memory in (True, False):
        read = mo.read_survey(path, depth=0, surface_velocity=1900, in_memory=in_memory)
        assert error(np.asarray(read.data), due.data) < 1e-4
    read.save("a.npz")
    np.testing.assert_allclose(mo.load("a.npz").source_height, heights, atol=1e-3)


def test_a_datum_above_sea_level_is_said_or_given(tiny):
    survey, heights = tiny[0], 300 + 1.8 * np.sin(np.arange(25.0)).round(1)
    words = {"selev": 100 * heights.repeat(25), "gelev": 100 * np.tile(heights, 25), "scalel": -100}
    path = write_gathers("a.su", survey.data, survey.x, survey.x, **words)
    with pytest.warns(mo.MarchopsWarning, match="median elevation, 300 m.*depth=-300"):
        chosen = mo.read_survey(path, surface_velocity=1900)
    for datum, read in (
        (300, chosen),
        (303, mo.read_survey(path, depth=-303, surface_velocity=1900)),
    ):
        due = mo.to_datum(survey, 1900, heights, heights, datum=datum)
        assert read.depth == 0 and error(read.data, due.data) < 1e-4


def test_what_is_too_far_from_the_datum_is_named(tiny):
    heights = np.where(tiny[0].x >= 200, 90, 0)
    with pytest.warns(mo.MarchopsWarning, match="from 200 to 240 m lie up to 90 m from the datum"):
        flat = mo.to_datum(tiny[0], 1900, heights, heights)
    with pytest.raises(mo.InputError, match="brought to a datum before"):
        mo.to_datum(flat, 1900, 0, 0)
    with pytest.raises(mo.InputError, match="metres a second"):
        mo.to_datum(tiny[0], 1.9, 0, 0)


def test_no_error_is_estimated_off_the_grid_whichever_side_is_dead():
    x = 20.0 * np.arange(21)
    survey = example_medium().survey(x, 0.008, 32, source_x=x + 6)
    with pytest.raises(mo.InputError, match="on the grid"):
        mo.estimate_error(survey.masked(live_receivers=np.arange(21) % 4 > 0))
