"""Every test here runs on each array library, and with ``-m gpu`` on CUDA."""

from functools import partial

import numpy as np
import pytest

from marchops.core.arrays import compat, dtype_of, namespace, to_host


def strict():
    xp = pytest.importorskip("array_api_strict")
    return partial(xp.asarray, device=xp.Device("device1"))  # NumPy cannot read that one.


def torch(device):
    library = pytest.importorskip("torch")
    if device == "cuda" and not library.cuda.is_available():
        pytest.skip("PyTorch sees no GPU.")
    return lambda x: library.tensor(np.ascontiguousarray(x), device=device)


def jax(platform):
    library = pytest.importorskip("jax")
    try:
        return partial(library.device_put, device=library.devices(platform)[0])
    except RuntimeError:
        pytest.skip("JAX sees no GPU.")


def cupy():
    library = pytest.importorskip("cupy")
    if not library.cuda.is_available():
        pytest.skip("CuPy sees no GPU.")
    return library.asarray


def pytest_runtest_setup(item):
    """A library that is missing then takes one line of the report, not one for each test."""
    if library := getattr(item, "callspec", None) and item.callspec.params.get("put"):
        library()


@pytest.fixture(
    params=[
        pytest.param(strict, id="strict"),
        pytest.param(partial(torch, "cpu"), id="torch"),
        pytest.param(partial(jax, "cpu"), id="jax"),
        pytest.param(partial(torch, "cuda"), id="torch-cuda", marks=pytest.mark.gpu),
        pytest.param(partial(jax, "gpu"), id="jax-cuda", marks=pytest.mark.gpu),
        pytest.param(cupy, id="cupy", marks=pytest.mark.gpu),
    ]
)
def put(request):
    """From a NumPy array to one on the device."""
    return request.param()


@pytest.fixture
def assert_same(put):
    """That a result is on the device, and has the type and the values of NumPy's."""
    sample = put(np.zeros(1, "float32"))

    def check(found, due, tolerance=1e-4):
        assert namespace(found) is namespace(sample)
        assert compat.device(found) == compat.device(sample)
        assert (tuple(found.shape), dtype_of(found)) == (due.shape, due.dtype)
        assert np.linalg.norm(to_host(found) - due) < tolerance * np.linalg.norm(due)

    return check
