"""The main job over an area, against exact answers."""

import numpy as np
import pytest
from areas import DEPTH, area, direct_of, on_map, shuffled
from helpers import banded, correlation, relative
from matplotlib.figure import Figure

import marchops as mo
from marchops.modelling import Layered, live_pattern
from marchops.operators.wavelets import flat_spectrum
from marchops.schemes import PSFProduct, Scheme

FOCAL = {"focal_x": [0, 25], "focal_y": [0, -25]}
SUM = {"iterations": 3, "continued": False}


def test_the_modeller_agrees_with_the_method_of_images():
    x, y = area(5)[1].x * 3, area(5)[1].y * 2
    survey = Layered([150], [2000] * 2, [1000, 3000]).survey(x, 0.008, 64, y=y)
    r, f = np.hypot(np.hypot(x - x[0], y - y[0]), 300)[:, None], np.fft.rfftfreq(2048, 0.008)
    k = 2 * np.pi * f / 2000
    mirror = 0.5 * (1j * k + 1 / r) * 300 / r * np.exp(-1j * k * r) / (2 * np.pi * r)
    exact = np.fft.irfft(mirror * flat_spectrum(f, (5, 36)))[:, :64] / 0.008
    assert relative(survey.data[0], exact) < 0.003


def test_the_standard_scheme_finds_the_exact_wavefields():
    medium, survey = area(27, 88)
    fields = mo.standard(survey, direct_of(survey, **FOCAL))
    exact, near = medium.wavefields(fields), np.hypot(survey.x, survey.y) < 80
    once = mo.standard(survey, direct_of(survey, **FOCAL), 1)
    errors = [
        relative((each.g_minus + each.g_plus)[0, near], (exact.g_minus + exact.g_plus)[0, near])
        for each in (fields, once)
    ]
    assert errors[0] < 0.08 < 0.3 < errors[1]


@pytest.mark.parametrize(("scheme", "count"), [(mo.standard, 6), (mo.inversion, 30)])
def test_continuing_beyond_the_edges_brings_g_minus_nearer(scheme, count):
    medium, survey = area(21, 80)
    runs = [scheme(survey, direct_of(survey, **FOCAL), count, continued=on) for on in (None, False)]
    exact, near = medium.wavefields(runs[0]).g_minus[0], np.hypot(survey.x, survey.y) < 120
    errors = [relative(each.g_minus[0, near], exact[near]) for each in runs]
    assert errors[0] < 0.6 * errors[1]


def test_redatuming_weights_by_the_area_of_a_cell():
    survey = area(12, 72)[1]
    fields = mo.standard(survey, direct_of(survey), 0)
    # A mirror of strength 0.3, 0.1 s below the level, sends a plane wave back as that.
    mirror = (0.3 * np.exp(-0.2j * np.pi * fields.band.f)).astype("complex64")
    fields.spectra["g_minus"] = fields.spectra["g_plus"] * mirror[:, None, None]
    deep = mo.redatum(fields, damping=0.02)
    returned = deep.data[:, 78].sum(axis=0) * 25 * 25 * deep.dt
    at_15_hz = returned @ np.exp(-30j * np.pi * (deep.t - 0.1))
    assert at_15_hz == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("degrees", [0, 27, 118])
def test_neither_order_nor_bearing_matters(degrees):
    survey = area()[1]
    direct = direct_of(survey, **FOCAL)
    turned, order = shuffled(survey, degrees)
    x, y = on_map(direct.x, direct.y, degrees)
    found = mo.standard(turned, mo.DirectArrival(direct.data[:, order], 0.008, x, DEPTH, y=y), 3)
    expected = mo.standard(
        survey, mo.DirectArrival(direct.data, 0.008, direct.x, DEPTH, y=direct.y), 3
    )
    assert relative(found.g_minus, expected.g_minus[:, order]) < 1e-3


@pytest.mark.parametrize("pattern", ["random", "lines"])
def test_reconstruction(pattern):
    survey, order = shuffled(area(9, 48)[1], 27)
    live = live_pattern(81, 0.5) if pattern == "random" else order // 9 % 2 == 0
    filled = mo.reconstruct(survey.masked(live))
    dead = np.ix_(~live, ~live)
    assert filled.complete and relative(filled.data[dead], survey.data[dead]) < 0.045


@pytest.mark.parametrize("scheme", [mo.decomposed, mo.full_wavefield])
def test_the_psf_schemes_make_up_for_dead_shots(scheme):
    survey = area()[1]
    direct, gappy = direct_of(survey), survey.masked(live_pattern(169, 0.5))
    expected, found = mo.standard(survey, direct, **SUM), scheme(gappy, direct, **SUM)
    with pytest.warns(mo.MarchopsWarning, match="traces are dead"):
        plain = mo.standard(gappy, direct, weights="spacing", **SUM)
    errors = [relative(each.g_minus, expected.g_minus) for each in (found, plain)]
    assert errors[0] < 0.035 < 0.1 < errors[1] < 0.15


