"""The words of a name or a title, and the units among them."""

import re

from marchops.io.headers import FOOT

SURVEY_FOOT = 1200 / 3937
# In metres and in seconds. The first pattern that matches counts.
LENGTHS = {
    r"us ?(survey )?(ft|feet|foot)|survey (ft|feet|foot)|ft ?us|(ft|feet|foot) us": SURVEY_FOOT,
    r"ft|feet|foot": FOOT,
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 1e-2,
    r"mm|millimet(er|re)s?": 1e-3,
    r"yds?|yards?": 3 * FOOT,
}
TIMES = {
    r"ms|msecs?|milli ?sec(ond)?s?": 1e-3,
    r"[uμ]s(ec)?|micro ?sec(ond)?s?": 1e-6,
    r"ns|nano ?sec(ond)?s?": 1e-9,
    r"s|sec(ond)?s?": 1.0,
}
ANY_UNIT = re.compile(rf"(\bin )?\b({'|'.join(LENGTHS | TIMES)})$")
SPELLED_OUT = re.compile(r"\bin (ft|feet|km|met(er|re)s|ms|(milli)?seconds)\b")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
LONGEST = 400  # Characters of a name or a title that are looked at.


def plain(text: str) -> str:
    """Words and numbers in lower case, with one space between them."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:LONGEST])
    return " ".join(re.findall(r"[^\W_]+", apart)).lower()


def unit_in(text: str, units: dict[str, float]) -> float | None:
    """The size of the unit that the text names. After a number, a unit is part of a quantity."""
    words = plain(text)
    named = (size for form, size in units.items() if re.search(rf"(?<!\d )\b({form})\b", words))
    return next(named, None)


def split_name(name: str) -> tuple[str, str]:
    """A column's own words, and what stands in brackets or is its unit."""
    words = plain(BRACKETS.sub(" ", name[:LONGEST]))
    within = [found[0] for found in SPELLED_OUT.finditer(words)]
    words = " ".join(SPELLED_OUT.sub("", words).split())
    own = ANY_UNIT.sub("", words).strip()
    return own, " ".join([*BRACKETS.findall(name[:LONGEST]), *within, words[len(own) :]]).strip()
