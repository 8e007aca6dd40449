"""A product is an operator too, so that inversions and other solvers can use any."""

import numpy as np
import pylops
import pytest
from helpers import assert_adjoint, relative
from own_parts import Reconstructed

import marchops as mo
from marchops.modelling import live_pattern
from marchops.schemes import PlainProduct, PSFProduct, Scheme

pytestmark = pytest.mark.filterwarnings("ignore:.*traces are dead")


def halved(problem):
    R = problem.reflection().operator(problem.f0.shape[2])
    return lambda F, inverse: R @ F / 2


PRODUCTS = {
    "plain": PlainProduct(),
    "spacing": PlainProduct("spacing"),
    "anchored": PSFProduct(),
    "frozen": PSFProduct(frozen=True),
    "no anchor": PSFProduct(anchored=False),
    "paper": PSFProduct(anchored=False, form="paper"),
    "own class": Reconstructed,
    "function": halved,
    "pylops": lambda problem: pylops.Identity(problem.dims, dtype="complex64"),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_the_linear_part_has_an_adjoint_and_does_what_the_step_does(name, tiny_gappy):
    scheme = Scheme(*tiny_gappy, product=PRODUCTS[name], band=(0, 25))
    A, f0 = scheme.A, scheme.f0
    for operator in (A, A.linear):
        assert isinstance(operator, pylops.LinearOperator)
        assert_adjoint(operator, rtol=1e-3)
    assert relative(A.linear @ f0, A(f0)) < (0.12 if name in ("no anchor", "paper") else 0.002)
    np.testing.assert_allclose(A @ f0, A.linear @ f0, atol=1e-6 * np.abs(f0).max())


def test_a_function_that_is_not_linear_has_no_adjoint(tiny):
    scheme = Scheme(*tiny, product=lambda problem: lambda F, inverse: F * np.abs(F).mean())
    with pytest.raises(mo.InputError, match="not one matrix a frequency.*linear part"):
        scheme.A.H @ scheme.f0


def test_an_inversion_with_psfs_matches_complete_data(line):
    survey, direct = line
    gappy, same = survey.masked(live_pattern(81, 0.4)), {"band": (0, 30)}
    complete, found = (
        mo.inversion(*line, **same),
        mo.inversion(gappy, direct, product=PSFProduct(), **same),
    )
    assert relative(found.g_minus, complete.g_minus) < 0.02
    assert relative(mo.standard(gappy, direct, 4, **same).g_minus, complete.g_minus) > 0.4


def test_an_inversion_records_its_product(tiny_gappy):
    first = mo.inversion(*tiny_gappy, product=PSFProduct(anchored=False))
    first.save("first.npz")
    again = mo.inversion(*tiny_gappy, **mo.load("first.npz").settings)
    assert relative(again.g_minus, first.g_minus) < 1e-4
    with pytest.raises(mo.InputError, match="function of the problem"):
        mo.inversion(*tiny_gappy, product=pylops.Identity(3))


def test_an_operator_for_r_has_its_scale_checked(tiny):
    R = Scheme(*tiny).A.linear
    assert mo.standard(*tiny, 1, reflection=R).g_minus.any()
    with pytest.warns(mo.MarchopsWarning, match="scaled too high"):
        mo.standard(*tiny, 1, reflection=3 * R)


def test_a_subclass_of_our_product_is_not_taken_for_it(tiny):
    class Halved(PlainProduct):
        def __call__(self, problem):
            return 0.5 * super().__call__(problem)

    Scheme(*tiny).run(1, checkpoint="saved")
    with pytest.raises(mo.InputError, match="made with another"):
        Scheme(*tiny, product=Halved()).run(1, checkpoint="saved")


def test_a_linear_part_may_be_on_flat_vectors(tiny):
    def flat(problem):
        R = problem.reflection().operator(25)
        return mo.schemes.Product(
            pylops.FunctionOperator(R.matvec, R.rmatvec, *R.shape, dtype="c8")
        )

    assert (
        relative(Scheme(*tiny, product=flat).run(2).g_minus, mo.standard(*tiny, 2).g_minus) < 1e-6
    )
