"""A table's columns as arrays."""

import re
from collections.abc import Iterator

import numpy as np

from marchops.core.errors import InputError
from marchops.core.memory import require_memory
from marchops.io.text import cells
from marchops.io.text.heading import MOST_COLUMNS
from marchops.io.text.lines import refuse_line
from marchops.io.text.table import SHOWN, Row, Table
from marchops.io.text.titles import Stated
from marchops.io.text.units import ANY_UNIT

# With either sign: 999.25, the ends of int16, and rows of nines, also with decimals.
NULLS = [999.25, 32767, 32768, 999.99, 999.999]
NULLS += [float(f"{'9' * whole}.{'9' * part}") for whole in range(4, 9) for part in range(5)]
HUGE = 1e8  # Any larger value, such as 1e30, is a null too.


def is_null(values: np.ndarray) -> np.ndarray:
    """Whether each time or depth stands for none."""
    size = np.abs(values)
    return np.isin(size, NULLS) | np.isin(values, (-999, -999.9)) | ~(size < HUGE)


class Numbers:
    """All cells of a table. ``subject`` is that of which the file should hold only one.

    Attributes
    ----------
    lines : array of int
        The number of each row's line.
    texts : list of dict
        For each column, the first few texts that are no numbers, each with its line.
    """

    def __init__(self, table: Table, subject: str) -> None:
        _require_room(table)
        width, mark = len(table.columns), _decimal_mark(table)
        lines, parts = [], [list[np.ndarray]() for _ in range(width)]
        self.texts: list[dict[str, int]] = [{} for _ in range(width)]
        for block in filter(None, _blocks(table, subject)):
            lines.append(np.array([line for line, _ in block]))
            even = (row if len(row) == width else table.fitted(n, row) for n, row in block)
            for index, column in enumerate(zip(*even, strict=True)):
                parts[index].append(found := cells.numbers(column, mark))
                for row in _first_of_each(column, np.flatnonzero(np.isnan(found))):
                    if len(self.texts[index]) < SHOWN:
                        self.texts[index].setdefault(column[row].strip(), int(lines[-1][row]))
        self.lines = np.concatenate(lines)
        # Each column's parts go as it is joined, which halves the peak of memory.
        self._values = [np.concatenate(parts.pop(0)) for _ in range(width)]

    def is_numeric(self, index: int) -> bool:
        """Whether most cells of a column hold numbers, or else none holds text."""
        known = np.isfinite(self._values[index])
        return bool(known.mean() > 0.5 or (known.any() and not self.texts[index]))

    def column(self, index: int) -> np.ndarray:
        """With NaN for empty cells. Text is refused."""
        for text, line in self.texts[index].items():
            cure = "Correct it, or put # before the line"
            if ANY_UNIT.search(re.sub(r"(?<=\d)(?=\D)", " ", text[:80].lower())):
                cure = "If the numbers have units beside them, name each above its column"
            refuse_line(line, text, f"in column {index + 1} is no number like the others. {cure}")
        return self._values[index]


def _first_of_each(column: tuple[str, ...], rows: np.ndarray) -> list[int]:
    """Among these rows, the first with each text that does not stand for an empty cell."""
    first = {column[row]: row for row in rows[::-1].tolist()}
    return sorted(row for text, row in first.items() if not cells.EMPTY.fullmatch(text.strip()))


def _require_room(table: Table) -> None:
    if not table.sample:
        raise InputError("it holds no numbers: check the path.")
    if len(table.columns) > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS} columns: give each row a line of its own.")
    length = np.mean([sum(map(len, row)) + len(row) for _, row in table.sample])
    cell_count = table.path.stat().st_size / length * len(table.columns)
    require_memory(12 * cell_count, "Reading it", "export only what belongs to this survey")


def _blocks(table: Table, subject: str) -> Iterator[list[Row]]:
    """Words may follow the last row. Between rows they are the title of something else."""
    title: Row | None = None
    first = table.sample[0][0]
    for block in table.blocks():
        rows = []
        for line, row in block:
            if not (row[0][-1:].isdigit() or cells.has_digit("".join(row))):
                empty = all(cells.EMPTY.fullmatch(cell.strip()) for cell in row)
                title = title or (None if empty or line < first else (line, row))
            elif title:
                cure = f"Keep one {subject} in a file, or put # before that line"
                refuse_line(title[0], " ".join(title[1]), f"stands between the rows. {cure}")
            else:
                rows.append((line, row))
        yield rows
    if title and Stated.of([" ".join(title[1])]).has_units:
        refuse_line(title[0], " ".join(title[1]), "states a unit. Move it above the rows")


def _decimal_mark(table: Table) -> str:
    every = [cell.strip() for _, row in table.sample for cell in row]
    mark = cells.decimal_mark(every)
    if mark or table.delimiter == ",":
        return mark or "."
    for index in range(len(table.columns)):
        own = [(line, row[index].strip()) for line, row in table.sample if len(row) > index]
        # A point is the usual mark. It is in doubt only beside far longer whole numbers.
        whole = max((len(cell) for _, cell in own if cell.isdigit()), default=0)
        for line, cell in own:
            grouping = table.delimiter != " " and 0 < cell.find(".") < whole - 1
            if cells.NUMBER.fullmatch(cell) and ("," in cell or grouping):
                cure = "Save the numbers with no separator of thousands, or with other decimals"
                refuse_line(line, cell, f"could have decimals, or grouped thousands. {cure}")
    return "."
