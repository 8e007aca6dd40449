"""Measures and random arrays that many tests use."""

import importlib.util
import os

import numpy as np
import pytest
from pylops.utils import dottest

import marchops as mo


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

    np.random.seed(0)  # noqa: NPY002
    assert dottest(operator, complexflag=3 if operator.dtype.kind == "c" else 0, rtol=rtol)


def correlation(a, b):
    return float(np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b))


def banded(traces, dt=0.008):
    """Traces under an 18 Hz Ricker wavelet that ends at 36 Hz."""
    f = np.fft.rfftfreq(2048, dt)
    gain = (f / 18) ** 2 * np.exp(-((f / 18) ** 2)) * np.clip((36 - f) / 8, 0, 1)
    return np.fft.irfft(np.fft.rfft(traces, 2048) * gain)[..., : traces.shape[-1]]


def script(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def extra(module):
    """An optional dependency. Without it a test is skipped, but not in CI."""
    if os.environ.get("CI"):
        return importlib.import_module(module)
    return pytest.importorskip(module)


def full_wavefield_scheme(*inputs, **options):
    parts = {"recurrence": mo.schemes.FullWavefieldRecurrence(), "product": mo.schemes.PSFProduct()}
    return mo.schemes.Scheme(*inputs, **parts | options)
