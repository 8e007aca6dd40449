"""The one reader of tables: kill lists, horizons and positions.

It finds the rows, the titles above them, and the names of the columns. What a name means is up to
the caller's vocabulary. Its errors leave it to the caller to name the file.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from marchops.io.text import cells, heading
from marchops.io.text.columns import Columns, Vocabulary, renamed
from marchops.io.text.exports import recognised
from marchops.io.text.lines import LARGEST_FILE, blocks_of_lines, first_lines, quoted, refuse_line

Line: TypeAlias = tuple[int, str]
Row: TypeAlias = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

SAMPLE = 1000  # Lines, other than comments, that show a table's form.
NEAREST = 10  # Lines above the rows, among which the names may stand.
SHOWN = 3  # Rows that a message quotes.
IDLE = re.compile(r"[-=_+*~\"';|,\s]*|sep=.")  # An empty row, a rule, or a hint to a spreadsheet.


class Table:
    """An open table. Its rows are read when they are asked for.

    Attributes
    ----------
    columns : list of Column
    named : bool
        Whether the file, its format or the user has named the columns.
    titles : list of (int, str)
        The other lines above the rows, comments included, with their numbers.
    sample : list of Row
        The first rows.
    """

    def __init__(
        self,
        path: Path,
        vocabulary: Vocabulary,
        columns: Columns = None,
        largest: float = LARGEST_FILE,
    ) -> None:
        self.path, self._largest = path, largest
        head = first_lines(path, largest)[: 10 * SAMPLE]
        self.export = export = recognised(head)
        self._heading = list[str]()
        body = self._of_rows(head, 1, export.start + 1 if export else 1)[:SAMPLE]
        self.delimiter = cells.delimiter_of([text for _, text in body if cells.has_digit(text)])
        self.sample = self._split(body)
        if export:
            self._first = export.start + 1
            above = [
                each for each in _filled(head[: export.start]) if re.match(export.titles, each[1])
            ]
            self.titles, names = above, export.names
        else:
            self.sample = self.sample[heading.first_row([row for _, row in self.sample]) :]
            self._first, self.titles, names = self._headed(head, vocabulary)
        self.named = bool(names) or columns is not None
        self.columns = renamed(names or [""] * self._usual_width(), columns, vocabulary)

    def first_rows(self) -> str:
        """A sentence for a message."""
        rows = (quoted(" ".join(row)) for _, row in self.sample[:SHOWN])
        return f"Its first rows are {', '.join(rows)}"

    def blocks(self) -> Iterator[list[Row]]:
        """All rows, with as many cells as each has."""
        first = 1
        for block in blocks_of_lines(self.path, self._largest):
            lines = self._of_rows(block, first, self._first)
            for line, text in lines if '"' in "".join(block) else ():
                if text.partition(" #")[0].count('"') % 2 and text.count('"') % 2:
                    refuse_line(line, text, "has a quote that stays open. Keep a row on one line")
            yield self._split(lines)
            first += len(block)

    def fitted(self, line: int, row: list[str]) -> list[str]:
        """With a cell for each column. Between blanks, nothing shows which cell a row lacks."""
        width = len(self.columns)
        if self.delimiter == " " and self.columns[-1].meaning == "remark" and len(row) >= width - 1:
            return [*row[: width - 1], " ".join(row[width - 1 :])]
        if cells.filled(row) > width or (self.delimiter == " " and 1 < len(row) < width):
            cure = "Correct it, or put # before it"
            refuse_line(line, " ".join(row), f"does not fit the table's {width} columns. {cure}")
        return (row + [""] * width)[:width]

    def _usual_width(self) -> int:
        widths = Counter(len(row) for _, row in self.sample)
        return max(widths, key=lambda each: (widths[each], -each), default=0)

    def _headed(self, head: list[str], vocabulary: Vocabulary) -> tuple[int, list[Line], list[str]]:
        """The line from which on all are rows, the titles, and the names."""
        first = self.sample[0][0] if self.sample else len(head) + 1
        above = _filled(head[: first - 1])
        nearest, width = [text for _, text in above[-NEAREST:]], self._usual_width()
        names, self._heading = heading.names_above(nearest, self.delimiter, width, vocabulary)
        # All that follows the names is a row, however it looks.
        first = max((line for line, text in above if text in self._heading[:1]), default=first)
        titles = [
            (line, text)
            for line, text in above
            if text not in self._heading and (line < first or cells.COMMENT.match(text))
        ]
        return first, titles, names

    def _of_rows(self, lines: Sequence[str], number: int, first: int) -> list[Line]:
        """Those from line ``first`` on, without comments, idle lines and repeats of the names."""
        return [
            (line, text)
            for line, text in enumerate(lines, number)
            if line >= first
            if text[:1].isdigit()  # As most rows start, which spares them the slower tests.
            or not (text in self._heading or cells.COMMENT.match(text) or IDLE.fullmatch(text))
        ]

    def _split(self, lines: Sequence[Line]) -> list[Row]:
        texts = (text for _, text in lines)
        own = self.export and self.export.split
        rows = map(own, texts) if own else cells.split(texts, self.delimiter)
        return [(line, row) for (line, _), row in zip(lines, rows, strict=True) if row]


def _filled(lines: Sequence[str]) -> list[Line]:
    return [(line, text) for line, text in enumerate(lines, 1) if not IDLE.fullmatch(text)]
