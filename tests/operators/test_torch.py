"""The operators inside pylops.TorchOperator."""

import numpy as np
import pylops
import pytest
from helpers import random, relative
from test_operators import BAND, DIMS, EDGE, OPERATORS, T

from marchops import operators as op
from marchops.solvers import Inverse

torch = pytest.importorskip("torch")
DOUBLE = "complex128"


def R(d):
    return op.MDC(0.1 * random((DIMS[0], 7, 7), d), 5)


def on_traces(d):
    F = op.Fourier((61, *DIMS[1:]), BAND, origin=30, dtype=d)
    reverse = op.TimeReversal(F.dims, dtype=d, domain="traces")
    return op.Window(T, EDGE, taper=0.03, dtype=d) @ reverse @ F.H @ R(d) @ F


MORE = {
    "equations": lambda d: op.MarchenkoEquations(R(d), OPERATORS["window"](d)),
    "extrapolation": lambda d: op.Extrapolation(
        DIMS, BAND.f, 9, 9, 2e3 + 50 * np.arange(7), dtype=d
    ),
    "inverse": lambda d: Inverse(R(d), damping=0.1),
    "fourier": lambda d: op.Fourier((61, *DIMS[1:]), BAND, origin=30, dtype=d),
    "on traces": on_traces,
}


def tensor(A, dtype, *batch):
    kind = np.finfo(dtype).dtype if A.takes == "traces" else dtype
    return torch.from_numpy(random((*batch, *A.dims), kind)).requires_grad_()


@pytest.mark.parametrize("name", OPERATORS | MORE)
def test_gradients_agree_with_finite_differences(name):
    torch.manual_seed(0)
    A = (OPERATORS | MORE)[name](DOUBLE)
    layer = pylops.TorchOperator(A, flatten=False)
    assert torch.autograd.gradcheck(layer.apply, tensor(A, DOUBLE), fast_mode=True)


@pytest.mark.parametrize("name", ["window", "reversal", "on traces"])
def test_batches_keep_single_precision(name):
    A = (OPERATORS | MORE)[name]("complex64")
    x = tensor(A, "complex64", 3)
    y = pylops.TorchOperator(A, batch=True, flatten=False).apply(x)
    (y.abs() ** 2 / 2).sum().backward()
    assert y.dtype == x.grad.dtype == x.dtype
    assert relative(x.grad[1].numpy(), A.H @ (A @ x[1].detach().numpy())) < 1e-5


def test_the_check_would_see_a_wrong_adjoint():
    A = R(DOUBLE)
    A.backward = A.forward
    layer = pylops.TorchOperator(A, flatten=False)
    assert not torch.autograd.gradcheck(
        layer.apply, tensor(A, DOUBLE), fast_mode=True, raise_exception=False
    )
