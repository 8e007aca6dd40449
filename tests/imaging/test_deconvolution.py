from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_adjoint, banded, random, relative
from hypothesis import given
from hypothesis import strategies as st

import marchops as mo
from marchops.imaging.deconvolution import _norm_and_basis, chosen_damping, deconvolved
from marchops.modelling import example_medium
from marchops.operators import Fourier


@pytest.fixture(scope="module")
def noisy(line):
    survey, direct = line
    noise = 0.4 * survey.data.std() * random(survey.data.shape, "float32")
    return mo.standard(mo.Survey(survey.data + noise, survey.dt, survey.x), direct, 8)


def error(deep):
    exact = example_medium().survey(deep.x, deep.dt, 160, depth=500)
    return relative(*(banded(each.data[40, 20:61, :70]) for each in (deep, exact)))


@given(st.integers(0, 99), st.integers(2, 6), st.floats(0.02, 0.5))
def test_the_basis_solves_the_symmetric_least_squares_problem(seed, count, damping):
    G, b = (random((1, 5, count), "complex128", seed + i) for i in (0, 1))
    G /= np.linalg.norm(G[0], 2)
    K, P = _norm_and_basis(G, np.array([damping]))
    assert_adjoint(P, rtol=1e-9)
    X = (P @ (P.H @ (G.conj().swapaxes(1, 2) @ b)))[0]
    gradient = G[0].conj().T @ (G[0] @ X - b[0]) + damping**2 * X
    assert np.abs(X - X.T).max() < 1e-9 and np.abs(gradient + gradient.T).max() < 1e-4
    assert relative(P.H @ (K.H @ (K @ (P @ X[None]))), X[None]) < 1e-9


@pytest.mark.slow
def test_each_constraint_brings_the_response_nearer(noisy):
    dips = {"dips": (3.6e-4, 4.4e-4)}
    free, damped, reciprocal, both = (
        error(mo.redatum(noisy, damping=damping, reciprocal=symmetric, causal=causal, **dips))
        for damping, symmetric, causal in [(0.03, 0, 0), (None, 0, 0), (None, 1, 0), (None, 1, 1)]
    )
    assert both < reciprocal < 0.95 * damped and damped < 0.9 * free


def test_noise_raises_the_damping_and_units_do_not(noisy, reference):
    assert np.median(chosen_damping(noisy)) > 3 * np.median(chosen_damping(reference))
    assert np.median(chosen_damping(reference)) == pytest.approx(0.035, rel=0.3)
    large = replace(noisy, spectra={name: 1e12 * each for name, each in noisy.spectra.items()})
    assert relative(mo.redatum(large).data, mo.redatum(noisy).data) < 1e-3


def test_the_result_is_reciprocal_and_causal(noisy):
    def early(X):
        F = Fourier((40, *X.shape[1:]), noisy.band, origin=39)
        return np.linalg.norm((F.H @ (X * noisy.wavelet[:, None, None].astype("f4")))[:20])

    X, acausal = (deconvolved(noisy, None, 0.1, True, causal) for causal in (True, False))
    assert relative(X, X.swapaxes(1, 2)) < 1e-4 and early(X) < 0.15 * early(acausal)


def test_what_does_not_fit_is_refused_with_a_cure_that_works(tiny, monkeypatch):
    fields = mo.standard(*tiny, 2)
    monkeypatch.setenv("MARCHOPS_MEMORY_LIMIT", str(8 * fields.spectra["g_plus"].nbytes))
    with pytest.raises(mo.InputError, match="give causal=False"):
        mo.redatum(fields)
    assert mo.redatum(fields, causal=False).data.any()


def test_the_end_of_the_records_does_not_spoil_early_times():
    """The earth still rings when the short records end."""
    earth = mo.modelling.Layered([100, 220, 520, 610], [2000] * 5, [1000, 4000, 1000, 4000, 1000])
    model, survey = earth.model([0], np.arange(0, 800, 10)), earth.survey([0], 0.008, 110)
    found = mo.redatum(mo.standard(survey, mo.direct_arrival(survey, model, 370), 40))
    exact = earth.survey([0], 0.008, 110, depth=370)
    assert relative(banded(found.data)[..., :52], banded(exact.data)[..., :52]) < 0.08
    survey = earth.survey([0], 0.008, 40)  # That reflection takes 0.37 s.
    with pytest.raises(mo.InputError, match="before a reflection from the focal level returns"):
        mo.redatum(mo.standard(survey, mo.direct_arrival(survey, model, 370), 2))
