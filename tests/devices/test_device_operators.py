import numpy as np
import pylops
import pytest
from helpers import random
from scipy.sparse.linalg import lsmr

import marchops as mo
from marchops import operators as op
from marchops.core.arrays import to_host
from marchops.solvers import FISTA, LSQR, Direct, Inverse
from marchops.solvers.lu import LU

BAND = op.Band.between(4, 40, dt=0.008, nfft=64)
WHOLE = op.Band.between(0, 62.5, dt=0.008, nfft=64)
DIMS, TRACES = (len(BAND), 7, 5), (61, 7, 5)
EDGE = np.random.default_rng(0).uniform(0.05, 0.2, DIMS[1:])
LIVE = np.array([1, 0, 1, 1, 0, 1, 1], bool)
T = np.arange(-30, 31) * 0.008


def R(put):
    return op.MDC(put(0.1 * random((DIMS[0], 7, 7))), 5)


def theta():
    return op.Window(BAND, EDGE, taper=0.03)


class Diagonals(op.Kernel):
    def multiply(self, x, transpose):
        return self.arrays[0][..., None] * x


# Each takes the function that puts its own arrays on the device.
OPERATORS = {
    "convolution": R,
    "correlation": lambda put: op.MDC(put(random((DIMS[0], 6, 7))), 5, correlate=True),
    "kernel on the host": lambda put: R(np.asarray),
    "real kernel": lambda put: op.MDC(put(random((DIMS[0], 6, 7), "float32")), 5) @ theta(),
    "own kernel": lambda put: op.MDC(Diagonals((DIMS[0], 7, 7), put(random(DIMS[:2]))), 5),
    "own kernel on the host": lambda put: op.MDC(Diagonals((DIMS[0], 7, 7), random(DIMS[:2])), 5),
    "from traces": lambda put: op.MDC.from_traces(put(random((7, 6, 30), "float32")), BAND, 9, 5),
    "one MDC": lambda put: op.MDC.of(op.Mask(DIMS, LIVE) @ R(put).H - R(put) @ R(put)),
    "mask": lambda put: op.Mask(DIMS, put(LIVE)),
    "weights": lambda put: op.Diagonal(DIMS, put(random(DIMS[1:]))),
    "wavelet": lambda put: op.WaveletFilter(DIMS, put(random(DIMS[0]))),
    "picking": lambda put: op.Sampling(DIMS, [5, 0, 2]),
    "interpolation": lambda put: op.Sampling(DIMS, [0.3, 2.5], axis=2),
    "reversal": lambda put: op.TimeReversal(DIMS),
    "reversal of traces": lambda put: op.TimeReversal(TRACES, domain="traces"),
    "window": lambda put: theta(),
    "uneven window": lambda put: op.Window(BAND, EDGE, start=0.02, taper=0.03),
    "window on traces": lambda put: op.Window(T, EDGE, start=-0.02, taper=0.03),
    "complement": lambda put: theta().complement,
    "fourier": lambda put: op.Fourier(TRACES, BAND, origin=30, first=4),
    "whole band": lambda put: op.Fourier((40, 3), WHOLE),
    "dips": lambda put: op.DipFilter(DIMS, BAND.f, 10, (2e-4, 4e-4)),
    "dip transform": lambda put: op.DipTransform(DIMS, BAND.f, 5, (1e-4, 2e-4), axis=2),
    "wavenumbers": lambda put: op.WavenumberFilter(DIMS, lambda k: np.exp(-7j * k), 10, 20),
    "psf": lambda put: op.PSF(put(random((DIMS[0], 5, 7))), op.Mask(DIMS, LIVE), put(random(DIMS))),
    "extrapolation": lambda put: op.Extrapolation(DIMS, BAND.f, 9, 9, 2e3 + 50 * np.arange(7)),
    "moveout": lambda put: op.NMO(61, 0.008, np.outer(np.arange(7), [1, 1, 2, 2, 3]) * 9, 1500),
    "losses": lambda put: op.InverseQ(TRACES, 0.008, (T - T[0]) / 50, 20),
    "equations": lambda put: op.MarchenkoEquations(R(put), theta(), free_surface=True),
    "stacked": lambda put: op.Stacked(2 * R(put)),
    "with PyLops": lambda put: R(put) @ pylops.Flip(DIMS, axis=1, dtype="complex64"),
}


