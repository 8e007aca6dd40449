import numpy as np
import pytest
from helpers import assert_adjoint, random, relative
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import convolve1d
from scipy.sparse.linalg import lsmr

import marchops as mo
from marchops.operators.filters import LocalFilters
from marchops.surface.subtraction import _in_patches

T, X = np.arange(300) * 0.004, np.arange(40)[:, None] - 20


def event(time, slope=0.0):
    u = (np.pi * 25 * (T - time - slope * X)) ** 2
    return (1 - 2 * u) * np.exp(-u)


MULTIPLES = event(0.5) + 0.7 * event(0.9)
MODEL = 0.8 * event(0.503) + 0.56 * event(0.903)


def test_a_primary_that_crosses_a_multiple_is_protected():
    primary = event(0.5, 0.002)
    data = primary + MULTIPLES
    assert relative(data - mo.match_model(data, MODEL), primary) < 0.04
    assert relative(data - mo.match_model(data, MODEL, norm=2, hold=0), primary) > 0.2


def test_a_right_model_among_primaries_is_left_alone():
    primaries = sum(2 * event(time) for time in (0.43, 0.56, 0.86, 0.97))
    assert relative(mo.match_model(primaries + MULTIPLES, MULTIPLES), MULTIPLES) < 0.03


@pytest.mark.parametrize(("factor", "delay"), [(2, 0), (-1e-6, 0), (3, 0.012)])
def test_a_wrong_scale_or_delay_costs_the_primaries_nothing(factor, delay):
    primaries = sum(2 * event(time) for time in (0.43, 0.56, 0.86, 0.97))
    model = factor * (event(0.5 + delay) + 0.7 * event(0.9 + delay))
    assert relative(mo.match_model(primaries + MULTIPLES, model), MULTIPLES) < 0.05


def test_an_error_that_changes_along_the_line_is_followed():
    assert relative(mo.match_model(MULTIPLES, MODEL * (1 + X / 60)), MULTIPLES) < 0.08


def test_the_parts_of_a_model_get_filters_of_their_own():
    parts = [0.7 * event(0.5), 1.3 * event(0.52, 0.001)]
    data = event(0.5) + event(0.52, 0.001)
    apart, summed = (relative(mo.match_model(data, each), data) for each in (parts, sum(parts)))
    assert apart < 0.05 < summed


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-25, 25), st.integers(-25, 25), st.sampled_from([1, -1]))
def test_no_scale_or_polarity_matters(of_data, of_model, sign):
    data = (10.0**of_data * MULTIPLES[:8]).astype("f4")
    found = mo.match_model(data, (sign * 10.0**of_model * MODEL[:8]).astype("f4"))
    assert found.dtype == "f4" and relative(found / 10.0**of_data, MULTIPLES[:8]) < 0.08


def test_dead_traces_and_empty_models_give_zeros():
    assert not mo.match_model(MULTIPLES * (X != 3), MODEL)[23].any()
    assert not mo.match_model(MULTIPLES, 0 * MODEL).any()


def test_the_solver_can_be_swapped():
    calls = []

    def own(operator, data, **options):
        calls.append(1)
        return lsmr(operator, data, atol=1e-10, btol=1e-10, maxiter=2000)

    found = mo.match_model(MULTIPLES[0], MODEL[0], solver={"matching": own}, length=7)
    assert calls and relative(found, mo.match_model(MULTIPLES[0], MODEL[0], length=7)) < 0.02


def test_local_filters_have_their_adjoint_and_their_products():
    models, data = random((3, 2, 5, 11), "f8"), random((3, 5, 11), "f8", 1)
    assert_adjoint(LocalFilters(models, [-2, 0, 1], (2, 2, 4)))
    whole = LocalFilters(models, [-2, 0, 1], data.shape)
    columns = np.column_stack([whole.todense(), data.ravel()])
    products = whole.products(data**2, data)[0, 0, 0]
    np.testing.assert_allclose(products, columns.T @ (data.reshape(-1, 1) ** 2 * columns))


@pytest.mark.parametrize(
    ("model", "words"), [(MODEL[1:], "one shape"), (MODEL * np.nan, "not real and finite")]
)
def test_bad_input(model, words):
    with pytest.raises(mo.InputError, match=words):
        mo.match_model(MULTIPLES, model)


def test_the_parts_of_a_model_need_one_shape():
    with pytest.raises(mo.InputError, match="differ in shape"):
        mo.match_model(np.ones(8), [np.ones(8), np.ones(9)])


def test_a_patch_is_half_of_its_cell_and_a_quarter_of_each_neighbour():
    cells = due = np.random.default_rng(0).standard_normal((3, 4, 5, 2, 2))
    for axis in range(3):
        due = convolve1d(due, [0.25, 0.5, 0.25], axis, mode="constant")
    np.testing.assert_allclose(_in_patches(cells, np.full(3, 2.0)), 2 * due)
