from functools import partial

import numpy as np
import pylops
import pytest
from helpers import assert_adjoint, random, relative
from hypothesis import given
from hypothesis import strategies as st
from pylops.optimization.basic import cgls, lsqr
from pylops.optimization.sparsity import fista
from scipy.sparse import linalg
from scipy.sparse.linalg import qmr

import marchops as mo
from marchops.operators import MDC, Band, Window
from marchops.solvers import LSQR, Adapter, Direct, Inverse


def dense(operator, data, damp):
    A = operator.todense()
    return np.linalg.solve(A.conj().T @ A + damp**2 * np.eye(A.shape[1]), A.conj().T @ data)


SOLVERS = {
    "lsqr": LSQR(),
    "plain lsqr": LSQR(precondition=False, tolerance=1e-6),
    "direct": Direct(),
    "scipy lsqr": linalg.lsqr,
    "scipy lsmr": Adapter(linalg.lsmr, maxiter=200),
    "pylops lsqr": Adapter(lsqr, niter=200),
    "pylops cgls": Adapter(cgls, niter=60, tol=1e-12),
    "function": dense,
}


def problem(rows, columns, dtype="complex64", seed=0):
    """Three frequencies of very different scale, each with a clear largest singular value."""
    u, s, vh = np.linalg.svd(random((3, rows, columns), dtype, seed), full_matrices=False)
    s = np.geomspace(0.3, 0.02, s.shape[1]) * np.ones_like(s)
    s[:, 0] = 1
    kernel = (u * s[:, None]) @ vh * np.array([1e-7, 1, 1e5])[:, None, None]
    return kernel.astype(dtype), random((3, rows, 2), dtype, seed + 1)


def expected(kernel, data, damping):
    u, s, vh = np.linalg.svd(kernel.astype(complex), full_matrices=False)
    gain = s / (s**2 + (damping * s[:, :1]) ** 2)
    return (vh.conj().swapaxes(1, 2) * gain[:, None]) @ u.conj().swapaxes(1, 2) @ data


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("shape", [(9, 5), (5, 9)])
@pytest.mark.parametrize("dtype", ["complex64", "complex128", "float32"])
def test_against_a_dense_solve(name, shape, dtype):
    kernel, data = problem(*shape, dtype)
    found = Inverse(MDC(kernel, 2), SOLVERS[name], damping=0.05).solve(data)
    assert found.value.dtype == dtype
    assert found.status != "not finite" and found.residual < 2e-3
    assert max(map(relative, found.value, expected(kernel, data, 0.05))) < 3e-3


@pytest.mark.parametrize("iterations", [1, 2, 5])
def test_plain_iterates_are_scipys(iterations):
    kernel, data = problem(12, 8, "complex128")
    found = LSQR(iterations, 0, precondition=False).solve(MDC(kernel, 2), data, 0.1)
    assert (found.status, found.iterations) == ("iteration limit", iterations)
    for A, b, x in zip(kernel, data, found.value, strict=True):
        for column in range(2):
            damp = 0.1 * np.linalg.norm(A, 2)
            theirs = linalg.lsqr(A, b[:, column], damp, 0, 0, iter_lim=iterations)[0]
            assert relative(x[:, column], theirs) < 1e-6


@given(rows=st.integers(1, 20), columns=st.integers(1, 20), power=st.integers(-20, 20))
def test_preconditioned_lsqr_needs_two_iterations_in_any_units(rows, columns, power):
    kernel, data = problem(rows, columns, seed=rows)
    found = LSQR().solve(MDC(kernel, 2), data * np.float32(10.0**power), 0.03)
    assert found.status == "converged" and found.iterations <= 2
    value = found.value.astype(complex) / 10.0**power
    assert max(map(relative, value, expected(kernel, data, 0.03))) < 3e-3


