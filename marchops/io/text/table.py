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
        self._first, self._heading = export.start + 1 if export else 1, list[str]()
        body = self._of_rows(head, 1)[:SAMPLE]
        self.delimiter = cells.delimiter_of([text for _, text in body if cells.has_digit(text)])
        self.sample = self._split(body)
        if not export:
            self.sample = self.sample[heading.first_row([row for _, row in self.sample]) :]
            self._first = self.sample[0][0] if self.sample else len(head) + 1
        widths = Counter(len(row) for _, row in self.sample)
        width = max(widths, key=lambda each: (widths[each], -each), default=0)
        above = [
            (line, text)
            for line, text in enumerate(head[: self._first - 1], 1)
            if not IDLE.fullmatch(text) and re.match(export.titles if export else "", text)
        ]
        if export:
            names = export.names
        else:
            nearest = [text for _, text in above[-NEAREST:]]
            names, self._heading = heading.names_above(nearest, self.delimiter, width, vocabulary)
        # All that follows the names is a row, however it looks.
        self._first = next((n for n, text in above[::-1] if text in self._heading[:1]), self._first)
        self.titles = [
            (line, text)
            for line, text in above
            if text not in self._heading and (line < self._first or cells.COMMENT.match(text))
        ]
        self.named = bool(names) or columns is not None
        self.columns = renamed(names or [""] * width, columns, vocabulary)

    def first_rows(self) -> str:
        """A sentence for a message."""
        rows = (quoted(" ".join(row)) for _, row in self.sample[:SHOWN])
        return f"Its first rows are {', '.join(rows)}"

    def blocks(self) -> Iterator[list[Row]]:
        """All rows, with as many cells as each has."""
        first = 1
        for block in blocks_of_lines(self.path, self._largest):
            lines = self._of_rows(block, first)
            for line, text in lines if '"' in "".join(block) else ():
                if text.partition(" #")[0].count('"') % 2 and text.count('"') % 2:
                    refuse_line(
                        line, text, "has a quote that stays open. Keep each row on one line"
                    )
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

    def _of_rows(self, lines: Sequence[str], first: int) -> list[tuple[int, str]]:
        """Without comments, idle lines and repeats of the names. Most rows start with a digit."""
        return [
            (line, text)
            for line, text in enumerate(lines, first)
            if line >= self._first
            if text[:1].isdigit()
            or not (text in self._heading or cells.COMMENT.match(text) or IDLE.fullmatch(text))
        ]

    def _split(self, lines: Sequence[tuple[int, str]]) -> list[Row]:
        texts = (text for _, text in lines)
        own = self.export and self.export.split
        rows = map(own, texts) if own else cells.split(texts, self.delimiter)
        return [(line, row) for (line, _), row in zip(lines, rows, strict=True) if row]
