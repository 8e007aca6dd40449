"""The benchmarks take too long to run here, but what they import must exist."""

import ast
import pkgutil
import symtable
from pathlib import Path

import pytest

SCRIPTS = {path.stem: path for path in (Path(__file__).parents[1] / "benchmarks").glob("*.py")}


def defined_in(script):
    table = symtable.symtable(SCRIPTS[script].read_text("utf-8"), script, "exec")
    return {each.get_name() for each in table.get_symbols() if each.is_local()}


@pytest.mark.parametrize("script", sorted(SCRIPTS))
def test_a_benchmark_finds_what_it_imports(script):
    for node in ast.walk(ast.parse(SCRIPTS[script].read_text("utf-8"))):
        if not isinstance(node, ast.ImportFrom):
            continue
        for name in (alias.name for alias in node.names):
            if node.module in SCRIPTS:
                assert name in defined_in(node.module), f"{node.module} has no {name}"
            elif node.module.startswith("marchops"):
                pkgutil.resolve_name(f"{node.module}.{name}")
