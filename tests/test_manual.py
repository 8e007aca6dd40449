"""The manual does what it says, and reads well without being built."""

import ast
import inspect
import re
from pathlib import Path

import pytest
import run_pages
from helpers import extra

import marchops as mo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md"] + [
    page
    for page in sorted((ROOT / "docs").rglob("*.md"))
    if not {"_build", "generated"} & set(page.parts)
]


@pytest.mark.slow
@pytest.mark.parametrize("page", run_pages.PAGES, ids=lambda page: page.stem)
def test_a_guide_prints_what_its_page_shows(page):
    if "distributed" in page.read_text("utf-8"):
        extra("distributed")
    assert run_pages.differences(page.read_text("utf-8"), run_pages.rerun(page)) == []


def test_a_wrong_figure_in_a_guide_is_noticed():
    assert not run_pages.differences("0.10 at 620 m", "0.11 at 620 m")
    for found in ("-0.10 at 620 m", "0.20 at 620 m", "0.10 at 700 m", "0.10 at 620 m\nA warning"):
        assert run_pages.differences("0.10 at 620 m", found)


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_reads_in_a_repository_s_web_view(page):
    text = page.read_text("utf-8")
    assert not re.search(r"\{\w+\}`|```\{", text), "Sphinx's roles and directives show raw."
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for name, anchor in re.findall(r'\]\((?!http)([^\s#)]*)(?:#([^\s)]+))?(?: "[^"]*")?\)', prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_troubleshooting_quotes_real_messages():
    sources = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "marchops").rglob("*.py"))
    nodes = (node for source in sources for node in ast.walk(source))
    said = " ".join(str(node.value) for node in nodes if isinstance(node, ast.Constant)).lower()
    first_cells = re.findall(
        r"^\| (.*?) \|", (ROOT / "docs/troubleshooting.md").read_text("utf-8"), re.M
    )
    quoted = re.findall(r'"(.*?)"', " ".join(first_cells))
    assert len(quoted) > 50 and [each for each in quoted if each.lower() not in said] == []


def test_every_benchmark_is_quoted_or_serves_one_that_is():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    code = " ".join(path.read_text("utf-8") for path in (ROOT / "benchmarks").glob("*.py"))
    for path in (ROOT / "benchmarks").glob("*.py"):
        imported = re.search(rf"^(import|from) {path.stem}\b", code, re.MULTILINE)
        assert imported or f"benchmarks/{path.name}" in manual, path.name


def test_every_exported_name_is_shown():
    files = [*PAGES, *ROOT.glob("notebooks/*.ipynb")]
    words = set(re.findall(r"\w+", " ".join(file.read_text("utf-8") for file in files)))
    modules = [mo, *(each for each in vars(mo).values() if inspect.ismodule(each))]
    public = [each for each in modules if each is mo or each.__name__.split(".")[-1] in mo.__all__]
    assert not {name for module in public for name in module.__all__} - words