def test_each_right_hand_side_stops_by_itself():
    kernel, data = problem(30, 20, "complex128")
    data[:, :, 1] = np.linalg.svd(kernel)[0][:, :, 0]
    solver = LSQR(tolerance=0.02, precondition=False)
    together = solver.solve(MDC(kernel, 2), data, 0.1)
    alone = [solver.solve(MDC(kernel), data[..., i : i + 1], 0.1) for i in range(2)]
    assert alone[0].iterations > alone[1].iterations == 1
    assert max(map(relative, together.value, np.dstack([a.value for a in alone]))) < 1e-5


@pytest.mark.parametrize("name", SOLVERS)
def test_empty_problems_give_zeros(name):
    kernel, data = problem(6, 4)
    kernel[0], data[1] = 0, 0
    value = Inverse(MDC(kernel, 2), SOLVERS[name], damping=0.03) @ data
    assert not value[:2].any() and np.isfinite(value).all() and value[2].any()


def test_inverse_is_an_operator():
    A = MDC(random((3, 8, 6), "complex128"), 2, correlate=True)
    assert_adjoint(Inverse(A, damping=0.2), rtol=1e-8)
    x = random(A.dims, "complex128")
    assert relative(Inverse(A) @ A @ x, x) < 1e-8


@pytest.mark.parametrize("solver", [LSQR(), Direct(), linalg.lsqr])
def test_inverts_pylops_operators(solver):
    A = pylops.Diagonal(np.linspace(1, 2, 12).reshape(3, 4))
    x = random((3, 4), "float64")
    assert relative(Inverse(A, solver) @ (A @ x), x) < 1e-4
    assert relative(Inverse(pylops.Identity(12), solver) @ x.ravel(), x.ravel()) < 1e-6


@pytest.mark.parametrize("solver", [LSQR(tolerance=1e-6), linalg.lsmr, Adapter(lsqr, niter=50)])
def test_inverts_operators_that_are_linear_over_the_reals_only(solver):
    theta = Window(Band.between(5, 40, dt=0.008, nfft=64), np.full((3, 2), 0.1), taper=0.05)
    A, x = 2 * theta + theta.complement, random(theta.dims)
    assert relative(Inverse(A, solver) @ (A @ x), x) < 1e-3
    with pytest.raises(mo.InputError, match="use LSQR"):
        Inverse(A, Direct()) @ x


def test_inverts_a_stack_whose_two_sides_differ_in_shape():
    A = MDC(random((2, 3, 4)), 2)
    stack, x = pylops.VStack([A, pylops.Identity(A.dims, dtype="complex64")]), random(A.dims)
    assert relative(Inverse(stack, LSQR(tolerance=1e-6)) @ (stack @ x), x) < 1e-4


def test_fista_finds_a_sparse_solution():
    kernel, x = random((1, 20, 40)), np.zeros((1, 40, 1), "complex64")
    x[0, [3, 17]] = 1
    found = Inverse(MDC(kernel), Adapter(fista, niter=300, eps=0.01)).solve(kernel @ x)
    assert found.iterations > 0 and relative(found.value, x) < 0.05


def test_bad_solvers_and_dampings_are_refused():
    A, data = MDC(random((1, 3, 3))), random((1, 3, 1))
    with pytest.raises(mo.InputError, match="give LSQR"):
        Inverse(A, "lsqr")
    with pytest.raises(mo.InputError, match="returned 2 values"):
        Inverse(A, lambda operator, b: b[:2]) @ data
    with pytest.raises(mo.InputError, match="damping"):
        Inverse(A, damping=-1) @ data
    assert LSQR().solve(A, data * np.nan).status == "not finite"


@pytest.mark.parametrize(
    "solver", [partial(pylops.cgls, niter=200), partial(pylops.cg, niter=200), qmr]
)
def test_a_solver_is_neither_stopped_early_nor_robbed_of_its_damping(solver):
    A = MDC(random((9, 4, 4)), 3)
    data = A @ random(A.dims, seed=1)
    exact, found = (Inverse(A, each, damping=0.1) @ data for each in (Direct(), solver))
    assert relative(found, exact) < 0.005
