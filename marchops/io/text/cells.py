"""Lines as cells, and cells as numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from marchops.core.errors import InputError

DELIMITERS = ";\t|, "  # In order of preference. The last stands for any run of blanks and tabs.
COMMENT = re.compile(r"\s*(#(?![A-Z]+(/0)?[!?]|N/A)|[!%]|\*(?! ?\d)|//)")  # Not a failed formula.
EMPTY = re.compile(r"|-+|nan|n/?a|null|none|undef\w*|#[\w/]+[!?]?", re.IGNORECASE)
NUMBER = re.compile(r"[-+]?(\d+(\.\d*|,\d+)?|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)
GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*(?!(?P=mark))([.,]\d+)?"
)


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One list of cells for each line, without a comment at its end."""
    if delimiter == " ":
        bare = (line.replace("\t", " ").partition(" #")[0].strip() for line in lines)
    else:
        bare = (line.partition(" # ")[0] for line in lines)
    # A quote that is never closed would swallow the following lines.
    closed = (line.replace('"', "") if line.count('"') % 2 else line for line in bare)
    try:
        yield from csv.reader(closed, delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"it is no table ({error}): check the path.") from error


def delimiter_of(lines: Sequence[str]) -> str:
    """Among those in most of the lines, the one that leaves even rows and whole numbers."""

    def flaws(delimiter: str) -> int:
        rows = list(split(lines, delimiter))
        cells = (cell.strip() for row in rows for cell in row)
        broken = sum(has_digit(cell) and not is_number(cell) for cell in cells)
        return 2 * broken + len(rows) - max(Counter(map(len, rows)).values())

    common = [each for each in DELIMITERS[:-1] if 2 * sum(each in x for x in lines) >= len(lines)]
    if not (lines and common):
        return " "
    has_blanks = any(len(line.split()) > 1 for line in lines)
    return min(common + [" "] * has_blanks, key=flaws)


def has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def filled(row: Sequence[str]) -> int:
    """Its length, without the empty cells at its end."""
    return max((index for index, cell in enumerate(row, 1) if cell.strip()), default=0)


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """That of most of the numbers which show theirs. In 1,250 or 1.250 it could group thousands."""
    marks = Counter(
        found[-1]
        for cell in cells
        if is_number(cell) and (found := re.findall("[.,]", cell))
        if len(set(cell) & set(",. '")) > 1 or not GROUPED.fullmatch(cell)
    )
    return max(marks, key=marks.__getitem__, default=None)


def number(cell: str, mark: str) -> float:
    """NaN if it is none under this decimal mark."""
    grouped = GROUPED.fullmatch(cell)
    digits = cell.replace(grouped["mark"], "") if grouped and grouped["mark"] != mark else cell
    if not NUMBER.fullmatch(digits) or ("." if mark == "," else ",") in digits:
        return np.nan
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def numbers(cells: Sequence[str], mark: str) -> np.ndarray:
    """:func:`number` of each, which is slow, and needed only for a column with odd cells."""
    swapped = cells
    if mark == ",":
        swapped = "\n".join(cells).replace(".", "?").replace(",", ".").split("\n")
    try:
        values = np.array(swapped, float)
    except ValueError:
        known = {cell: number(cell.strip(), mark) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells])
    return np.where(np.isinf(values), np.nan, values)
