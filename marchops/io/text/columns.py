"""What a table's columns are called, by the file or by the user, and what that means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from marchops.core.errors import InputError
from marchops.io.text.lines import quoted
from marchops.io.text.units import LENGTHS, TIMES, plain, split_name, unit_in

Columns: TypeAlias = str | Sequence[str] | Mapping[str, str | int] | None

SKIPPED = "-"  # The name, and the meaning, of a column that the user wants passed over.
COUNTED = r"( ?(no|nr|num|number|id)s?)?"  # May end the name of a count.
REMARK = r"(reason|cause|why|remark|comment|note|description|problem)s?"
LINE = r"(line|survey)( ?name)?" + COUNTED
DATUM = re.compile(r"\b(utm|zone|wgs|ed|nad|epsg|local|grid|map|\d+[ns]?)\d*\b")


@dataclass(frozen=True)
class Column:
    """``unit`` is the text that states one. ``given`` marks a name from the user."""

    name: str
    meaning: str
    unit: str
    given: bool = False

    @property
    def metres(self) -> float | None:
        """The unit of a length, if it states one."""
        size = unit_in(self.unit, LENGTHS)
        if size is None and DATUM.sub("", self.unit.lower()).strip(" ,-_/:"):
            raise InputError(
                f"the column {quoted(self.name)} holds lengths, and its unit is none that is "
                "known: write m, km or ft in its name, or give columns (--columns)."
            )
        return size

    @property
    def seconds(self) -> float | None:
        return unit_in(self.unit, TIMES)


@dataclass(frozen=True)
class Vocabulary:
    """The pattern of the names with each meaning, tried in order; and that of mere titles.

    ``offered`` are the names that a message suggests.
    """

    meanings: Mapping[str, str]
    offered: str
    titles: str | None = None

    def column(self, name: str) -> Column:
        words, unit = split_name(name)
        found = (
            meaning
            for meaning, form in self.meanings.items()
            if re.fullmatch(form, words) or re.fullmatch(form, plain(name))
        )
        return Column(name, next(found, ""), unit)

    def is_title(self, text: str) -> bool:
        return bool(self.titles and re.search(self.titles, plain(text)))


def renamed(names: list[str], columns: Columns, vocabulary: Vocabulary) -> list[Column]:
    """The columns with these names in the file, after the user has had a say."""
    known = {name: vocabulary.column(name) for name in set(names)}
    found = [known[name] for name in names]
    if columns is None:
        return found
    for index, name in _places(entries(columns), names).items():
        column = vocabulary.column(name) if name != SKIPPED else Column(name, SKIPPED, "")
        if not column.meaning:
            raise InputError(
                f"columns has {quoted(name)}: choose among {vocabulary.offered}, with "
                f"any unit in brackets, or write {SKIPPED} for a column to pass over."
            )
        # A unit of the other kind is what the user has come to overrule.
        same_kind = (unit_in(found[index].unit, TIMES) is None) != (column.meaning == "time")
        unit = column.unit or (found[index].unit if same_kind else "")
        found[index] = replace(column, unit=unit, given=True)
    return found


def entries(columns: Columns) -> list[str]:
    """Each is a name, or NAME=PLACE."""
    if isinstance(columns, Mapping):
        return [f"{name}={place}" for name, place in columns.items()]
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, Sequence) or not all(isinstance(each, str) for each in names):
        raise InputError(f"columns is {columns!r}: give names, such as 'x, y, time (ms)'.")
    return [each.strip() or SKIPPED for each in names]


def _places(given: list[str], names: list[str]) -> dict[int, str]:
    """Plain names stand for all columns in their order. With NAME=PLACE the others keep theirs."""
    if not any("=" in each for each in given):
        if len(given) > len(names):
            raise InputError(
                f"columns has {len(given)} names, and the table {len(names)} columns: drop some."
            )
        return dict(enumerate(given + [SKIPPED] * (len(names) - len(given))))
    known = {str(number + 1): number for number in range(len(names))}
    for index, name in enumerate(names):
        known |= dict.fromkeys(filter(None, (split_name(name)[0], plain(name))), index)
    places = {}
    for name, _, place in (each.partition("=") for each in given):
        if plain(place) not in known:
            raise InputError(
                f"columns has {quoted(f'{name}={place}')}, and the table no such column: after "
                f"each =, give a number from 1 to {len(names)}, or a name that the file has."
            )
        places[known[plain(place)]] = name.strip()
    return places
