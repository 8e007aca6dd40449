"""Focal points that each have their own depth."""

import numpy as np
import pytest
from helpers import relative
from matplotlib.figure import Figure

import marchops as mo
from marchops.modelling import Layered, example_medium, live_pattern

Z = np.arange(0, 1001, 5.0)


def smooth(x):
    return example_medium().model(x, Z).smoothed(15)


@pytest.fixture(scope="module")
def well(tiny):
    direct = mo.direct_arrival(tiny[0], smooth(tiny[0].x), [253, 507, 431], x=40)
    return direct, mo.standard(tiny[0], direct)


def test_each_point_gets_the_arrival_of_its_own_level(tiny, well):
    survey, model = tiny[0], smooth(tiny[0].x)
    depths = np.linspace(253, 507, 25)
    along = mo.direct_arrival(survey, model, depths)
    for direct, point, depth in ((well[0], 0, 253), (well[0], 2, 431), (along, 5, depths[5])):
        level = mo.direct_arrival(survey, model, depth, x=direct.x[[point]]).data[0]
        assert relative(direct.data[point, :, :54], level[:, :54]) < 0.02


def test_results_stores_and_files_keep_the_depths(well):
    direct, fields = well
    assert "3 focal points at 253 to 507 m" in repr(fields)
    for each in well:
        each.save("a.npz")
        np.testing.assert_array_equal(mo.load("a.npz").depth, [253, 507, 431])
    mo.write_traces("a.sgy", direct)
    read = mo.read_direct_arrival("a.sgy")
    np.testing.assert_array_equal(read.depth, [253, 431, 507])
    np.testing.assert_array_equal(read.data, direct.data[[0, 2, 1]])


def test_equal_depths_are_one_number(tiny):
    direct = tiny[1]
    assert mo.DirectArrival(direct.data, direct.dt, direct.x, np.full(25, 500)).depth == 500.0


@pytest.mark.slow
def test_a_dipping_horizon_gives_the_image_of_a_flat_level():
    earth = Layered([120, 260, 680, 800], [2000] * 5, [1000, 2400, 1200, 1800, 1400])
    x = np.arange(-800, 801, 20.0)
    survey, model = earth.survey(x, 0.008, 160), earth.model(x, Z[:180])
    horizon = 470 + x * np.tan(np.radians(10))
    direct, gappy = mo.direct_arrival(survey, model, horizon), survey.masked(live_pattern(81, 0.3))
    deeps = {
        0.1: mo.redatum_survey(survey, model, horizon),
        0.2: mo.redatum(mo.decomposed(gappy, direct)),
        0.25: mo.double_focus(survey, direct, adaptive=False),
    }
    for tolerance, deep in deeps.items():
        np.testing.assert_array_equal(deep.depth, horizon)
        image = mo.migrate(deep, model)
        assert not image.data[image.z < horizon[:, None]].any()
        for depth, coefficient in ((680, 0.2), (800, -0.125 * 0.96)):
            around = image.data[30:51, np.abs(image.z - depth) < 30] / coefficient
            peaks = image.z[np.abs(image.z - depth) < 30][around.argmax(axis=1)]
            assert np.abs(peaks - depth).max() <= 5
            np.testing.assert_allclose(around.max(axis=1), 1, atol=tolerance)
    deep.save("deep.npz")
    np.testing.assert_array_equal(mo.load("deep.npz").depth, horizon)
    ax = mo.plotting.model(model, survey, horizon, ax=Figure().subplots())
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), horizon)


def test_stations_between_the_depths_of_an_image_keep_their_own():
    earth, x = Layered([300], [2000, 2000], [1000, 2000]), np.arange(0, 481, 20.0)
    data = earth.survey(x, 0.008, 48, depth=200).data
    deep = mo.Survey(data, 0.008, x, depth=np.append(196.5, np.full(24, 200)))
    image = mo.migrate(deep, earth.model(x, np.arange(0, 401, 8.0)))
    peak = image.data[12].clip(0) ** 2 * (np.abs(image.z - 300) < 25)
    assert np.average(image.z, weights=peak) == pytest.approx(300, abs=1)


def test_what_a_horizon_cannot_do(tiny):
    survey, model = tiny[0], smooth(tiny[0].x)
    faulted = mo.direct_arrival(survey, model, np.where(survey.x > 50, 520, 460))
    for job in (mo.decomposed, mo.double_focus, lambda *both: mo.redatum(mo.standard(*both))):
        with pytest.raises(mo.InputError, match="dip by 72° at 40 m"):
            job(survey, faulted)
    with pytest.raises(mo.InputError, match="plane wave needs a flat level"):
        mo.plane_wave(survey, faulted)
    curved = mo.Survey(survey.data, survey.dt, survey.x, depth=300 + survey.x / 10)
    with pytest.raises(mo.InputError, match="flat level, not one at 276 to 324 m"):
        mo.direct_arrival(curved, model, 600)
    with pytest.raises(mo.InputError, match="3 values for 25 focal points"):
        mo.direct_arrival(survey, model, [300, 400, 500])
    with pytest.raises(mo.InputError, match="least depth"):
        mo.direct_arrival(survey, model, [-5, 400], x=0)


def test_a_survey_on_a_horizon_comes_back_from_segy():
    x = 20.0 * np.arange(9)
    deep = mo.Survey(np.random.default_rng(0).normal(size=(9, 9, 16)), 0.008, x, depth=480 + x / 10)
    mo.write_traces("deep.sgy", deep)
    np.testing.assert_allclose(mo.read_survey("deep.sgy").depth, deep.depth)
