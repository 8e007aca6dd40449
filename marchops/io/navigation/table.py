"""A table with a row for each trace, and names for its columns."""

import re
from pathlib import Path

import numpy as np

from marchops.core.errors import InputError
from marchops.io.navigation.listing import Listing
from marchops.io.navigation.units import Unstated, in_words, is_feet
from marchops.io.text.columns import COUNTED, LINE, REMARK, Column, Columns, Vocabulary
from marchops.io.text.numbers import Numbers, is_null
from marchops.io.text.table import Table
from marchops.io.text.titles import Stated
from marchops.io.text.units import plain

SOURCE = r"(s|src|sou|source|shot|gun) ?"
RECEIVER = r"(g|r|rec|rcv|receiver|group|cable|streamer|node) ?"
ON_MAP = r"(utm ?)?({})( (utm|coord|coordinate))?"
EASTING, NORTHING = ON_MAP.format("x|east|easting"), ON_MAP.format("y|north|northing")
OF_A_PLACE = r"\b([sgr]?[xyz]|east\w*|north\w*|elev\w*|height|alt\w*|depth)\b"
NAMES = Vocabulary(
    {
        "record": r"(ffid|fldr|(field )?record)" + COUNTED,
        "shot": r"(sp|ep|shot ?(point)?|source ?point)" + COUNTED,
        "channel": r"(tracf|chan|channel|trace)" + COUNTED,
        "sx": SOURCE + EASTING,
        "sy": SOURCE + NORTHING,
        "gx": RECEIVER + EASTING,
        "gy": RECEIVER + NORTHING,
        "selev": SOURCE + "elev(ation)?",
        "gelev": RECEIVER + "elev(ation)?",
        "sdepth": SOURCE + "depth",
        "gdepth": RECEIVER + "depth",
        "line": LINE,
        "remark": REMARK,
    },
    offered="record, shot, channel, sx, sy, gx, gy, selev, gelev, sdepth and gdepth",
)
LARGEST = 1e15  # Beyond it a coordinate is a null, such as 1e30.
ACROSS, DOWN = ("sx", "sy", "gx", "gy"), ("selev", "gelev", "sdepth", "gdepth")


def read_positions(path: Path, columns: Columns, unstated: Unstated) -> Listing:
    table = Table(path, NAMES, columns)
    places = _places(table)
    shot = "record" if "record" in places else "shot"
    needed = [shot, "channel", "sx", "gx", *(["sy", "gy"] if places.keys() & {"sy", "gy"} else [])]
    if not places.keys() >= set(needed):
        raise InputError(
            f"it is neither SPS nor P1/90, and as a table it lacks a column. {table.first_rows()}. "
            "Name them record, channel, sx and gx, with sy and gy for map coordinates: above the "
            "rows, or in columns (--columns)."
        )
    units = _units(table, {word: table.columns[i] for word, i in places.items()}, unstated)
    numbers = Numbers(table, "line")
    found = {}
    for word in {*needed, *units}:
        values = numbers.column(places[word])
        null = is_null(values) if word in DOWN else np.abs(values) > LARGEST
        found[word] = np.where(null, np.nan, values) * units.get(word, 1)
    whole = np.isfinite([found[word] for word in needed]).all(axis=0)
    words = {"sy": np.zeros(whole.sum()), "gy": np.zeros(whole.sum())}
    words |= {word: values[whole] for word, values in found.items()}
    read = (
        f"{word} ({in_words(units[word])})" if word in units else word
        for word in places
        if word in found
    )
    description = f"a table with {', '.join(read)}"
    description += "" if whole.all() else f". Rows that lack a position: {np.sum(~whole)}"
    unread = tuple(column.name for column in table.columns if _may_be_a_place(column))
    return Listing(
        words.pop(shot), words.pop("channel"), words, shot == "record", description, unread
    )


def _places(table: Table) -> dict[str, int]:
    """The index of the column with each meaning. The user's names outrank the file's."""
    given = {column.meaning for column in table.columns if column.given}
    places: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        word = column.meaning
        if word in ("record", "shot", "channel", *ACROSS, *DOWN) and column.given == (
            word in given
        ):
            if word in places:
                raise InputError(f"it has two columns for {word}: keep one, or give columns.")
            places[word] = index
    return places


def _units(table: Table, columns: dict[str, Column], unstated: Unstated) -> dict[str, float]:
    """A length has its own unit; or else that of the others of its kind, or of the titles."""
    stated = {word: columns[word].metres for word in (*ACROSS, *DOWN) if word in columns}
    titles = Stated.of([text for _, text in table.titles])

    def shared(words: tuple[str, ...], in_titles: float | None) -> float | None:
        own = [stated[word] for word in words if word in stated]
        if len(units := set(own) - {None}) > 1 and None in own:
            raise InputError(
                "it states several units, but not each column's: put those in their names, as in "
                "'sx (ft)', or give columns (--columns)."
            )
        return next(iter(units), None) or in_titles or titles.lengths

    across = shared(ACROSS, titles.across) or unstated.unit()
    # Beside coordinates in feet depths are in feet too, but never in kilometres.
    down = shared(DOWN, titles.down) or (across if is_feet(across) else unstated.given or 1.0)
    return {word: own or (across if word in ACROSS else down) for word, own in stated.items()}


def _may_be_a_place(column: Column) -> bool:
    words = plain(column.name)
    other = re.search("water|cdp|cmp|mid", words)
    return not column.meaning and bool(re.search(OF_A_PLACE, words)) and not other
