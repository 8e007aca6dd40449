import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import marchops as mo
from marchops.modelling import Layered, example_medium


def stations(x, y=None):
    return mo.Survey(np.ones((len(x), len(x), 1), "f4"), 0.008, x, y=y)


X = np.arange(-800, 801, 40.0)
UNIFORM = mo.Model(np.full((2, 2), 2000), x=[-3000, 3000], z=[0, 2000])


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.floats(-20, 20), st.floats(500, 1500))
def test_a_dipping_plane_mirrors_the_source(degrees, depth):
    dip = np.radians(degrees)
    normal = (depth + X * np.tan(dip)) * np.cos(dip)
    exact = np.sqrt(4 * np.outer(normal, normal) + np.subtract.outer(X, X) ** 2)
    found = mo.two_way_times(stations(X), UNIFORM, depth + X * np.tan(dip))
    np.testing.assert_allclose(found, exact / 2000, rtol=0.001)


def test_layers_bend_the_rays():
    earth = Layered([210, 430, 640], [1500, 2600, 2000, 3000], [1000] * 4)
    one_way = earth.direct_arrival(X / 2, 0.008, 128, depth=900, focal_x=[X[0] / 2]).traveltime[0]
    found = mo.two_way_times(stations(X), earth.model(X, np.arange(0, 1000, 5.0)), 900)
    np.testing.assert_allclose(found[0], 2 * one_way, atol=0.003)
    np.testing.assert_array_equal(found, found.T)


def test_the_velocity_may_change_along_the_line():
    slowness = 1 / 2000 + 5e-8 * X
    model = mo.Model(np.outer(1 / slowness, [1, 1]), X, [0, 600])
    found = mo.two_way_times(stations(X), model, 400).diagonal()
    np.testing.assert_allclose(found, 800 * slowness, atol=5e-4)


def test_an_area_and_a_trace():
    x, y = np.indices((9, 7)).reshape(2, -1) * 25.0
    cube = mo.Model(np.full((2, 2, 2), 2000), [-500, 900], [0, 600], y=[-500, 900])
    found = mo.two_way_times(stations(x, y), cube, 400)
    offsets = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
    np.testing.assert_allclose(found, np.hypot(800, offsets) / 2000, atol=1e-3)
    log = example_medium().model([0], np.arange(0, 800, 2.0))
    exact = 2 * (160 / 1900 + 180 / 2000 + 160 / 2150)
    assert mo.two_way_times(stations([0]), log, 500) == pytest.approx(exact, abs=2e-4)


@pytest.mark.parametrize(
    ("depth", "words"),
    [(0, "depths below them"), (2500, "outside the model"), ([1, 2], "one for each station")],
)
def test_bad_horizons(depth, words):
    with pytest.raises(mo.InputError, match=words):
        mo.two_way_times(stations(X), UNIFORM, depth)
