import numpy as np
import pytest
from helpers import assert_adjoint, banded, random, relative, script
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import lsqr

import marchops as mo
from marchops.geometry import Line, Periodic
from marchops.modelling import example_medium, live_pattern
from marchops.operators import NMO, Diagonal
from marchops.reconstruction import wavenumber
from marchops.solvers import LSQR, Adapter

COUNT = 61
X = np.arange(COUNT) * 20.0
OFFSET = np.abs(np.subtract.outer(np.arange(COUNT), np.arange(COUNT)))


@pytest.fixture(scope="module")
def dipping():
    """Mirror sources in three dipping planes, and a diffractor: reciprocal, but not layered."""
    s, r, t = X[:, None, None], X[:, None], np.arange(128) * 0.008
    paths = [np.hypot(s - 700, 400) + np.hypot(r - 700, 400)]
    for depth, dip in ((200, 0.1), (450, -0.25), (700, 0.0)):
        paths.append(
            np.sqrt((s - r) ** 2 + 4 * (depth + dip * s) * (depth + dip * r) / (1 + dip**2))
        )
    squares = [(np.pi * 16 * (t - path / 2000)) ** 2 for path in paths]
    data = sum(
        (1 - 2 * q) * np.exp(-q) / np.sqrt(path) for q, path in zip(squares, paths, strict=True)
    )
    return mo.Survey(data.astype("float32"), 0.008, X)


PATTERNS = {
    "sources": ({"live_sources": live_pattern(COUNT, 0.5)}, 0.08),
    "receivers": ({"live_receivers": live_pattern(COUNT, 0.5)}, 0.08),
    "both": (
        {
            "live_sources": live_pattern(COUNT, 0.3),
            "live_receivers": live_pattern(COUNT, 0.3, seed=1),
        },
        0.05,
    ),
    "traces": ({"live_traces": np.random.default_rng(0).random(OFFSET.shape) > 0.5}, 0.05),
    "every second": ({"live_sources": np.arange(COUNT) % 2 == 0}, 0.05),
    "every third": ({"live_sources": np.arange(COUNT) % 3 == 0}, 0.14),
    "gaps": ({"live_sources": live_pattern(COUNT, 0.5, "gaps")}, 0.2),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_any_pattern_is_filled_and_its_error_estimated(name, dipping):
    masks, bound = PATTERNS[name]
    survey = dipping.masked(**masks)
    filled = mo.reconstruct(survey)
    error, live = relative(filled.data, dipping.data), survey.live_traces
    assert filled.complete and filled.data.dtype == np.float32 and error < bound
    np.testing.assert_array_equal(filled.data[live], dipping.data[live])
    assert error / 2 < mo.estimate_error(survey).error < 2 * error


def test_missing_near_offsets(dipping):
    filled = mo.reconstruct(dipping.masked(live_traces=OFFSET > 0))
    assert relative(filled.data[OFFSET == 0], dipping.data[OFFSET == 0]) < 0.035
    with pytest.warns(mo.MarchopsWarning, match="5 neighbouring offsets"):
        filled = mo.reconstruct(dipping.masked(live_traces=OFFSET > 2))
    assert relative(filled.data[OFFSET <= 2], dipping.data[OFFSET <= 2]) < 0.16


def test_a_limited_offset_range_is_filled_within_and_not_beyond(dipping):
    near = OFFSET < 25
    filled = mo.reconstruct(dipping.masked(live_pattern(COUNT, 0.5), live_traces=near))
    assert relative(filled.data[near], dipping.data[near]) < 0.08
    assert filled.complete and filled.largest_offset == 480 and not filled.data[~near].any()
    assert mo.reconstruct(filled) is filled


@settings(max_examples=5)
@given(seed=st.integers(0, 999), power=st.integers(-15, 15))
@pytest.mark.filterwarnings("ignore:.*offsets")
def test_dead_traces_are_never_read_and_units_do_not_matter(seed, power, tiny):
    survey, live = tiny[0], np.random.default_rng(seed).random((25, 25)) > 0.4
    spoiled = np.where(live[..., None], survey.data * np.float32(10.0**power), np.nan)
    filled = mo.reconstruct(mo.Survey(spoiled, survey.dt, survey.x, live_traces=live))
    expected = mo.reconstruct(survey.masked(live_traces=live))
    assert relative(filled.data.astype(float) / 10.0**power, expected.data) < 1e-3


def test_the_spacing_does_not_scale_what_is_filled(tiny_gappy):
    survey = tiny_gappy[0]
    denser = mo.Survey(survey.data, survey.dt, survey.x / 2, survey.live_sources)
    assert relative(mo.reconstruct(denser).data, mo.reconstruct(survey).data) < 1e-4


def test_each_round_ends_on_the_recorded_values():
    live, recorded = np.tile(live_pattern(12, 0.4), (12, 1)), random((2, 12, 12))
    invert = wavenumber.WavenumberInversion(live, Line(np.arange(12.0)), None, LSQR(1), 2)
    out = invert(recorded * live, np.zeros((2, 1, 1)), np.arange(2.0))
    assert relative(out[:, live], recorded[:, live]) < 1e-5


def test_the_solver_can_be_swapped(tiny, tiny_gappy):
    filled = mo.reconstruct(tiny_gappy[0], iterations=2, solver=Adapter(lsqr, iter_lim=20))
    assert relative(filled.data, tiny[0].data) < 0.004


def test_reconstruction_beats_the_psf(gappy, reference):
    errors = mo.misfit(mo.standard(mo.reconstruct(gappy[0]), gappy[1]), reference)
    assert max(errors.values()) < 0.002


def test_the_papers_radon_method(dipping):
    survey = dipping.masked(live_pattern(COUNT, 0.4))
    filled = mo.reconstruct(survey, "radon", iterations=60)
    assert relative(filled.data, dipping.data) < 0.2  # With zeros it is 0.63.
    np.testing.assert_array_equal(
        filled.data[survey.live_sources], dipping.data[survey.live_sources]
    )
    with pytest.raises(mo.InputError, match="dead sources only"):
        mo.reconstruct(dipping.masked(None, survey.live_sources), "radon")


def test_nmo_flattens_and_restores():
    t, offsets = np.arange(200) * 0.004, np.linspace(0, 600, 7)[:, None]
    event = np.exp(-(((t[:, None, None] - np.hypot(0.4, offsets / 2000)) / 0.012) ** 2))
    forward, back = (NMO(200, 0.004, offsets, 2000, inverse=i) for i in (False, True))
    assert np.all((forward @ event).argmax(axis=0) == 100)
    assert relative(back @ forward @ event, event) < 0.001
    assert_adjoint(forward)


def test_the_inversions_operators_are_adjoint():
    synthesis = wavenumber.Synthesis(random((2, 6, 6), "float32"), Periodic((2, 3)))
    mask = Diagonal((2, 6, 6), random((6, 6), "float32") > 0)
    assert_adjoint(mask @ synthesis @ wavenumber.Reciprocal((2, 6, 6), dtype="complex64"))


@pytest.fixture(scope="module")
def displaced(line):
    x = line[0].x
    source_x = x + np.random.default_rng(0).uniform(-10, 10, len(x))
    return example_medium().survey(x, 0.008, 160, source_x=source_x)


@pytest.mark.slow
def test_sources_off_the_grid_are_brought_back(displaced, line, half):
    assert relative(banded(displaced.data), banded(line[0].data)) > 0.1
    filled = mo.reconstruct(displaced.masked(half))
    assert filled.on_grid and relative(filled.data, line[0].data) < 0.03


@pytest.mark.parametrize("scheme", [mo.decomposed, mo.full_wavefield])
@pytest.mark.slow
def test_psf_schemes_use_true_source_positions(scheme, displaced, line):
    expected = scheme(*line, 4)
    aware = mo.misfit(scheme(displaced, line[1], 4), expected)["g_minus"]
    blind = mo.Survey(displaced.data, displaced.dt, displaced.x)
    assert aware < 0.02 < 0.05 < mo.misfit(scheme(blind, line[1], 4), expected)["g_minus"]


@pytest.mark.filterwarnings("ignore:.*traces are dead")
def test_true_spacings_restore_a_regularly_decimated_sum(line):
    survey, low = line[0].masked(np.arange(81) % 2 == 0), {"band": (0, 20), "iterations": 4}
    expected = mo.standard(*line, **low)
    weighted = mo.standard(survey, line[1], weights="spacing", **low)
    assert mo.misfit(weighted, expected)["f1_minus"] < 0.001
    assert mo.misfit(mo.standard(survey, line[1], **low), expected)["f1_minus"] > 0.45


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), [("random", 5), ("clusters", 2), ("gaps", 1)])
def test_the_error_is_estimated_with_three_quarters_dead(kind, seed):
    complete = example_medium().survey(X, 0.008, 96)
    survey = complete.masked(live_pattern(COUNT, 0.75, kind, seed=seed))
    error = relative(mo.reconstruct(survey).data, complete.data)
    found = mo.estimate_error(survey)
    assert error / 1.8 < found.error < 1.8 * error and found.bounds[0] < error < found.bounds[1]


