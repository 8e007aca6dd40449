"""The solver that a user names is the one that runs."""

import numpy as np
import pytest
from helpers import random, relative

import marchops as mo
from marchops.operators import MDC, PSF, Mask
from marchops.solvers import LSQR, Direct, Inverse
from marchops.solvers.lu import LU, for_square


def test_a_plain_function_gets_flat_vectors_under_damping():
    def landweber(A, b):
        x = np.zeros(A.shape[1], b.dtype)
        for _ in range(300):
            x = x + 0.8 * (A.H @ (b - A @ x))
        return x

    A, b = MDC(random((1, 6, 5)), 2), random((1, 6, 2), seed=1)
    found, right = (Inverse(A, solver, damping=0.2) @ b for solver in (landweber, Direct()))
    assert relative(found, right) < 0.01


@pytest.mark.parametrize("solver", [None, Direct()])
def test_a_psf_is_inverted_frequency_by_frequency(solver):
    F, data = (
        random((3, 7, 5)) * np.float32([1, 1e-3, 30])[:, None, None],
        random((3, 7, 5), seed=1),
    )
    blur = PSF(
        np.linalg.pinv(F) * np.float32([1, 5, 0.1])[:, None, None],
        Mask(F.shape, np.arange(7) % 3 > 0),
        F,
    )
    gamma = blur.kernel.astype(complex)
    damping = 0.1 * np.linalg.norm(gamma, 2, axis=(1, 2))[:, None, None]
    right = data @ gamma.conj().mT @ np.linalg.inv(gamma @ gamma.conj().mT + damping**2 * np.eye(5))
    inverse = Inverse(blur, solver, damping=0.1)
    assert relative(inverse @ data, right) < 0.003
    assert np.vdot(data, inverse @ F) == pytest.approx(np.vdot(inverse.H @ data, F), rel=1e-3)


def test_only_the_default_solves_square_systems_by_elimination():
    assert type(for_square(LSQR(), "matching")) is LSQR
    assert {type(for_square(each, "matching")) for each in (None, {"Y": LSQR()})} == {LU}


def test_a_solver_for_a_solve_that_is_not_made_is_named(tiny_gappy):
    with pytest.warns(
        mo.MarchopsWarning, match="'equations' was not used.*'Y', 'deblurring', 'f0'"
    ):
        mo.decomposed(*tiny_gappy, 1, solver={"equations": Direct(), "Y": Direct()})


def test_the_causal_stage_takes_a_solver(tiny):
    fields = mo.standard(*tiny)
    usual, own = (mo.redatum(fields, solver=each) for each in (None, {"causality": LSQR(5, 0)}))
    assert [len(each.misfits["causality"][0]) for each in (usual, own)] == [2, 5]


def test_prepare_takes_solvers_by_kind():
    records, seen = mo.modelling.example_records(17, 56), []
    options = {"signature": mo.modelling.air_gun(0.008), "condition": False}
    solver = {"multiples": LSQR(callback=seen.append), "interpolation": Direct()}
    found, usual = (mo.prepare(records, "line", solver=each, **options) for each in (solver, None))
    assert seen and relative(found.data, usual.data) < 0.05


def test_a_stalled_deblurring_is_named_as_the_cause():
    medium, x = mo.modelling.example_medium(), 20.0 * (np.arange(41) - 20)
    survey = medium.survey(x, 0.008, 128, free_surface=True)
    gappy = survey.masked(mo.modelling.live_pattern(41, 0.5))
    direct = medium.direct_arrival(x, 0.008, 128, depth=500)
    with pytest.warns(
        mo.MarchopsWarning, match="deblurring is the cause: give anchored=True"
    ) as said:
        mo.surface_multiples(gappy, direct, 12, psf=True, anchored=False)
    assert not any("Raise iterations" in str(each.message) for each in said)
