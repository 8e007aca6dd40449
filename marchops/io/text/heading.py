"""Where a table's rows start, and which of the lines above them names its columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from marchops.core.errors import InputError
from marchops.io.text import cells
from marchops.io.text.columns import Vocabulary
from marchops.io.text.units import ANY_UNIT, plain

MOST_COLUMNS = 1000
WORD = re.compile(r"[^\W\d_]{3}")


def first_row(rows: Sequence[list[str]]) -> int:
    """The index of the first that has no word where the later ones have their first number."""
    firsts = [
        next(index for index, cell in enumerate(row) if _is_numeric(cell))
        for row in rows
        if any(map(_is_numeric, row))
    ]
    if not firsts:
        return len(rows)
    key = Counter(firsts[len(firsts) // 2 :]).most_common(1)[0][0]

    def is_row(row: list[str]) -> bool:
        cell = "".join(row[key : key + 1]).strip()
        if cells.EMPTY.fullmatch(cell):
            return bool(cell) or any(map(_is_numeric, row[key:]))
        worded = any(WORD.search(each) for each in row[key + 1 :])  # As in "3D horizon".
        return cells.is_number(cell) or (_is_numeric(cell) and not (worded and cell[-1].isalpha()))

    return next((index for index, row in enumerate(rows) if is_row(row)), len(rows))


def names_above(
    titles: Sequence[str], delimiter: str, width: int, vocabulary: Vocabulary
) -> tuple[list[str], list[str]]:
    """The names of rows with so many cells, and the titles that they were taken from.

    The nearest line with known names has them, or else the nearest that has the rows' form.
    """
    units: list[str] = []
    taken: list[str] = []
    found = []
    for text in reversed(titles):
        bare = cells.COMMENT.sub("", text, count=1) if cells.COMMENT.match(text) else text
        for names in _ways_to_split(bare, delimiter):
            if len(names) > MOST_COLUMNS:
                raise InputError(f"it has over {MOST_COLUMNS} columns: give each row its own line.")
            if 1 < len(names) == width and all(ANY_UNIT.fullmatch(plain(n) or "m") for n in names):
                units, taken = names, [text]  # They have a line of their own, under the names.
            elif _are_names(names, delimiter, width, bare != text, vocabulary):
                pairs = zip_longest(names, map(plain, units), fillvalue="")
                full = [f"{name} ({unit})" if unit else name for name, unit in pairs]
                found.append((full, [text, *taken]))
    return max(found, key=lambda each: _are_known(each[0], vocabulary), default=([], []))


def _is_numeric(cell: str) -> bool:
    """Also a range, or a number with a slip in it."""
    starts_so = cell.strip()[:1].isdigit() and " " not in cell.strip()
    return starts_so or (cells.has_digit(cell) and not WORD.search(cell))


def _ways_to_split(text: str, delimiter: str) -> Iterator[list[str]]:
    if delimiter != " ":
        yield [name.strip() for name in next(cells.split([text], delimiter), [])]
        return
    yield next(cells.split([re.sub(r" (?=[(\[])", "", " ".join(text.split()))], " "), [])
    yield re.split(r"\s{2,}|\t", text.strip())


def _are_names(
    names: list[str], delimiter: str, width: int, is_comment: bool, vocabulary: Vocabulary
) -> bool:
    """Between blanks any title has cells, so there two of them must be known names."""
    if cells.filled(names) < 2 or (delimiter == " " and vocabulary.is_title(" ".join(names))):
        return False
    if any(map(cells.is_number, names)):
        return False
    known = _are_known(names, vocabulary)
    if delimiter == " ":
        return known and (len(names) == width or vocabulary.column(names[-1]).meaning == "remark")
    return known or len(names) == width or (len(names) > width and not is_comment)


def _are_known(names: list[str], vocabulary: Vocabulary) -> bool:
    return len({vocabulary.column(name).meaning for name in names} - {""}) > 1
