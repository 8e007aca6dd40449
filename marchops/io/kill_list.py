"""Lists of dead shots. One is either understood beyond doubt, or refused with its line."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from marchops.core.errors import InputError
from marchops.core.files import PathLike
from marchops.core.text import printable
from marchops.geometry.grid import MOST_STATIONS
from marchops.io import kill_words as words
from marchops.io.kill_words import Column
from marchops.io.text_files import read_text

DELIMITERS = ";\t,|"
WHOLE = r"\+?([0-9]{1,9}(?:\.[0-9]{0,30})?(?:[eE]\+?[0-9]{1,2})?)"
NUMBER_OR_RANGE = re.compile(f"{WHOLE}(?:-{WHOLE})?")
LABELLED_LIST = re.compile(r"[:=,;\t][\s\"']*\d{1,5}(-\d+)?[\s,;\"']*$|\d\s+\d+[\s,;\"']*$")
LONGEST_LABEL = 4  # Words. A longer title is prose, which does not say what the numbers are.
AS_TABLE = "Save it as CSV with one column named station, or put one number on each line"


@dataclass(frozen=True)
class _Line:
    path: PathLike
    number: int
    text: str

    @property
    def content(self) -> str:
        """Without its comment."""
        return self.text if words.FAILED_FORMULA.search(self.text) else self.text.split("#")[0]

    @property
    def blank(self) -> bool:
        return bool(re.fullmatch(r"|sep=.?|[-=_]{3,}", self.content.strip(f" \"'{DELIMITERS}")))

    def refuse(self, text: str, cause: str) -> NoReturn:
        shown = printable(text.strip()[:40])
        raise InputError(f"{self.path}, line {self.number}: {shown!r} {cause}.")


def read_kill_list(path: PathLike, stations: int = MOST_STATIONS) -> list[int]:
    """The station numbers, counted from 1, in a text or CSV file.

    Numbers and ranges such as 10-14 are separated by commas, semicolons, spaces or line ends.
    Titles, a header line, empty rows and ``#`` comments are passed over. In a table, the column
    named for the station, shot or source is read. Whatever could mean other shots is refused.

    Parameters
    ----------
    path : path
    stations : int
        Higher numbers are refused.

    Returns
    -------
    list of int
    """
    texts = read_text(path).splitlines()
    lines = [_Line(path, number, text) for number, text in enumerate(texts, 1)]
    header, rows = _header_and_rows(
        [line for line in lines if words.plain(line.text) or not line.blank]
    )
    entries = _listed(rows) if header is None else _tabled(header, rows)
    numbers = {n for line, text in entries for each in _ranges(line, text, stations) for n in each}
    if not numbers:
        raise InputError(f"{path} names no station: list the dead ones by number, from 1.")
    return sorted(numbers)


def numbering(x: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
    """What stations are numbered by: their position, or on an area their order in the data."""
    return x if y is None else np.arange(len(x))


def station_numbers(x: np.ndarray) -> np.ndarray:
    """From 1, in order of rising position."""
    return np.argsort(np.argsort(x)) + 1


def spared_sources(kill: PathLike | Iterable[int] | None, x: np.ndarray) -> np.ndarray:
    """The mask of the stations at ``x`` that a file, or a list of numbers, does not name."""
    if isinstance(kill, str | os.PathLike):
        kill = read_kill_list(kill, len(x))
    killed, numbers = np.array([] if kill is None else list(kill)), station_numbers(x)
    if killed.dtype.kind not in "iuf" or killed.ndim > 1 or not np.isin(killed, numbers).all():
        raise InputError(f"kill must list station numbers from 1 to {len(x)}.")
    return ~np.isin(numbers, killed)


def _header_and_rows(lines: list[_Line]) -> tuple[_Line | None, list[_Line]]:
    """The line that names a table's columns, if there is one, and the lines with the numbers."""
    above: _Line | None = None
    for index, line in enumerate(lines):
        if line.blank:  # A comment counts only where nothing else is above the numbers.
            above = line if "#" in line.text and (above is None or above.blank) else above
        elif not _is_worded(line.content) or (above and _heads_rows(above, line)):
            rows = [each for each in lines[index:] if not each.blank]
            if above and _names_columns(above, line):
                return above, rows
            if above:
                _require_harmless(above, line)
            return None, rows
        else:
            bare = words.plain(line.content)
            if LABELLED_LIST.search(line.content.rstrip(f" {DELIMITERS}")) or (
                re.search(r"\d", bare)
                and (words.NUMBERED.search(bare) or not re.search(r"[^\W\d]{3}", bare))
            ):
                cure = "Put the numbers on a line of their own, or # before a title"
                line.refuse(line.content, f"could be a title or a list. {cure}")
            above = line
    return None, []


