"""Run the tutorial and the guides as a reader would, and compare what they print with the pages.

python docs/scripts/run_pages.py [PAGE ...]

As a script it writes the outputs and the pictures into the pages. The tests only compare.

A ``console`` block holds commands after ``$``, and what they print. A ``python`` block is run, and
what it prints stands in a ``text`` block right after it; but one whose first line is a comment
with a file's name is only saved under that name. A picture after a block is the figure that the
block drew, or else the file that the picture's title names. Other blocks are not run.
"""

import difflib
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from pictures import DOCS, save_picture

from marchops.cli import main

PAGES = [DOCS / "tutorial.md", *sorted((DOCS / "guides").glob("*.md"))]
BLOCK = re.compile(
    r"^```(?P<language>console|python)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?"
    r'(?P<picture>\n!\[[^\]]*\]\((?P<path>\S+?)(?: "(?P<source>[^"]+)")?\)\n)?',
    re.MULTILINE | re.DOTALL,
)
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
FORECAST = re.compile(r"^(\w[\w ]+): [\d.]+ (?:s|min|h|[kMG]B)\b.*$", re.MULTILINE)
TOLERANCE = 0.03  # Of a printed number, beside its last digit. Libraries round differently.


def rerun(page: Path, draw: bool = False) -> str:
    """The page's text with the outputs of today's code. It runs in the current folder."""
    names: dict[str, Any] = {}

    def renewed(block: re.Match[str]) -> str:
        if block["language"] == "console":
            commands = re.findall(r"^\$ (.*)$", block["code"], re.MULTILINE)
            text = "```console\n" + "".join(f"$ {each}\n{_command(each)}" for each in commands)
        else:
            printed = _python(block["code"], names)
            text = f"```python\n{block['code']}" + f"```\n\n```text\n{printed}" * bool(printed)
        if block["picture"]:
            drawn = Path(block["source"]) if block["source"] else plt.gcf()
            if not (drawn.is_file() if isinstance(drawn, Path) else drawn.axes):
                raise RuntimeError(f"Nothing was drawn for {block['path']}.")
            if draw:
                save_picture(drawn, page.parent / block["path"])
        plt.close("all")
        return f"{text}```\n{block['picture'] or ''}"

    with chdir(Path.cwd()):
        return BLOCK.sub(renewed, page.read_text("utf-8"))


def differences(written: str, found: str) -> list[str]:
    """The lines that differ by more than rounding. A forecast depends on the machine."""
    old, new = (FORECAST.sub(r"\1", text).splitlines() for text in (written, found))
    if len(old) != len(new):
        return [line for line in difflib.ndiff(old, new) if line[0] in "+-"]
    return [f"{a} -> {b}" for a, b in zip(old, new, strict=True) if not _alike(a, b)]


def _alike(old: str, new: str) -> bool:
    if NUMBER.sub("", old).split() != NUMBER.sub("", new).split():
        return False
    for stated, found in zip(NUMBER.findall(old), NUMBER.findall(new), strict=True):
        last_digit = 1.01 * 10.0 ** -len(stated.partition(".")[2]) if "." in stated else 0
        if abs(float(stated) - float(found)) > last_digit + TOLERANCE * abs(float(stated)):
            return False
    return True


def _command(line: str) -> str:
    program, *arguments = shlex.split(line)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program == "python":
        script = DOCS.parent / arguments[0] if arguments[0].startswith("docs/") else arguments[0]
        command = [sys.executable, script, *arguments[1:]]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        if program != "marchops" or main(arguments):
            raise RuntimeError(f"{line} failed: {printed.getvalue()}")
    return printed.getvalue()


def _python(code: str, names: dict[str, Any]) -> str:
    if script := re.match(r"# (\w+\.py)\n", code):
        Path(script[1]).write_text(code, "utf-8")
        return ""
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            page.write_text(rerun(page, draw=True), "utf-8")
        print(f"Renewed {page.name}")
