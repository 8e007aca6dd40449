"""``marchops info``."""

import json
import sys
import textwrap
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np
from cyclopts import Parameter

from marchops.checks.gain import TOO_STRONG
from marchops.cli.printing import say, shots_at
from marchops.cli.reading import (
    SurveyOptions,
    SurveyPath,
)
from marchops.core.text import duration, metres
from marchops.data import Edit, Edits
from marchops.io import summarise

WIDTH = 80
TEXT_LINES = 3


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class InfoOptions(SurveyOptions):
    json: bool = False
    """The same facts, for scripts."""


def info(file: SurveyPath, /, *, options: InfoOptions = InfoOptions()) -> None:
    """Show what marchops understands of a file."""
    with redirect_stdout(sys.stderr if options.json else sys.stdout):
        facts = summarise(file, options.scale, **options.survey_keywords())
    if options.json:
        print(json.dumps(facts, indent=2))
        return
    for label, text in _rows(facts):
        say(f"{label:11}{text}")


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "File", facts["file"] + (f" and {facts['files'] - 1} more" if facts["files"] > 1 else "")
    yield "Format", facts["format"]
    yield from _under(
        "Text", [line for line in facts.get("text", "").splitlines() if line[4:]][:TEXT_LINES]
    )
    if "traces" in facts:
        yield "Traces", f"{facts['traces']}, starting at {facts['t0']:g} s"
    if facts.get("auxiliary_traces"):
        yield "Auxiliary", f"{facts['auxiliary_traces']} of them, which are passed over"
    if "dt" in facts:
        yield "Sampling", f"{facts['samples']} samples of {duration(facts['dt'])}"
    if "content" in facts:
        yield "Content", facts["content"]
    if "map" in facts:
        yield "On the map", facts["map"]
    if facts["kind"] == "Survey":
        yield from _survey_rows(facts)
    if facts["kind"] == "Records":
        yield from _record_rows(facts)
    for warning in facts["warnings"]:
        yield "Warning", warning


def _survey_rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    count = facts["stations"]
    line = "{stations}, {spacing:g} m apart, from {first_station:.10g} to {last_station:.10g} m"
    if areal := len(facts["grid"]) > 1:
        line = "{grid[0]} × {grid[1]}, {spacings[0]:.4g} and {spacings[1]:.4g} m apart, at {span}"
    if count == 1:
        line = "1, so the medium is taken to be 1-D"
    deep = f", {metres(facts['depth'])} deep" if facts["depth"] else ""
    yield "Stations", line.format(**facts) + deep
    if facts["largest_offset"]:
        yield "Offsets", f"up to {facts['largest_offset']:g} m"
    if facts["compressed_bytes"]:
        yield "Compressed", f"to {facts['compressed_bytes'] / 1e6:.4g} MB"
    if facts["killed"]:
        x = np.linspace(facts["first_station"], facts["last_station"], count)
        yield "Killed", shots_at(facts["killed"], None if areal else x)
    for side in ("sources", "receivers"):
        dead = set(facts[f"dead_{side}"])
        yield side.capitalize(), f"{count - len(dead)} live (|), {len(dead)} dead (.)"
        if dead or (side == "sources" and not areal and count > 1):
            barcode = "".join("." if number + 1 in dead else "|" for number in range(count))
            yield from _under("", textwrap.wrap(barcode, facts["grid"][1] if areal else WIDTH))
    if facts["other_dead_traces"]:
        yield "Also dead", f"{facts['other_dead_traces']} single traces"
    for side in ("source", "receiver"):
        if shift := facts[f"largest_{side}_shift"]:
            yield "Off grid", f"{side}s, by up to {shift:.3g} m"
    yield "Band", "usable from {:.1f} to {:.1f} Hz".format(*facts["band"])
    gaps = (
        "largest gap {largest_gap:g} m; the live stations suffice up to "
        "{sufficient_frequency:.0f} Hz, and across that gap up to {gap_frequency:.0f} Hz"
    )
    if count > 1:
        yield "Gaps", gaps.format(**facts)
    local = facts["scale"] != "too strong" and facts["gain"] > TOO_STRONG
    scale = facts["scale"] + ", but too strong in places" * local
    yield "Scale", f"{scale}: largest singular value {facts['gain']:.3g}, of at most 1"
    if facts["compensation"]:
        low, high = (f"{end(facts['compensation']['quality']):.0f}" for end in (np.min, np.max))
        yield "Losses", f"compensated, with a Q of {' to '.join(dict.fromkeys([low, high]))}"
    if facts["edits"] is not None:
        yield from _under("Edits", repr(Edits(Edit(**row) for row in facts["edits"])).splitlines())


def _record_rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    def span(name: str) -> str:
        return " to ".join(dict.fromkeys(f"{each:.7g}" for each in np.round(facts[name], 2))) + " m"

    yield "Content", f"marine recordings ({facts['layout']}), for marchops prepare"
    shots = "{shots} live, {shot_spacing:.4g} m apart".format(**facts)
    yield "Shots", f"{shots}, from {span('source_x')}, {span('source_depth')} deep"
    yield "Receivers", f"up to {facts['channels']} a shot, {span('receiver_depth')} deep"
    yield "Offsets", f"{span('offset')}, with {facts['feather']:.1f}° of feather"
    yield "Dead", f"{facts['dead_traces']} traces"
    yield "Band", "usable from {:.1f} to {:.1f} Hz".format(*facts["band"])


def _under(label: str, lines: list[str]) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(lines):
        yield "" if number else label, line