def vectors(A):
    kinds = ("float32" if side == "traces" else "complex64" for side in (A.takes, A.gives))
    return [random(dims, kind, 3) for dims, kind in zip((A.dims, A.dimsd), kinds, strict=True)]


@pytest.mark.parametrize("name", OPERATORS)
def test_operators_give_what_numpy_gives(name, put, assert_same):
    A, due = OPERATORS[name](put), OPERATORS[name](np.asarray)
    x, y = vectors(due)
    given = put(x.copy()), put(y.copy())
    assert_same(A @ given[0], due @ x)
    assert_same(A.H @ given[1], due.H @ y)
    assert_same(A @ put(x.ravel()), (due @ x).ravel())
    assert np.array_equal(to_host(given[0]), x) and np.array_equal(to_host(given[1]), y)


def test_pylops_can_test_an_operator_on_a_device(put):
    A = op.Mask(DIMS, LIVE) + R(put)
    assert pylops.utils.dottest(A, complexflag=3, rtol=1e-3)


def test_a_wrong_shape_is_refused(put):
    with pytest.raises(mo.InputError, match="takes shape"):
        R(put) @ put(random(9))


SOLVERS = {
    "LSQR": LSQR(),
    "plain LSQR": LSQR(precondition=False, tolerance=1e-5),
    "watched LSQR": LSQR(callback=lambda x: None),
    "Direct": Direct(),
    "LU": LU(),
    "SciPy": lsmr,
    "FISTA": FISTA(20),
}


@pytest.mark.parametrize("rows", [4, 7, 9])
@pytest.mark.parametrize("name", SOLVERS)
def test_matrices_are_solved_as_by_numpy(name, rows, put, assert_same):
    kernel, data = random((3, rows, 7)), random((3, rows, 2), seed=1)
    found, due = (
        Inverse(op.MDC(each(kernel), 2), SOLVERS[name], damping=0.1) for each in (put, np.asarray)
    )
    assert_same(found.solve(put(data)).value, due.solve(data).value, 1e-3)
    assert found.report.status == due.report.status
    assert found.report.misfits[-1] == pytest.approx(due.report.misfits[-1], abs=1e-3)
    assert_same(found.solve(data).value, due.solve(data).value, 1e-3)  # The data follow the kernel.


def test_elimination(put, assert_same):
    kernel, data = np.eye(7, dtype="complex64") + 0.1 * random((3, 7, 7)), random((3, 7, 2))
    assert_same(LU().solve(op.MDC(put(kernel), 2), put(data)).value, np.linalg.solve(kernel, data))


@pytest.mark.parametrize("solver", [LSQR(), LU()], ids=["LSQR", "LU"])
def test_a_singular_matrix_still_fits_its_data(solver, put, assert_same):
    kernel = np.ones((2, 6, 6), "complex64")
    A = op.MDC(put(kernel), 6)
    assert_same(A @ solver.solve(A, put(kernel)).value, kernel, 2e-3)


@pytest.mark.parametrize("solver", [LSQR(tolerance=1e-5), lsmr], ids=["LSQR", "SciPy"])
def test_a_chain_is_solved_as_by_numpy(solver, put, assert_same):
    data = random((2, *DIMS))
    found, due = (
        Inverse(op.MarchenkoEquations(R(each), theta()), solver, damping=0.05).solve(each(data))
        for each in (put, np.asarray)
    )
    assert_same(found.value, due.value, 2e-3)
    assert found.status == due.status == "converged"


@pytest.mark.parametrize("units", [1e-25, 1e25])
def test_no_units_overflow(units, put, assert_same):
    kernel, x = random((3, 9, 7)), random((3, 7, 2))
    scaled = kernel * np.float32(units)
    assert_same(Inverse(op.MDC(put(scaled), 2)) @ put(scaled @ x), x, 1e-3)
