"""Lists of dead shots. One is either understood beyond doubt, or refused with its line."""

import re
from collections.abc import Iterator
from itertools import pairwise

from marchops.core.errors import InputError, naming
from marchops.core.files import PathLike, require_file
from marchops.geometry.grid import MOST_STATIONS
from marchops.io.text.cells import COMMENT, has_digit
from marchops.io.text.columns import COUNTED, LINE, REMARK, SKIPPED, Column, Columns, Vocabulary
from marchops.io.text.lines import quoted, refuse_line
from marchops.io.text.table import Row, Table
from marchops.io.text.units import plain

LARGEST_FILE = 2e6  # In bytes. It has room for a row with remarks for each of the most stations.
LONGEST_LABEL = 4  # Words. A longer title is prose, which does not say what the numbers are.
WHOLE = r"\+?([0-9]{1,9}(?:\.[0-9]{0,30})?(?:[eE]\+?[0-9]{1,2})?)"
NUMBER_OR_RANGE = re.compile(f"{WHOLE}(?:-{WHOLE})?")
DEAD = "dead|bad|kill|killed|missing|misfire[ds]?|lost"
LIVE = "ok|okay|good|fine|a?live|keep|kept|reshot|repaired|fixed|not dead"
SHOT = "station|stn|shot ?point|shot|source|sp"
PLACE = "x|y|pos|positions?|coordinates?|eastings?|northings?|sx|sy"
NAMES = Vocabulary(
    {
        "station": f"(({DEAD}) )?(({SHOT}) ?){{1,2}}s?{COUNTED}",
        "dead": f"(is )?({DEAD})",
        "status": "status|state|action|flag|qc|quality",
        "remark": REMARK,
        "line": LINE,
        "position": f"(({SHOT}) )?(({PLACE}) ?)+",
        "row": "row|index|unnamed 0|date|time|observer|operator",
    },
    offered="station, status, line, position and remark",
    titles=rf"\b(stations|shots|sources|numbers|list)\b|^({DEAD}) ({SHOT}){COUNTED}$",
)
# Above a list, each of these says that its numbers are not the stations of dead shots.
MISLEADING = {
    "positions": rf"(?<!\d )\b({PLACE}|m|ft|feet|km|met(er|re)s?|offsets?|distances?)\b",
    "what is to be kept": r"\b(live|alive|good|keep|kept|ok)\b",
    "the ends of ranges": r"\b(first|last|from|start|stop|end|ranges?|to)\b(?! 1\b)",
    "numbers from 0": r"\b(index|indices|indexes|idx|zero based|0 based|from 0)\b",
    "other numbers": r"\b(ffids?|fldr|records?|receivers?|channels?|traces?|cdps?)\b",
}
# What a cell beside a station must be, by its column's meaning, to leave that shot dead.
HARMLESS = {
    "dead": rf"1( 0+(e 0+)?)?|x|y|yes|true|{DEAD}",
    "status": DEAD,
    "remark": rf"(?!({LIVE})\b|(no|false|[\d ]+)$).*",
    "": "",
}
IN_PROSE = r"\bin (?:m|met\w+|feet|ft|km)\b|\bfrom 0|\w+ based|\bkeep\b"
TOTAL = r"(grand |sub ?)?(totals?|sum|count|mean|average|number of)\b(?! (loss|fail)).*"
BY_NAME = "Name its columns above the rows, or in columns (--columns), as in 'station, -'"


