"""The formats in which interpretation programs export a horizon."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from marchops.core.errors import InputError
from marchops.io.text.lines import quoted

IESX_FIELDS = slice(0, 16), slice(16, 32), slice(38, 47)  # Of x, y and z. They may run together.
IESX_NAME = slice(8, 25)
CHARISMA = re.compile(r"\s*INLINE\s*[:-]\s*(\S+?)\s*XLINE\s*[:-](.*)", re.IGNORECASE)
PETREL_TYPE = re.compile(r"^(float|double|int|string|bool|date)\b\W*", re.IGNORECASE)
NUMBERED_NAME = re.compile(r"#\W*(?:column )?(\d{1,3}) ?[:=] *\"?([^\"]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Export:
    """What a format defines.

    Attributes
    ----------
    names : list of str
        Of the columns, with their units where the file states them.
    start : int
        The number of lines above the rows.
    titles : str
        The pattern of those that say more of the rows.
    split : callable, optional
        From a line to its cells, which are none if it is no row. By default a delimiter parts them.
    """

    name: str
    names: list[str]
    start: int = 0
    titles: str = "#"
    split: Callable[[str], list[str]] | None = None


def recognised(head: list[str]) -> Export | None:
    """By the first lines of a file."""
    formats = _iesx, _charisma, _petrel, _earthvision, _opendtect
    return next(filter(None, (each(head) for each in formats)), None)


def _iesx(head: list[str]) -> Export | None:
    """Its first line ends in the name of its definition, and in the units of x and y and of z."""
    first = next((line for line in head if line.strip()), "")
    if not re.match(r"PROFILE .*\bTYPE +\d", first):
        return None
    across, down, *_ = [*first.partition(".ifdf")[2].split(), "", ""]

    def split(line: str) -> list[str]:
        if line.startswith("PROFILE") and line[IESX_NAME] != first[IESX_NAME]:
            names = " and ".join(quoted(each[IESX_NAME]) for each in (first, line))
            raise InputError(f"it holds the horizons {names}: export one in each file.")
        if line.startswith(("PROFILE", "SNAPPING", "EOD")):
            return []
        return [line[field] for field in IESX_FIELDS]

    return Export("IESX", [f"x ({across})", f"y ({across})", f"z ({down})"], split=split)


def _charisma(head: list[str]) -> Export | None:
    start = next((number for number, line in enumerate(head) if CHARISMA.match(line)), None)
    if start is None or len(_charisma_cells(head[start])) != 5:
        return None
    return Export("Charisma", ["inline", "crossline", "x", "y", "z"], start, "", _charisma_cells)


def _charisma_cells(line: str) -> list[str]:
    found = CHARISMA.match(line)
    return [found[1], *found[2].split()] if found else line.split()


def _petrel(head: list[str]) -> Export | None:
    """Points with attributes, which have a line for the name of each column."""
    lines = [line.strip() for line in head]
    if "BEGIN HEADER" not in lines or "END HEADER" not in lines:
        return None
    first, end = lines.index("BEGIN HEADER") + 1, lines.index("END HEADER")
    names = [PETREL_TYPE.sub("", line) for line in lines[first:end] if line[:1] not in ("#", "")]
    return Export("Petrel", names, end + 1)


def _earthvision(head: list[str]) -> Export | None:
    """Its entry Units is that of x and y."""
    comments = "\n".join(_comments(head))
    if not (fields := re.findall(r"^# *Field: *(?:\d+ +)?(\S+)(.*)", comments, re.MULTILINE)):
        return None
    across = "".join(re.findall(r"^# *Units:(?! *(?:unknown|unspec))(.*)", comments, re.M)[:1])
    names = []
    for name, rest in fields:
        unit = re.sub(r"integer|non-numeric|unknown|unspecified|\d", "", rest).strip()
        names.append(f"{name} ({unit or (across.strip() if name.lower() in ('x', 'y') else '')})")
    return Export("EarthVision", names, len(_comments(head)), "# *(Z_units|Null_value)")


def _opendtect(head: list[str]) -> Export | None:
    """Its header of several lines. That of one line is like any table's."""
    found = [each for line in _comments(head) if (each := NUMBERED_NAME.match(line))]
    if len(found) < 2 or [int(each[1]) for each in found] != list(range(1, len(found) + 1)):
        return None
    names = [each[2].strip() for each in found]
    return Export("OpendTect", names, len(_comments(head)), r"#(?!\W*\d)")


def _comments(head: list[str]) -> list[str]:
    """Those with which the file starts."""
    others = (number for number, line in enumerate(head) if line.strip()[:1] not in ("#", ""))
    return head[: next(others, len(head))]
