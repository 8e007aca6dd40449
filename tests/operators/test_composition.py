"""Our operators in expressions with each other's, PyLops's and SciPy's."""

import numpy as np
import pylops
import pytest
from helpers import assert_adjoint, random, relative
from hypothesis import given
from hypothesis import strategies as st
from pylops.optimization.leastsquares import regularized_inversion
from scipy.sparse.linalg import aslinearoperator

import marchops as mo
from marchops import operators as op
from marchops.solvers import Inverse

BAND, T = op.Band.between(10, 30, dt=0.01, nfft=21), np.arange(-10, 11) * 0.01
DIMS = (len(BAND), 5, 3)
EDGE = np.full(DIMS[1:], 0.05)
R, X = op.MDC(0.1 * random((DIMS[0], 5, 5), seed=1), 3), random(DIMS)
THETA, ON_TRACES = (op.Window(axis, EDGE, taper=0.02) for axis in (BAND, T))
F = op.Fourier((len(T), *DIMS[1:]), BAND, origin=10)
FOREIGN = {
    "shaped": pylops.Diagonal(np.arange(1.0, 6), dims=DIMS, axis=1),
    "flat": pylops.Diagonal(np.tile(np.arange(1.0, 6).repeat(3), DIMS[0])),
    "real only": pylops.FirstDerivative(DIMS, axis=1, dtype="float32"),
    "scipy": aslinearoperator(random((X.size, X.size)) / 8),
}


def matrix(operator):
    return operator.matmat(np.eye(X.size))


def test_time_reversal_is_told_what_it_acts_on():
    traces = random((21, 2))  # Analytic traces are complex, and zero-phase spectra are real.
    np.testing.assert_array_equal(op.TimeReversal((21, 2), domain="traces") @ traces, traces[::-1])
    spectra = op.TimeReversal((21, 2), domain="spectra")
    np.testing.assert_array_equal(spectra @ traces.real, traces.real)
    for dtype, wrong in (("complex64", traces.real), ("float32", traces)):
        with pytest.raises(mo.InputError, match="domain="):
            op.TimeReversal((21, 2), dtype=dtype) @ wrong
        with pytest.warns(mo.MarchopsWarning, match="domain="):
            pylops.Identity((21, 2)) @ op.TimeReversal((21, 2), dtype=dtype) @ wrong


def test_traces_are_not_taken_for_spectra():
    as_long = op.Window(np.arange(DIMS[0]), EDGE)
    for build in (lambda: as_long @ op.Mask(DIMS, [1] * 5) @ R, lambda: R + as_long):
        with pytest.raises(mo.InputError, match="traces.*spectra|spectra.*traces"):
            build()
    with pytest.raises(mo.InputError, match="Fourier"):
        op.TimeReversal(F.dims) @ F.H


@pytest.mark.parametrize("foreign", [False, True])
def test_the_equations_on_traces_are_those_on_spectra(foreign):
    theta = pylops.Diagonal(ON_TRACES @ np.ones(F.dims, "float32")) if foreign else ON_TRACES
    in_time, both = op.MarchenkoEquations(F.H @ R @ F, theta), op.Stacked(F)
    x = random((2, *DIMS))
    assert relative(both @ in_time @ both.H @ x, op.MarchenkoEquations(R, THETA) @ x) < 1e-5
    with pytest.raises(mo.InputError, match="symmetric"):
        op.MarchenkoEquations(F.H @ R @ F, op.Window(T + 0.1, EDGE))


@pytest.mark.parametrize("name", FOREIGN)
def test_any_operator_of_the_right_size_is_taken(name):
    other = FOREIGN[name]
    applied = (matrix(other) @ X.ravel()).reshape(DIMS)
    assert relative((R @ other).matvec(X.ravel()), (R @ applied).ravel()) < 1e-5
    assert relative((R - other) @ X, R @ X - applied) < 1e-5
    assert (
        relative((op.Stacked(other) @ np.stack([X, X]).ravel())[X.size :], applied.ravel()) < 1e-5
    )
    assert relative(op.PSF(X.swapaxes(1, 2), other, X).kernel, X.swapaxes(1, 2) @ applied) < 1e-5
    for equations, expected in (
        (op.MarchenkoEquations(other, THETA), THETA @ applied),
        (op.MarchenkoEquations(R, other), matrix(other) @ (R @ X).ravel()),
    ):
        assert relative(-(equations @ np.stack([0 * X, X]))[0].ravel(), expected.ravel()) < 1e-5
        assert_adjoint(equations, rtol=1e-3)
    assert_adjoint(THETA @ R @ other - other, rtol=1e-3)


