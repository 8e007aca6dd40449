"""The case that each constant exists for: a test that fails with it much smaller or larger.

python benchmarks/pinned.py [PART OF A MODULE'S OR CONSTANT'S NAME ...]

The tests run once, to learn which of them reach which constant, and then again for each constant.
That takes hours for the whole package, and needs a system that can fork. The environment's
FACTORS may list the factors to try, and its TESTS the files or folders of tests to run.
"""

import multiprocessing
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol
from common import row
from constants import changed, constants, ours

ROOT = Path(__file__).parents[1]
# A limit that lies far from the cases on both sides shows only when it is taken away altogether.
FACTORS = [float(each) for each in os.environ.get("FACTORS", "0.25 4 0.001 1000").split()]
BUDGET = 15  # Seconds of tests for one change of one constant.
CASES = 3  # Of one test, before the other tests have their turn.
# A test's seconds, and the files and names that it uses.
Reach = tuple[float, set[tuple[str, str]]]


def apart(function: Callable[[], Any], patience: float | None = None) -> Any:
    """Its result from a forked process, so that no cached fixture outlives a change."""
    context = multiprocessing.get_context("fork")
    results, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(function()))
    process.start()
    sender.close()
    try:
        return results.recv() if results.poll(patience) else "too slow"
    except EOFError:
        return "crashes"
    finally:
        process.kill()
        process.join()


def passes(test: pytest.Item, following: pytest.Item | None) -> bool:
    return not any(report.failed for report in runtestprotocol(test, False, following))


def reaches(tests: list[pytest.Item]) -> list[Reach]:
    called: set[CodeType] = set()

    def note(frame: Any, event: str, _: Any) -> None:
        called.add(frame.f_code)

    threading.settrace(note)
    found = []
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        called.clear()
        start = time.perf_counter()
        sys.settrace(note)
        sound = passes(test, following)
        sys.settrace(None)
        own = [code for code in called.copy() if sound and "/marchops/" in code.co_filename]
        names = {(c.co_filename, name) for c in own for name in c.co_names if name.isupper()}
        found.append((time.perf_counter() - start, names))
    return found


def first_failure(tests: list[pytest.Item]) -> str:
    deadline = time.perf_counter() + BUDGET
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        if not passes(test, following):
            return test.nodeid
        if time.perf_counter() > deadline:
            break
    return ""


class Search:
    """A pytest plugin that takes the place of its loop over the tests."""

    def __init__(self, parts: list[str]) -> None:
        self.parts = parts

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        found = apart(partial(reaches, session.items))
        self.reaches: dict[pytest.Item, Reach] = dict(zip(session.items, found, strict=True))
        row("Constant", "Factor", "Fails")
        for path, module in ours().items():
            for name in constants(module):
                if any(part in f"{path}.{name}" for part in self.parts):
                    row(f"{path}.{name}", *self.verdict(module, name))
        return True

    def reaching(self, module: ModuleType, name: str) -> list[pytest.Item]:
        """The tests of the module's own package come first, and quick ones before slow ones.

        Further cases of one test come last, so that they do not use up the budget.
        """
        value, package = getattr(module, name), module.__name__.split(".")[1]
        uses = {(m.__file__, name) for m in ours().values() if getattr(m, name, None) is value}
        tests = [test for test, (_, names) in self.reaches.items() if names & uses]
        tests.sort(key=lambda t: (f"/{package}/" not in t.nodeid, self.reaches[t][0]))
        seen: Counter[str] = Counter()
        turn = {}
        for test in tests:
            function = test.nodeid.partition("[")[0]
            turn[test] = seen[function] >= CASES
            seen[function] += 1
        return sorted(tests, key=turn.__getitem__)

    def verdict(self, module: ModuleType, name: str) -> tuple[str, str]:
        tests = self.reaching(module, name)
        if not tests:
            return "", "not read while a test runs"
        for factor in FACTORS:
            with changed(module, name, factor):
                failure = apart(lambda: first_failure(tests), patience=4 * BUDGET)
            culprit = next((test for test in tests if test.nodeid == failure), None)
            if culprit and not apart(partial(passes, culprit, None)):  # It fails anyway.
                del self.reaches[culprit]
                return self.verdict(module, name)
            if failure:
                return f"{factor:g}", failure
        return "", "nothing"


if __name__ == "__main__":
    os.environ["CI"] = "1"  # With the slow tests.
    chosen = ["-m", "not shared_line", "-k", "not dask and not cluster and not worker"]
    options = ["-q", "-s", "-p", "no:cacheprovider", *chosen]
    options += os.environ.get("TESTS", str(ROOT / "tests")).split()
    sys.exit(pytest.main(options, plugins=[Search(sys.argv[1:] or [""])]))
