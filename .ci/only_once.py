"""A pytest plugin that leaves out the tests that have passed in this virtual environment."""

import sys
from pathlib import Path

import pytest

PASSED = Path(sys.prefix) / "passed.txt"


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    if report.when == "call" and report.passed:
        with PASSED.open("a", encoding="utf-8") as file:
            file.write(report.nodeid + "\n")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    passed = set(PASSED.read_text("utf-8").split("\n")) if PASSED.exists() else set()
    items[:] = [item for item in items if item.nodeid not in passed]
