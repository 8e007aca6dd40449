import numpy as np
import pytest
import reservoirs as r
from helpers import banded, relative
from hypothesis import given, settings
from hypothesis import strategies as st

import marchops as mo
from marchops.modelling import Layered, live_pattern
from marchops.schemes import PSFProduct
from marchops.solvers import LSQR

NEAR = np.s_[22:39, 22:39]
NO_LOSSES = {"quality": np.inf, "condition": False}


def error(found, exact, traces=...):
    return relative(banded(np.asarray(found.data)[traces]), banded(exact.data[traces]))


@pytest.mark.parametrize(
    ("top", "bottom", "kept"),
    [(r.TOP, r.BOTTOM, (2, 3)), (r.TOP, None, (2, 4)), (None, r.BOTTOM, (0, 3))],
)
def test_a_trace_keeps_its_target_at_true_amplitudes(top, bottom, kept):
    found, exact = mo.isolate(r.survey([0]), top, bottom), r.alone(*kept, [0])
    assert error(found, exact) < 0.05 < error(r.survey([0]), exact) / 4


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.lists(st.floats(1.3, 2.4), min_size=2, max_size=2), st.floats(1e-3, 1e4))
def test_no_overburden_and_no_scale_changes_the_target(contrasts, scale):
    density = [1200 * contrasts[1] / contrasts[0] * 0.7, 1200 * contrasts[1], *r.DENSITY[2:]]
    survey = Layered(r.DEPTHS, [r.SPEED] * 6, density).survey([0], r.DT, 2 * r.SAMPLES)
    found = mo.isolate(survey.scaled(scale), r.TOP, r.BOTTOM, **NO_LOSSES).data[..., : r.SAMPLES]
    assert relative(banded(found), banded(r.alone(2, 3, [0]).data)) < 0.2


@pytest.mark.slow
def test_a_line_with_gaps():
    survey, exact = r.survey(), r.alone(2, 3)
    model = r.earth().model(r.LINE, np.arange(0, 900, 10.0))
    horizons = [mo.two_way_times(survey, model, 1000 * each) for each in (r.TOP, r.BOTTOM)]
    assert error(mo.isolate(survey, *horizons, **NO_LOSSES), exact, NEAR) < 0.06
    gappy = survey.masked(live_pattern(len(r.LINE), 0.3, seed=1))
    filled = mo.isolate(gappy, r.TOP, r.BOTTOM, solver=LSQR(tolerance=1e-4), **NO_LOSSES)
    assert filled.complete and error(filled, exact, NEAR) < 0.07
    assert len(filled.misfits["redatuming"]) == 2
    deblurred = mo.isolate(gappy, *horizons, product=PSFProduct(), **NO_LOSSES)
    assert error(deblurred, exact, NEAR) < 0.15


@pytest.mark.slow
def test_an_area():
    x, y = np.indices((17, 17)).reshape(2, -1) * 26.0
    found, middle = mo.isolate(r.survey(x, y), r.TOP, r.BOTTOM, **NO_LOSSES), np.s_[144, 140:149]
    exact = r.alone(2, 3, x, y)
    assert error(found, exact, middle) < 0.25 < error(r.survey(x, y), exact, middle) / 4


@pytest.mark.parametrize(
    ("top", "bottom", "words"),
    [(r.ABOVE, r.BOTTOM, "top cuts.*up"), (r.TOP, r.BELOW, "bottom cuts.*down")],
)
def test_a_horizon_on_a_reflection_is_named(top, bottom, words):
    with pytest.warns(mo.MarchopsWarning, match=words):
        mo.isolate(r.survey([0]), top, bottom)


@pytest.mark.slow
def test_so_is_the_stretch_where_it_crosses_one():
    top = np.interp(r.LINE, [-100, 100], [r.TOP, r.ABOVE])
    with pytest.warns(
        mo.MarchopsWarning, match=r"top cuts through a reflection from \d0 to \d00 m"
    ):
        mo.isolate(r.survey(), top, r.BOTTOM, **NO_LOSSES)


@pytest.mark.parametrize(
    ("top", "bottom", "words"),
    [
        (0.44, 0.47, "thinner than the wavelet"),
        (0.7, 0.35, "earlier times first"),
        (None, None, "top, its bottom or both"),
        (350, 700, "top lies at 350 s"),
        ([0.3, 0.3], 0.7, "top has shape"),
    ],
)
def test_bad_targets(top, bottom, words):
    with pytest.raises(mo.InputError, match=words):
        mo.isolate(r.survey([0]), top, bottom)


def test_a_scale_that_is_known_stays():
    faint = Layered([450, 600], [2000, 2100, 2000], [1100, 1200, 1100]).survey([0], r.DT, r.SAMPLES)
    assert error(mo.isolate(faint, r.TOP, r.BOTTOM, true_scale=True), faint) < 0.03


def test_a_scale_that_nothing_tells_is_a_guess():
    with pytest.warns(mo.MarchopsWarning, match="give the scale only to"):
        mo.isolate(r.alone(2, 2, [0]).scaled(1e3), r.TOP, r.BOTTOM)