def _is_worded(text: str) -> bool:
    odd = words.DATE.fullmatch(text.strip()) or words.FAILED_FORMULA.search(text)
    return bool(re.match(r"\W*[^\W\d]", text)) and not odd


def _heads_rows(above: _Line, line: _Line) -> bool:
    """Under a column of stations, a line is a row, however it begins; unless it names one too."""
    heads = [
        Column.STATION in map(words.column, _names(each, line)) and not each.blank
        for each in (above, line)
    ]
    titles = words.MANY.search(words.plain(above.text)) and len(line.content.split()) > 1
    return heads == [True, False] and not titles


def _names_columns(above: _Line, row: _Line) -> bool:
    names, label = _names(above, row), words.plain(above.text)
    if len(names) < 2 or not any(names[1:]):
        return False
    width, kinds = len(_tokens(row.content)), set(map(words.column, names))
    if _delimiter(above.text, row.text):
        return not above.blank or (Column.STATION in kinds or width == len(names))
    if words.MANY.search(label):
        return False
    return width == len(names) or (width > len(names) and Column.UNKNOWN not in kinds)


def _require_harmless(title: _Line, row: _Line) -> None:
    label = words.plain(title.text)
    # Of prose only a stated unit counts, unless the numbers could be two columns.
    if len(label.split()) > LONGEST_LABEL and len(_tokens(row.content)) != 2:
        label = " ".join(re.findall(r"\bin (?:m|met\w+|feet|ft|km)\b|\bfrom 0|\w+ based", label))
    if what := words.misleads(label):
        title.refuse(
            title.text,
            f"suggests {what}, where the station numbers of dead shots belong, counted from 1. If "
            "they are that, put a line with the word station above them",
        )


def _listed(rows: list[_Line]) -> list[tuple[_Line, str]]:
    """Lines of numbers. Several on each could be a table that lacks its header."""
    several = [row for row in rows if len(_tokens(row.content)) > 1]
    if len(rows) > 1 and several:
        firsts = [(row, _value(token)) for row in rows for token in _tokens(row.content)]
        falling = [row for (_, a), (row, b) in pairwise(firsts) if b < a]
        pairs = all(len(_tokens(row.content)) == 2 for row in rows)
        continued = all(row.content.rstrip()[-1] in ",;" for row in rows[:-1])
        if (falling and len(several) > 1) or (pairs and not continued):
            line = (falling or rows)[0]
            line.refuse(line.content, f"could be a row of a table with no header. {AS_TABLE}")
    return [(row, row.content) for row in rows]


def _tabled(header: _Line, rows: list[_Line]) -> Iterator[tuple[_Line, str]]:
    names = _names(header, rows[0])
    # Only the first column, a spreadsheet's row numbers, may go without a name.
    kinds = [
        words.column(name) if name or not i else Column.UNKNOWN for i, name in enumerate(names)
    ]
    found = [i for i, kind in enumerate(kinds) if kind is Column.STATION]
    found = found or [i for i, kind in enumerate(kinds) if kind is Column.FLAG]
    exact = [i for i in found if words.plain(names[i]) == "station"]
    if len(exact or found) != 1:
        header.refuse(header.text, f"does not say which column holds the stations. {AS_TABLE}")
    own, delimiter = (exact or found)[0], _delimiter(header.text, rows[0].text)
    table = [_cells(row, delimiter, len(names)) for row in rows]
    for index, (row, cells) in enumerate(zip(rows, table, strict=True)):
        for i in set(range(len(names))) - {own}:
            _require_no_say(row, names[i], kinds[i], cells[i], table[0][i])
        earlier = [_value(each[own]) for each in table[:index]] if row is rows[-1] else []
        value, others = _value(cells[own]), [i for i in range(len(names)) if i != own]
        # Whatever it is called, a total ends the table out of order, and stands out in it.
        if len(earlier) > 1 and value == len(earlier) < earlier[-1] and earlier == sorted(earlier):
            labels = {words.plain(each[i]) for each in table[:-1] for i in others}
            if not {words.plain(cells[i]) for i in others} <= labels:
                row.refuse(row.text, "could count the rows above it. Remove it, or sort the rows")
        if not cells[own]:
            row.refuse(row.text, "has no station. Fill it in, or put # before the row")
        yield row, cells[own].split("#")[0] or cells[own]