@pytest.mark.parametrize("focal", [{"x": [30], "y": [-55]}, {}], ids=["upwards", "downwards"])
def test_the_direct_arrival_is_a_point_monopole(focal):
    survey = area(7)[1]
    model = mo.Model(np.full((2, 2, 2), 2000), [-200, 200], [0, 400], y=[-200, 200])
    direct = mo.direct_arrival(survey, model, DEPTH, **focal)
    r = np.linalg.norm([survey.x - direct.x[0], survey.y - direct.y[0], [DEPTH] * 49], axis=0)
    f = np.fft.rfftfreq(2048, 0.008)
    exact = np.fft.irfft(
        1j * f * flat_spectrum(f, (3, 31)) * np.exp(-2j * np.pi * np.outer(r / 2000, f))
    )
    exact = (exact / r[:, None])[:, : direct.data.shape[2]]
    assert correlation(banded(direct.data[0]), banded(exact)) > 0.999


def test_the_direct_arrival_follows_a_model_on_the_map():
    survey = shuffled(area(7)[1], 27)[0]
    x, y = 512_000 + np.array([-400, 400]), 6_400_000 + np.array([-400, 400])
    model = mo.Model(np.broadcast_to([[1700], [2300]], (2, 2, 2)), x, [0, 400], y=y)
    direct = mo.direct_arrival(survey, model, DEPTH, [512_000], y=[6_400_000])
    north, east = survey.y - 6_400_000, survey.x - 512_000
    slowness = model.slowness(np.c_[512_000 + east / 2, 6_400_000 + north / 2], np.r_[0, DEPTH])[0]
    times = np.hypot(np.hypot(east, north), DEPTH) * slowness
    assert np.abs(direct.traveltime[0] - times).max() < 0.0015
    assert np.polyfit(north, direct.traveltime[0], 1)[0] < -1.5e-5


def test_a_dipping_plane_is_migrated_to_its_place():
    x, y = np.indices((15, 13)).reshape(2, -1) * 25.0
    normal = np.array([-0.12, 0.06, 1]) / np.linalg.norm([-0.12, 0.06, 1])
    points = np.c_[x, y, 0 * x]
    mirrors = points + 2 * (80 - points @ normal)[:, None] * normal
    r = np.linalg.norm(mirrors[:, None] - points, axis=2)[..., None]
    f = np.fft.rfftfreq(128, 0.008)
    k, height = 2 * np.pi * f / 2000, mirrors[:, None, 2:]
    R = 0.3 * (1j * k + 1 / r) * height * np.exp(-1j * k * r) / (2 * np.pi * r**2)
    data = np.fft.irfft(R * flat_spectrum(f, (5, 30)))[..., :48] / 0.008
    model = mo.Model(np.full((2, 2, 2), 2000), [0, 350], [0, 160], y=[0, 300])
    image = mo.migrate(mo.Survey(data, 0.008, x, y=y), model)
    depths = 80 / normal[2] + 0.12 * image.x[4:11, None] - 0.06 * image.y[4:9]
    assert np.abs(image.z[image.data[4:11, 4:9].argmax(axis=2)] - depths).max() < 7
    assert image.data[7, 6].max() == pytest.approx(0.3, rel=0.15)


def test_the_plots():
    medium, survey = area()
    gappy, direct = survey.masked(live_pattern(169, 0.3)), direct_of(survey)
    scheme = Scheme(gappy, direct, product=PSFProduct(anchored=False, damping=0.1))
    fields, axes = scheme.run(1), Figure().subplots(1, 3)
    gather = fields.gathers("g_minus", 20)[:, fields.t >= 0].reshape(13, 13, -1)
    along, across, _ = mo.plotting.slices(fields, 20, axes=axes)
    np.testing.assert_array_equal(along.images[0].get_array(), gather[:, 7].T)
    np.testing.assert_array_equal(across.images[0].get_array(), gather[1].T)
    assert mo.plotting.gather(fields, ax=axes[0]).get_title().endswith("(0, 0) m")
    assert len(mo.plotting.stations(gappy, direct, ax=axes[2]).lines[2].get_xdata()) == 119
    assert mo.plotting.psf(scheme, axes=Figure().subplots(1, 2))[1].images[0].get_size() == (13, 13)
    for item in (gappy, medium.model([0, 9], [0, 99, 198], [0, 9])):
        assert all(ax.images for ax in mo.plotting.slices(item, axes=Figure().subplots(1, 3)))


def test_a_narrow_swath_gets_a_warning():
    x, y = np.indices((16, 3)).reshape(2, -1) * 25.0
    survey = area()[0].survey(x, 0.008, 48, (5, 30), y=y)
    with pytest.warns(mo.MarchopsWarning, match="50 m wide"):
        mo.standard(survey, direct_of(survey, focal_x=[200], focal_y=[25]), 1)
