"""Tables of numbers, as interpretation programs and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from marchops.core.errors import InputError
from marchops.core.files import PathLike
from marchops.core.text import printable
from marchops.io.headers import FOOT
from marchops.io.kill_words import plain
from marchops.io.text_files import read_text

METRES = {"m": 1.0, "ft": FOOT, "feet": FOOT, "km": 1000.0}
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE)
EMPTY = re.compile(r"|-+|nan|n/?a|null|none|undef\w*|#[\w/]+[!?]?", re.IGNORECASE)
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|[!%*]|//)")
GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*(?!(?P=mark))([.,]\d+)?"
)


@dataclass(frozen=True)
class NumberTable:
    """Its columns of numbers, with NaN for empty cells.

    Attributes
    ----------
    names : list of str
        Of those columns, and empty where the file has none.
    labels : list of set of str
        The entries of each of its other columns.
    remarks : str
        All text above the numbers.
    """

    values: np.ndarray
    names: list[str]
    labels: list[set[str]]
    remarks: str


def read_table(path: PathLike, largest: float | None = None) -> NumberTable:
    """Titles, comments, a line of names and columns of text may stand among the numbers."""
    lines = read_text(path, largest).splitlines()
    body = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    delimiter = _delimiter(body[len(body) // 2 :])
    rows = {number: _cells(line, delimiter) for number, line in enumerate(lines, 1)}
    patterns = {
        number: tuple(_is_number(cell) or bool(EMPTY.fullmatch(cell)) for cell in cells)
        for number, cells in rows.items()
        if any(map(_is_number, cells)) and not COMMENT.match(lines[number - 1])
    }
    if not patterns:
        raise InputError(f"{path} holds no numbers: give a position and a time on each line.")
    kinds = list(patterns.values())
    usual = max(set(kinds), key=lambda kind: (kinds.count(kind), sum(kind)))
    data = [number for number, kind in patterns.items() if kind == usual]
    for number in (number for number in patterns if number > data[0]):
        if patterns[number] != usual[: len(patterns[number])]:  # Short rows lack their pick.
            raise InputError(
                f"{path}, line {number}: {printable(lines[number - 1].strip()[:40])!r} is unlike "
                "the other rows. Correct it, or put # before it."
            )
    columns = list(zip(*(rows[number] for number in data), strict=True))
    numeric = [index for index, column in enumerate(columns) if any(map(_is_number, column))]
    names = _names(lines[: data[0] - 1], delimiter, len(usual))
    values = np.array([_numbers(columns[index], delimiter) for index in numeric]).T
    labels = [set(column) for index, column in enumerate(columns) if index not in numeric]
    return NumberTable(values, [names[i] for i in numeric], labels, "\n".join(lines[: data[0] - 1]))


def unit_in(name: str, units: dict[str, float]) -> float | None:
    """The last of these that a column's name holds."""
    return next((units[word] for word in reversed(plain(name).split()) if word in units), None)


def _delimiter(lines: list[str]) -> str | None:
    """None stands for blanks. Between those a comma may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    for mark in ";\t|":
        if bare and np.mean([mark in line for line in bare]) > 0.5:
            return mark
    decimal = [re.fullmatch(r"([^\s,]+(,\d+)?\s+)+[^\s,]+(,\d+)?", line) for line in bare]
    worded = [re.match(r"[^\W\d][^,]*\s[^,]*,", line) and line.count(",") > 1 for line in bare]
    has_commas = bare and np.mean(["," in line for line in bare]) > 0.5
    return "," if has_commas and (not all(decimal) or any(worded)) else None


def _cells(line: str, delimiter: str | None) -> list[str]:
    line = re.split(r"\s#\s", line)[0]
    if delimiter is None:  # A unit in brackets belongs to the name before it.
        joined = re.sub(r"\s+(?=[(\[])", "", line)
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', joined)]
    cells = next(csv.reader([line[:99_999]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")) or GROUPED.fullmatch(cell))


def _numbers(column: tuple[str, ...], delimiter: str | None) -> list[float]:
    """A column's decimal mark is the last mark of any number that has two, or that is not grouped.

    Where that leaves a doubt, as in 1,250, a comma groups the thousands only in a file of commas.
    """
    numbers = [cell for cell in column if _is_number(cell)]
    sure = [
        cell for cell in numbers if len(set(cell) & set(",. '")) > 1 or not GROUPED.fullmatch(cell)
    ]
    marks = {found[-1] for cell in sure if (found := re.findall("[.,]", cell))}
    has_points = any("." in cell for cell in numbers)
    mark = "," if marks == {","} or not (marks or has_points or delimiter == ",") else "."

    def value(cell: str) -> float:
        digits = re.sub("[ '.]" if mark == "," else "[ ',]", "", cell)
        return float(digits.replace(",", ".").lower().replace("d", "e"))

    return [value(cell) if _is_number(cell) else np.nan for cell in column]


def _names(above: list[str], delimiter: str | None, count: int) -> list[str]:
    """From the nearest line with a name for each column; or from lines such as '# 1: X'."""
    listed = dict(
        re.findall(
            r'^\W*(?:field |column )?(\d+)\W*[:=]\W*([^"\n]+)', "\n".join(above), re.M | re.I
        )
    )
    if listed.keys() == {str(number + 1) for number in range(count)}:
        return [listed[str(number + 1)] for number in range(count)]
    units = [""] * count
    for line in reversed(above):
        cells = _cells(COMMENT.sub("", line, count=1) if COMMENT.match(line) else line, delimiter)
        if len(cells) == count and any(cells) and not any(map(_is_number, cells)):
            if not all(
                re.fullmatch(r"\W*(m|ft|km|[mµμun]?s|msec|sec)?\W*", cell) for cell in cells
            ):
                return [f"{name} {unit}".strip() for name, unit in zip(cells, units, strict=True)]
            units = cells  # They stand on a line of their own, under the names.
    return [""] * count
