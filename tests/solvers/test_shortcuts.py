"""The quick ways to a solution, against the recurrence and a dense solve."""

import numpy as np
import pytest
from helpers import relative

from marchops.operators import MDC
from marchops.solvers import LSQR, Direct
from marchops.solvers.lu import LU, for_square
from marchops.solvers.scale import largest_singular_values


def matrices(*shape, seed=0):
    pairs = np.random.default_rng(seed).standard_normal((*shape, 2), "f4")
    return pairs.view("c8")[..., 0]


@pytest.mark.parametrize("shape", [(30, 12), (12, 30)])
@pytest.mark.parametrize("damping", [0.01, 0.3])
def test_the_first_iteration_in_closed_form_is_that_of_the_recurrence(shape, damping, monkeypatch):
    A, b = MDC(matrices(3, *shape), 4), matrices(3, shape[0], 4, seed=1)
    due = LSQR(callback=lambda x: None).solve(A, b, damping)
    monkeypatch.delattr(LSQR, "_recur")
    found = LSQR().solve(A, b, damping)
    assert relative(found.value, due.value) < 1e-4
    assert found.misfits == pytest.approx(due.misfits[-1:], rel=1e-2)


def test_the_recurrence_takes_over_where_rounding_spoils_the_factor():
    left, _, right = np.linalg.svd(matrices(1, 20, 20))
    A, x = left * np.geomspace(1, 1e-4, 20, dtype="f4") @ right, matrices(1, 20, 2, seed=1)
    found = LSQR(tolerance=1e-5).solve(MDC(A, 2), A @ x)
    assert found.iterations > 1 and relative(A @ found.value, A @ x) < 1e-4


@pytest.mark.parametrize("size", [9, 70])
def test_elimination_solves_square_systems_and_leaves_the_rest_to_lsqr(size):
    A, x = matrices(2, size, size), matrices(2, size, 3, seed=1)
    assert relative(LU().solve(MDC(A, 3), A @ x).value, x) < 1e-3
    A[:, :, 0] = 0
    for damping in (0, 0.1):
        found, due = (each.solve(MDC(A, 3), x, damping).value for each in (LU(), LSQR()))
        assert relative(found, due) < 1e-2


def test_a_chosen_solver_is_kept_for_square_systems():
    chosen = [for_square(each, "matching") for each in (None, LSQR(5), {"matching": Direct()})]
    assert chosen == [LU(), LSQR(5), Direct()]


@pytest.mark.parametrize("unit", [1e-25, 1, 1e25])
def test_the_largest_singular_value_in_any_units(unit):
    A = matrices(3, 20, 8)
    found = largest_singular_values(A * np.float32(unit)) / unit
    np.testing.assert_allclose(found, np.linalg.norm(A, 2, axis=(1, 2)), rtol=0.01)