def read_kill_list(
    path: PathLike, stations: int = MOST_STATIONS, columns: Columns = None
) -> list[int]:
    """The station numbers, counted from 1, in a text or CSV file.

    Numbers and ranges such as 10-14 are separated by commas, semicolons, spaces or line ends.
    Titles, a header line, empty rows and ``#`` comments are passed over. In a table, the column
    named for the station, shot or source is read. Whatever could mean other shots is refused.

    Parameters
    ----------
    path : path
    stations : int
        Higher numbers are refused.
    columns : str, list of str or dict, optional
        The names of a table's columns, as in :func:`marchops.read_horizon`: ``"-, station"``.

    Returns
    -------
    list of int
    """
    with naming(path := require_file(path)):
        table = Table(path, NAMES, columns, LARGEST_FILE)
        rows = [row for block in table.blocks() for row in block]
        _require_no_list_in_titles(table)
        entries = _tabled(table, rows) if table.named else _listed(table, rows)
        ranges = {each for line, text in entries for each in _ranges(line, text, stations)}
        if not ranges:
            raise InputError("it names no station: list the dead ones by number, from 1.")
    killed = bytearray(stations + 1)
    for each in ranges:
        killed[each.start : each.stop] = b"\1" * len(each)
    return [number for number, dead in enumerate(killed) if dead]


def _require_no_list_in_titles(table: Table) -> None:
    """Such as "shot 3", "Oct-14", "lost 3 5" or "dead: 3"."""
    listing = rf"\b({SHOT}|{DEAD})s? ?{COUNTED} ?\d|^\w{{3}} \d+$(?<!\d{{4}})|\d \d+$"
    for line, text in table.titles:
        is_labelled = re.search(r"[:=,;\t][\s\"']*\d{1,5}[\s,;\"']*$", text[-80:])
        if not COMMENT.match(text) and (is_labelled or re.search(listing, plain(text))):
            cure = "Put the numbers on a line of their own, with no dates, or # before a title"
            refuse_line(line, text, f"could be a title or a list. {cure}")


def _listed(table: Table, rows: list[Row]) -> list[tuple[int, str]]:
    """Lines of numbers. Several on each could be a table that lacks its names."""
    texts = [(line, _without_comment(table.delimiter.join(row))) for line, row in rows]
    tokens = [_tokens(text) for _, text in texts]
    if table.titles and rows:
        # The word station settles it. Any other name of that column leaves it to the titles.
        settled = any(plain(text) in ("station", "stations") for _, text in table.titles[-2:])
        titles = [each for each in table.titles if NAMES.column(each[1]).meaning != "station"]
        for title in [] if settled else titles[-1:] + table.titles[-1:]:
            _require_harmless(*title, len(tokens[0]))
    several = sum(len(each) > 1 for each in tokens)
    rising = not any(b < a for a, b in pairwise(_value(each) for row in tokens for each in row))
    continued = all(text.rstrip()[-1:] in (",", ";") for _, text in texts[:-1])
    pairs = len(rows) > 1 and all(len(each) == 2 for each in tokens) and not continued
    if pairs or (several > 1 and not rising):
        raise InputError(f"it could be a table with no header. {table.first_rows()}. {BY_NAME}.")
    return texts


def _require_harmless(line: int, title: str, width: int) -> None:
    label = plain(title)
    # Of prose only a few phrases count, unless the numbers could be two columns.
    if len(label.split()) > LONGEST_LABEL and width != 2:
        label = " ".join(re.findall(IN_PROSE, label))
    what = next((what for what, form in MISLEADING.items() if re.search(form, label)), None)
    words = [NAMES.column(word).meaning for word in label.split()]
    if 1 < width == len(words) and "station" in words and not NAMES.is_title(label):
        what = what or "columns"
    if what:
        refuse_line(
            line,
            title,
            f"suggests {what}, where the station numbers of dead shots belong, counted from 1. If "
            "they are that, put a line with the word station above them, or give columns "
            "(--columns)",
        )


