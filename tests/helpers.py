"""Measures and random arrays that many tests use."""

import numpy as np


def relative(values, reference):
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def random(shape, dtype="complex64", seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def assert_adjoint(operator, rtol=1e-4):
    """PyLops's dot test, which is seeded through NumPy's global state."""
    from pylops.utils import dottest

    np.random.seed(0)  # noqa: NPY002
    assert dottest(operator, complexflag=3 if operator.dtype.kind == "c" else 0, rtol=rtol)