@pytest.mark.slow
def test_an_unlucky_hold_out_does_not_set_the_estimate(line):
    survey = line[0].masked(live_pattern(81, 0.5))
    found = mo.estimate_error(survey)
    assert found.error < 2.2 * relative(mo.reconstruct(survey).data, line[0].data)


@pytest.mark.parametrize("dip", [-25, 25])
@pytest.mark.parametrize(("step", "limit"), [(2, 0.15), (3, 0.3)])
def test_a_dip_is_told_from_its_alias(dip, step, limit):
    """The mirror source of a plane. It moves by a third of the peak's period at each trace."""
    x, angle = np.arange(32) * 25.0, np.radians(dip)
    heights = 400 + (x - x.mean()) * np.sin(angle)
    paths = np.hypot(heights[:, None] + heights, (x[:, None] - x) * np.cos(angle))[..., None]
    phase = (np.pi * 25 * (np.arange(144) * 0.008 - paths / 1500)) ** 2
    exact = mo.Survey(((1 - 2 * phase) * np.exp(-phase) / np.sqrt(paths)).astype("f4"), 0.008, x)
    dead = np.arange(32) % step > 0
    found = mo.reconstruct(exact.masked(~dead)).data
    assert relative(found[dead][:, dead], exact.data[dead][:, dead]) < limit


def test_the_measured_plate(shared):
    assert script(shared / "measured" / "score.py").plate_filled()["error"] < 0.40
