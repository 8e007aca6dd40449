"""Every kernel, ours or a user's, does what its dense matrices do."""

import numpy as np
import pytest
from helpers import assert_adjoint, random, relative
from hypothesis import given
from hypothesis import strategies as st
from own_parts import LowRank

import marchops as mo
from marchops.kernels import threads
from marchops.kernels.dense import Dense
from marchops.kernels.selection import Selection
from marchops.operators import MDC, Kernel
from marchops.solvers import Inverse

U, V = random((6, 5, 2)), random((6, 2, 4), seed=1)


@pytest.mark.parametrize("correlate", [False, True])
@pytest.mark.parametrize("kernel", [LowRank(U, V), Dense(U @ V)], ids=["own", "dense"])
def test_an_mdc_takes_any_kernel(kernel, correlate, monkeypatch):
    monkeypatch.setattr(threads, "BLOCK_BYTES", 300)  # Several runs of frequencies.
    R, dense = (MDC(each, 3, correlate=correlate) for each in (kernel, U @ V))
    x, y = random(R.dims, seed=2), random(R.dimsd, seed=3)
    assert relative(R @ x, dense @ x) < 1e-6 and relative(R.H @ y, dense.H @ y) < 1e-6
    assert (R @ x.astype(complex)).dtype == np.complex64
    assert relative(Inverse(R, damping=0.1) @ y, Inverse(dense, damping=0.1) @ y) < 1e-4
    assert relative(kernel.block([4, 0, 1]), (U @ V)[[4, 0, 1]]) < 1e-6


@given(st.booleans(), st.integers(0, 99))
def test_a_selection_is_that_of_the_matrices(transposed, seed):
    rng, whole = np.random.default_rng(seed), (U @ V).mT if transposed else U @ V
    columns, rows = rng.permutation(whole.shape[2])[:3], rng.permutation(whole.shape[1]) > 0
    gains = random(6, seed=seed)
    part = Selection(LowRank(U, V), gains, columns, rows, transposed)
    expected = whole[..., columns] * rows[:, None] * gains[:, None, None]
    assert relative(part.block(), expected) < 1e-6
    assert part.nbytes == U.nbytes + V.nbytes + gains.nbytes
    assert_adjoint(MDC(part, 2), rtol=1e-3)


def test_mistakes_in_a_kernel_are_named(monkeypatch):
    class Whole(Kernel):
        def multiply(self, x, transpose):
            return U @ V @ x[:1]

    with pytest.raises(mo.InputError, match="frequency as their first axis"):
        Whole((6, 5, 4), U[0])
    monkeypatch.setattr(threads, "BLOCK_BYTES", 300)
    with pytest.raises(mo.InputError, match="Whole.multiply gave shape.*self.arrays"):
        MDC(Whole((6, 5, 4), U), 3) @ random((6, 4, 3))
