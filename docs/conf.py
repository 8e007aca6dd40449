"""Sphinx settings. The pages are plain Markdown, so that they also read well in a repository.

What only the built manual has is added here: the API reference, copies of the notebooks, the
navigation, and links from names in code font to their entries.
"""

import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

import marchops

project = "marchops"
author = "The marchops developers"
release = marchops.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", "myst_nb"]
html_theme = "furo"
html_title = "marchops"
html_show_copyright = False
html_static_path, html_css_files = ["_static"], ["manual.css"]
exclude_patterns = ["_build"]
nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

GENERATED = Path(__file__).with_name("generated")
PACKAGES = (
    "schemes",
    "operators",
    "solvers",
    "modelling",
    "preparation",
    "imaging",
    "io",
    "plotting",
)
MODULES = ["marchops", *(f"marchops.{name}" for name in PACKAGES)]

targets: dict[str, str] = {}
"""From a name as the pages write it to that of its entry."""


def write_reference() -> None:
    entries: dict[Any, str] = {}
    for module in map(importlib.import_module, MODULES):
        lines = [module.__name__, "=" * len(module.__name__), "", module.__doc__, ""]
        for name in module.__all__:
            item, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(item):
                continue
            if item not in entries:
                entries[item] = full
                lines += _entry(item, full)
            targets[full.replace("marchops", "mo", 1)] = entries[item]
            if inspect.isclass(item):
                targets.setdefault(name, entries[item])
        (GENERATED / f"{module.__name__}.rst").write_text("\n".join(lines), encoding="utf-8")


def _entry(item: Any, name: str) -> list[str]:
    if not inspect.isclass(item):
        return [f".. autofunction:: {name}", ""]
    base = marchops.operators.Operator
    inherits = issubclass(item, base) and item is not base
    hidden = ["   :exclude-members: forward, backward, coupled_axes"] * inherits
    return [f".. autoclass:: {name}", "   :members:", *hidden, ""]


def complete_page(app: Any, page: str, source: list[str]) -> None:
    """The lists of the contents page and of the gallery become the navigation."""
    text = re.sub(r"\]\(((?:\.\./)*)\.\./notebooks/", r"](\1generated/notebooks/", source[0])
    if page == "index":
        for section in text.split("\n## ")[1:]:
            text += _tree(
                section.partition("\n")[0], re.findall(r"- \[.*?\]\((.*?)\.md\)", section)
            )
        text += _tree("Reference: the API", [f"generated/{name}" for name in MODULES])
    if page == "gallery":
        text += _tree("", list(dict.fromkeys(re.findall(r"([\w/]+)\.ipynb", text))))
    source[0] = text


def _tree(caption: str, pages: list[str]) -> str:
    options = [":hidden:", *[f":caption: {caption!r}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def link_names(app: Any, tree: Any) -> None:
    from docutils import nodes
    from sphinx.addnodes import pending_xref

    for literal in list(tree.findall(nodes.literal)):
        linked = isinstance(literal.parent, pending_xref | nodes.reference | nodes.title)
        if not linked and (target := targets.get(literal.astext())):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
            literal.replace_self(link)
            link += literal


def setup(app: Any) -> None:
    shutil.rmtree(GENERATED, ignore_errors=True)
    shutil.copytree(Path(__file__).parents[1] / "notebooks", GENERATED / "notebooks")
    write_reference()
    app.connect("source-read", complete_page)
    app.connect("doctree-read", link_names)