def _require_no_say(row: _Line, name: str, kind: Column, cell: str, first: str) -> None:
    """Refuse a cell, beside the station, that could change what the row means."""
    text, where = words.plain(cell), f"in column {printable(name[:40])!r}"
    if words.TOTAL.fullmatch(text):
        row.refuse(cell, "marks a total, which is no station. Remove that row")
    doubtful = {
        Column.FLAG: not words.SET.fullmatch(cell),
        Column.STATUS: not words.SAYS_DEAD.fullmatch(text),
        Column.REMARK: bool(words.SAYS_LIVE.fullmatch(text)),
    }
    if doubtful.get(kind):
        row.refuse(cell, f"{where} does not say that the shot is dead. List only the dead ones")
    if kind is Column.LINE and cell != first:
        row.refuse(cell, f"{where} is another line than the first row's. List one line")
    unnamed_text = not name and not NUMBER_OR_RANGE.fullmatch(cell)
    numbered_remark = kind is Column.REMARK and NUMBER_OR_RANGE.fullmatch(cell)
    if cell and (kind is Column.UNKNOWN or numbered_remark or unnamed_text):
        row.refuse(
            cell,
            f"{where} could change which shots are meant. Write ranges as 10-14 in the column of "
            "stations, keep words under remark, and remove other columns",
        )


def _delimiter(header: str, row: str) -> str | None:
    best = max(DELIMITERS, key=lambda each: min(header.count(each), row.count(each)))
    return best if best in header and best in row else None


def _names(header: _Line, row: _Line) -> list[str]:
    text = header.text.strip().lstrip("#") if header.blank else re.split(r"\s#\s\w", header.text)[0]
    delimiter = _delimiter(text, row.text) or max(DELIMITERS, key=text.count)
    if delimiter in text:
        return [name.strip() for name in next(csv.reader([text[:9999]], delimiter=delimiter))]
    whole = words.column(text) is Column.STATION and len(_tokens(row.content)) == 1
    return [text] if whole else re.sub(r"\s+(?=[(\[])", "", text).split()


def _cells(row: _Line, delimiter: str | None, count: int) -> list[str]:
    """As many as there are columns."""
    text = row.text[:99_999]
    delimiter = delimiter or next((each for each in DELIMITERS if each in text.strip()), None)
    if delimiter is None:
        cells = re.sub(r"(?<=\d) *- *(?=\d)", "-", row.content).split(None, count - 1)
    else:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    if any(cell.strip() for cell in cells[count:]) or text.count('"') % 2:
        row.refuse(text, f"does not fit the header's {count} columns. Keep each row on one line")
    return [cell.strip() for cell in [*cells, *[""] * count][:count]]


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\s,;|\"']+", re.sub(r"(?<=\d) *(-|\.\.) *(?=\d)", "-", text))


def _value(text: str) -> float:
    match = NUMBER_OR_RANGE.match(text)
    return float(match[1]) if match else np.nan


def _ranges(line: _Line, text: str, stations: int) -> Iterator[range]:
    thousands = re.fullmatch(r"\W*([1-9][0-9]?)([, .'])([0-9]{3})\W*", text)
    if thousands and int(thousands[1] + thousands[3]) <= stations:
        line.refuse(
            text,
            ("is no station number beyond doubt" if thousands[2] == "." else "could be one number")
            + " or two" * (thousands[2] != ".")
            + ". Write it without a thousands separator or decimals, one number a line",
        )
    for token in _tokens(text):
        if not (match := NUMBER_OR_RANGE.fullmatch(token)):
            dated = " A spreadsheet may have made a date of a range." * bool(
                words.DATE.fullmatch(token)
            )
            line.refuse(
                token,
                f"is no station number or range.{dated} Write whole numbers or ranges such as "
                "10-14, and put # before remarks",
            )
        first, last = float(match[1]), float(match[2] or match[1])
        if not (1 <= first <= last <= stations and first.is_integer() and last.is_integer()):
            line.refuse(
                token,
                f"is not within stations 1 to {stations}, in rising order. Count the stations "
                "from 1, and write no decimals",
            )
        yield range(int(first), int(last) + 1)


def killed_stations(kill: Any, x: np.ndarray, y: np.ndarray | None) -> list[int]:
    """The numbers that a kill list names among these stations, rising."""
    order = numbering(x, y)
    return sorted(station_numbers(order)[~spared_sources(kill, order)].tolist())