def _tabled(table: Table, rows: list[Row]) -> Iterator[tuple[int, str]]:
    columns, own = table.columns, _station_column(table)
    cells = [[cell.strip() for cell in table.fitted(line, row)] for line, row in rows]
    others = [i for i, column in enumerate(columns) if i != own and column.meaning != SKIPPED]
    for (line, row), found in zip(rows, cells, strict=True):
        for index in others:
            # A first column without a name holds a spreadsheet's row numbers.
            if index or columns[0].name or not found[0].isdigit():
                _require_no_say(line, columns[index], found[index], cells[0][index])
        if not found[own]:
            refuse_line(line, " ".join(row), "has no station. Fill it in, or put # before the row")
        yield line, _without_comment(found[own])
    # Whatever it is called, a total ends the table out of order, and stands out in it.
    *earlier, last = [_value(each[own]) for each in cells] or [0]
    if len(earlier) > 1 and last == len(earlier) < earlier[-1] and earlier == sorted(earlier):
        labels = {plain(each[index]) for each in cells[:-1] for index in others}
        if not {plain(cells[-1][index]) for index in others} <= labels:
            cause = "could count the rows above it. Remove it, or sort the rows"
            refuse_line(rows[-1][0], " ".join(rows[-1][1]), cause)


def _station_column(table: Table) -> int:
    """The one that the user named, or that is called just that, or the only one of its kind."""
    columns = [(index, each) for index, each in enumerate(table.columns) if not each.unit]
    found = [(index, each) for index, each in columns if each.meaning == "station"]
    found = (
        [pair for pair in found if pair[1].given]
        or [pair for pair in found if plain(pair[1].name) == "station"]
        or found
        or [pair for pair in columns if pair[1].meaning == "dead"]
    )
    if len(found) != 1:
        raise InputError(
            f"it does not say which column holds the stations. {table.first_rows()}. {BY_NAME}."
        )
    return found[0][0]


def _require_no_say(line: int, column: Column, cell: str, first: str) -> None:
    """Refuse a cell, beside the station, that could change what the row means."""
    where = f"in column {quoted(column.name)}"
    if re.fullmatch(TOTAL, plain(cell)):
        refuse_line(line, cell, "marks a total, which is no station. Remove that row")
    if column.meaning == "line" and cell != first:
        refuse_line(line, cell, f"{where} is another line than the first row's. List one line")
    if not re.fullmatch(HARMLESS.get(column.meaning, ".*"), plain(cell)):
        refuse_line(
            line,
            cell,
            f"{where} does not say that the shot is dead, and could change which shots are meant. "
            "List only the dead ones, write ranges as 10-14, and keep words under remark; or pass "
            "over that column with columns (--columns), as in 'station, -'",
        )


def _without_comment(text: str) -> str:
    """A cell that starts with # is a formula that failed."""
    return re.sub(r"(?<=.)#(?![A-Z/0]+[!?]|N/A).*", "", text)


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\s,;|\"']+", re.sub(r"(?<=\d) *(-|\.\.) *(?=\d)", "-", text))


def _value(text: str) -> float:
    match = NUMBER_OR_RANGE.match(text)
    return float(match[1]) if match else float("nan")


def _ranges(line: int, text: str, stations: int) -> Iterator[range]:
    grouped = re.fullmatch(r"\W*([1-9][0-9]?)[, .']([0-9]{3})\W*", text)
    if grouped and int(grouped[1] + grouped[2]) <= stations:
        cure = "Write it without a separator of thousands or decimals, one number a line"
        refuse_line(line, text, f"could be one number or two, or have decimals. {cure}")
    for token in _tokens(text):
        if not (match := NUMBER_OR_RANGE.fullmatch(token)):
            dated = has_digit(token) and re.search("[-/]", token[1:])
            refuse_line(
                line,
                token,
                "is no station number or range. "
                + "A spreadsheet may have made a date of a range. " * bool(dated)
                + "Write whole numbers or ranges such as 10-14, and put # before remarks",
            )
        first, last = float(match[1]), float(match[2] or match[1])
        if not (1 <= first <= last <= stations and first.is_integer() and last.is_integer()):
            refuse_line(
                line,
                token,
                f"is not within stations 1 to {stations}, in rising order. Count the stations "
                "from 1, and write no decimals",
            )
        yield range(int(first), int(last) + 1)
