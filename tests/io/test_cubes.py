import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seismic_files import write

import marchops as mo

INLINE, CROSSLINE = np.indices((14, 11)).reshape(2, -1)
VELOCITY = (1500 + 15 * INLINE[:, None] + 6 * CROSSLINE[:, None] + 20 * np.arange(30)).astype("f4")
OUTLINE = INLINE + CROSSLINE > 2


def places(dx=25, dy=25, bearing=17):
    return (
        450_000
        + 6_700_000j
        + (dx * INLINE + 1j * dy * CROSSLINE) * np.exp(1j * np.radians(bearing))
    )


def cube(points, side="cdp", unit=100, keep=slice(None), velocity=VELOCITY, **words):
    words |= {f"{side}x": unit * points.real[keep], f"{side}y": unit * points.imag[keep]}
    return write("v", velocity[keep], segy=True, dt=10_000, scalco=-unit, **words)


def assert_in_place(model, points, keep=slice(None), tolerance=0.5):
    found = model.velocity_at(np.column_stack([points.real, points.imag]), 100)
    np.testing.assert_allclose(found[keep], VELOCITY[keep, 10], atol=tolerance)


@settings(max_examples=60)
@given(
    bearing=st.integers(-180, 180),
    cell=st.sampled_from([(6.25, 25), (25, 6.25), (12.5, 12.5), (6.25, 12.5), (12.5, 18.75)]),
    seed=st.integers(0, 9),
)
def test_a_rotated_cube_in_whole_metres_and_any_order(bearing, cell, seed):
    points, order = places(*cell, bearing), np.random.default_rng(seed).permutation(len(INLINE))
    assert_in_place(mo.read_model(cube(points, unit=1, keep=order)), points, tolerance=1.5)


@given(bearing=st.integers(-180, 180), cell=st.sampled_from([(3.125, 3.125), (2.5, 12.5)]))
def test_line_numbers_tell_a_grid_that_whole_metres_hide(bearing, cell):
    points = places(*cell, bearing)
    model = mo.read_model(cube(points, unit=1, iline=INLINE + 1, xline=CROSSLINE + 1))
    assert_in_place(model, points, tolerance=4)


@pytest.mark.parametrize("absent", ["left out", "zero", "dead"])
def test_a_ragged_outline_is_filled_from_its_edge(absent):
    how = {
        "left out": {"keep": OUTLINE},
        "zero": {"velocity": VELOCITY * OUTLINE[:, None]},
        "dead": {"velocity": np.where(OUTLINE[:, None], VELOCITY, -999), "trid": 2 - OUTLINE},
    }
    with pytest.warns(mo.MarchopsWarning, match="no trace at 6 of its 154"):
        model = mo.read_model(cube(places(), **how[absent]))
    assert_in_place(model, places(), OUTLINE)
    assert model.velocity[0, 0, 0] in VELOCITY[INLINE + CROSSLINE == 3, 0]


@pytest.mark.parametrize("side", "gs")
@pytest.mark.parametrize("increment", [1, 20])
def test_line_numbers_where_the_coordinates_belong(side, increment):
    numbers = {"cdpx": 1001 + increment * INLINE, "cdpy": 2001 + increment * CROSSLINE}
    assert_in_place(mo.read_model(cube(places(), side, unit=1, **numbers)), places(), tolerance=1)


@pytest.mark.parametrize("words", [("iline", "xline"), ("cdpx", "cdpy"), ("fldr", "cdp")])
@pytest.mark.parametrize("segy", [True, False])
def test_line_numbers_alone_need_a_grid(words, segy):
    numbers = dict(zip(words, (100 + INLINE[::-1], 7 + CROSSLINE[::-1]), strict=True))
    write("v", VELOCITY[::-1], segy=segy, dt=10_000, **numbers)
    with pytest.raises(mo.InputError, match="3-D.*dy.*inline"):
        mo.read_model("v", dx=25, x0=0)
    model = mo.read_model("v", dx=25, dy=12.5, dz=10, x0=450_000, y0=6_700_000)
    assert_in_place(model, places(25, 12.5, 0))


@pytest.mark.parametrize("bearing", [-30, 90, 120])
@pytest.mark.parametrize("given_by_hand", [{"dx": 12.5}, {"dx": 12.5, "dy": 25}])
def test_its_true_spacing_leaves_a_cube_in_place(bearing, given_by_hand):
    points = places(12.5, 25, bearing)
    assert_in_place(mo.read_model(cube(points), **given_by_hand), points)


def test_a_corner_by_hand_takes_a_cube_off_its_bearing():
    with pytest.warns(mo.MarchopsWarning, match="bearing"):
        assert mo.read_model(cube(places()), x0=0, y0=0).frame is None


def test_empty_lines_still_count_from_the_given_corner():
    write(
        "v",
        VELOCITY * (INLINE > 2)[:, None],
        segy=True,
        dt=10_000,
        iline=INLINE + 1,
        xline=CROSSLINE,
    )
    with pytest.warns(mo.MarchopsWarning, match="no trace at 33"):
        model = mo.read_model("v", dx=25, dy=25, x0=450_000, y0=6_700_000)
    assert_in_place(model, places(bearing=0), INLINE > 2)


def test_an_outline_like_an_l():
    kept = (INLINE < 3) | (CROSSLINE < 2)
    with pytest.warns(mo.MarchopsWarning, match="no trace at 99"):
        assert_in_place(mo.read_model(cube(places(), keep=kept)), places(), kept)


@pytest.mark.parametrize("kept", [INLINE >= 0, CROSSLINE == 0], ids=["cube", "line"])
def test_line_numbers_that_pass_for_metres_are_questioned(kept):
    with pytest.warns(mo.MarchopsWarning, match="look like line numbers"):
        mo.read_model(cube(100 + 2 * INLINE + 2j * CROSSLINE, unit=1, keep=kept))


def test_a_trace_off_the_grid_or_on_another_is_named():
    for moved, message in ((9.0, "off the grid"), (25.0, "another trace stands")):
        with pytest.raises(mo.InputError, match=f"trace (51|62): .*{message}"):
            mo.read_model(cube(places(bearing=0) + moved * (np.arange(154) == 50)))
