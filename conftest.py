"""Settings for the tests, and for the examples in docstrings and in the manual."""

import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot
from threadpoolctl import threadpool_limits

import marchops  # noqa: F401  Loads the BLAS libraries that are limited below.

if "PYTEST_XDIST_WORKER" in os.environ:  # The workers share the cores.
    threadpool_limits(1)
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    asked = os.environ.get("CI") or "slow" in item.config.getoption("markexpr")
    if item.get_closest_marker("slow") and not asked:
        pytest.skip("It is slow: give -m slow, or set CI.")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")