def test_a_real_linear_operator_has_a_real_matrix():
    A = THETA @ R
    for dense in (A.todense, A.tosparse):
        with pytest.raises(mo.InputError, match="real_form"):
            dense()
    real = A.real_form().todense()
    assert relative((real @ X.view("float32").ravel()).view("complex64"), (A @ X).ravel()) < 1e-5
    assert abs(A.eigs(1)[0]) == pytest.approx(np.abs(np.linalg.eigvals(real)).max(), rel=1e-3)
    assert A.trace(method="explicit") == pytest.approx(np.trace(real), rel=1e-3)
    assert (THETA.H @ THETA).eigs(1, symmetric=True)[0] == pytest.approx(
        np.linalg.norm(THETA.real_form().todense(), 2) ** 2, rel=1e-3
    )


@pytest.mark.parametrize("A", [F, F.H @ R @ F], ids=str)
def test_an_operator_on_traces_has_its_matrix(A):
    x = random(F.dims, "float32")
    assert relative(A.todense() @ x.ravel(), (A @ x).ravel()) < 1e-5


def test_an_expression_prints_as_one():
    A = (THETA @ (R - 2 * R.H)).H @ Inverse(R) @ pylops.Identity(DIMS, dtype="complex64") @ F
    assert repr(A) == (
        "<(Window @ (MDC - 2 * MDC.H)).H @ Inverse(MDC) @ Identity @ Fourier: "
        "(21, 5, 3) to (4, 5, 3), complex64>"
    )
    assert "MDC - (MDC + Window)" in repr(R - (R + THETA))


def test_forceflat_passes_along_a_chain():
    flat = op.MDC(R.kernel, 3)
    flat.forceflat = True
    assert (flat @ X).shape == ((THETA @ flat) @ X).shape == (X.size,)


FACTORS = {
    "R": R,
    "correlation": op.MDC(R.kernel, 3, correlate=True).H,
    "mask": op.Mask(DIMS, [1, 0, 2, 1, 0]),
    "wavelet": op.WaveletFilter(DIMS, random(DIMS[0])),
    "sum": 2j * R + op.DipFilter(DIMS, BAND.f, 10, (1e-4, 9e-4)),
    "inverse": Inverse(R, damping=0.1),
    "interpolation": (S := op.Sampling(DIMS, [0.5, 2.2])).H @ S,
}


@given(st.lists(st.sampled_from(sorted(FACTORS)), min_size=1, max_size=4), st.booleans())
def test_an_expression_collapses_to_one_mdc(names, narrow):
    A = op.Sampling(DIMS, [1, 3]) if narrow else FACTORS[names.pop()]
    for name in names:
        A = A @ FACTORS[name]
    assert relative(op.MDC.of(A) @ X, A @ X) < 2e-3


def test_what_is_no_matrix_does_not_collapse():
    for A in (THETA @ R, R @ op.Mask(DIMS, [1, 0, 1], axis=2)):
        with pytest.raises(mo.InputError, match="one matrix a frequency"):
            op.MDC.of(A)


def test_fourier_takes_the_time_axis_of_a_result():
    reference = mo.standard(*mo.modelling.example_line(stations=21), 2)
    traces = reference.g_minus.T
    transform = op.Fourier(traces.shape, reference.band, origin=reference.samples - 1)
    assert len(traces) > reference.band.nfft
    assert relative(transform @ traces, reference.spectra["g_minus"]) < 0.002
    with pytest.warns(mo.MarchopsWarning, match="left out"):
        transform @ traces[::-1]
    with pytest.raises(mo.InputError, match="raise nfft"):
        op.Fourier(traces.shape, reference.band)


def test_from_traces_to_traces_it_is_real_and_takes_a_regulariser():
    F = op.Fourier((15, 4, 3), op.Band.between(1, 38, dt=0.008, nfft=32), origin=7)
    R = F.H @ op.MDC(random((F.dimsd[0], 4, 4)), 3) @ F
    window = op.Window(np.arange(-7, 8) * 0.008, np.full((4, 3), 0.03))
    expressions = R, R.H, -R, R - op.Mask(R.dims, [1, 0, 1, 1]), op.MarchenkoEquations(R, window)
    assert {each.dtype for each in expressions} == {np.dtype("float32")}
    smooth, data = pylops.FirstDerivative(R.dims, axis=1), random(R.shape[0], "float32")
    found = regularized_inversion(R, data, [smooth], epsRs=[2.0], atol=1e-7, btol=1e-7)[0]
    dense = np.vstack([R.todense(), 2 * smooth.todense()])
    normal = dense.T @ (dense @ found - np.pad(data, (0, len(data))))
    assert found.dtype.kind == "f" and np.linalg.norm(normal) < 1e-3 * np.linalg.norm(R.H @ data)
