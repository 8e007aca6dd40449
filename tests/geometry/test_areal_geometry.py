import numpy as np
import pytest
from areas import area, on_map
from helpers import assert_adjoint, random, relative
from hypothesis import given, settings
from hypothesis import strategies as st

import marchops as mo
from marchops.geometry import layout
from marchops.operators import DipFilter, DipTransform, Extrapolation


def grid(shape=(16, 12), steps=(20.0, 30.0)):
    return np.indices(shape).reshape(2, -1) * np.array(steps)[:, None]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.tuples(st.integers(2, 40), st.integers(2, 40)),
    st.tuples(*[st.sampled_from([12.5, 25.0, 40.0])] * 2),
    st.floats(0, 360),
    st.integers(0, 2),
)
def test_a_grid_is_found_in_any_order_at_any_bearing_and_rounding(shape, steps, degrees, decimals):
    x, y = np.round(on_map(*grid(shape, steps), degrees), decimals)
    order = np.random.default_rng(0).permutation(len(x))
    found = layout(x[order], y[order])
    assert found.regular and sorted(found.shape) == sorted(shape)
    assert found.cell == pytest.approx(np.prod(steps), rel=0.1 if min(shape) < 4 else 0.02)
    assert np.abs(found.on_map(found.index) - found.points).max() < 1.5
    assert sorted(np.concatenate(found.tiles(30))) == list(range(len(x)))


def test_slopes_gaps_and_shares():
    x, y = grid()
    points, live = layout(x, y), np.hypot(x - 160, y - 150) > 65
    assert points.steepest_slope((3e-4 * x - 4e-4 * y)[:, None]) == pytest.approx(5e-4)
    hole, width = points.gaps(live)[0]
    assert not live[hole].any() and 130 < width < 150
    shares = points.shares(np.flatnonzero(y % 60 == 0))
    assert shares.sum() == pytest.approx(len(x)) and np.median(shares) == 2
    assert max(np.ptp(x[tile]) for tile in points.tiles(24)) <= 120


@pytest.mark.parametrize("degrees", [0, 45, 90])
def test_the_dip_filter_is_the_same_in_every_direction(degrees):
    x, y = grid((30, 24), (20, 25))
    points, along = layout(x, y), x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    waves = np.exp(2j * np.pi * 25 * np.outer(along, [1e-4, 6e-4])) * points.bell()[:, None]
    kept = DipFilter((1, len(x), 2), [25], points, (2e-4, 3e-4)) @ waves[None].astype("c8")
    assert relative(kept[0, :, 0], waves[:, 0]) < 0.03
    assert np.linalg.norm(kept[0, :, 1]) < 0.03 * np.linalg.norm(waves[:, 1])


def test_a_cosine_along_the_diagonal_is_steeper_than_along_either_axis():
    points = layout(*grid((30, 30), (20, 20)))
    along_x, along_y = np.cos(np.pi * 12 * (points.index.T + 0.5) / 30)  # 0.4 ms/m at 25 Hz
    waves = np.stack([along_x, along_y, along_x * along_y], axis=1)[None].astype("c8")
    kept = DipFilter(waves.shape, [25], points, (4e-4, 4.4e-4)) @ waves
    np.testing.assert_allclose(kept, waves * [1, 1, 0], atol=1e-4)


def test_an_oblique_plane_wave_is_extrapolated_by_its_vertical_wavenumber():
    x, y = grid()
    kx, ky, points = 2 / 320, -1 / 360, layout(x, y)
    wave = np.exp(2j * np.pi * (kx * x + ky * y))[None, :, None].astype("c8")
    delay = np.exp(-2j * np.pi * 50 * np.sqrt((30 / 2000) ** 2 - kx**2 - ky**2))
    step = Extrapolation(wave.shape, [30], points, 50, np.full(len(x), 2000))
    assert relative(step @ wave, delay * wave) < 1e-5
    assert_adjoint(Extrapolation(wave.shape, [30], points, 50, 2000 + x))
    assert_adjoint(DipTransform(wave.shape, [30], points, (2e-4, 3e-4)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, y: (x, y[:4]), "one y for each"),
        (lambda x, y: (x, 0 * y), "rectangular grid"),
        (lambda x, y: (x, y + 9 * (np.arange(16) == 5)), "rectangular grid"),
        (lambda x, y: (x + y / 3, y), "rectangular grid"),
        (lambda x, y: (x, None), "give y"),
    ],
)
def test_what_is_no_grid(change, message):
    x, y = change(*grid((4, 4)))
    with pytest.raises(mo.InputError, match=message):
        mo.Survey(random((16, 16, 8), "float32"), 0.004, x, y=y)


def test_what_stays_2d_refuses_by_name():
    medium, survey = area(5)
    direct = medium.direct_arrival(survey.x, 0.008, 72, depth=300, y=survey.y)
    model = medium.model([-99, 99], [0, 500], [-99, 99])
    jobs = {
        "plane_wave": lambda: mo.plane_wave(survey, direct),
        "sparse_inversion": lambda: mo.sparse_inversion(survey, direct),
        "image_levels": lambda: mo.image_levels(survey, model, [300]),
        "angle_gathers": lambda: mo.angle_gathers(survey, model),
        "estimate_error": lambda: mo.estimate_error(survey),
        "Radon": lambda: mo.reconstruct(survey, "radon"),
    }
    for name, job in jobs.items():
        with pytest.raises(mo.InputError, match=f"{name}.* is 2-D only.*areal"):
            job()
    with pytest.raises(mo.InputError, match="with a y axis"):
        mo.migrate(survey, medium.model([-99, 99], [0, 500]))
    with pytest.raises(mo.InputError, match="direct arrival has no y"):
        mo.standard(survey, mo.DirectArrival(direct.data, 0.008, direct.x, 300))


def test_extrapolation_follows_a_velocity_that_doubles_along_the_line():
    x, slowness = 10.0 * np.arange(256), 0.6 / 2250
    velocity = np.interp(x, [600, 1950], [1500, 3000])
    wave = np.exp(2j * np.pi * 30 * slowness * x - ((x - 1280) / 250) ** 2)
    lower = Extrapolation((1, 256, 1), [30], 10, 20, velocity) @ wave.astype("c8")
    delay = 20 * np.sqrt(velocity**-2 - slowness**2)
    assert relative(lower, wave * np.exp(-2j * np.pi * 30 * delay)) < 0.07


def test_stations_that_are_equally_near_share_a_dead_one():
    points = layout(*grid((3, 3), (0.1 * 3, 0.3)))
    corners = points.shares(np.array([0, 2, 6, 8]))
    np.testing.assert_allclose(corners, 9 / 4)
