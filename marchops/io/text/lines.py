"""The lines of a text file, in whatever encoding an editor or a spreadsheet chose."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from marchops.core.errors import InputError
from marchops.core.text import printable

LARGEST_FILE = 4e9  # In bytes.
START = 2**20  # Bytes that show a file's encoding and form. Its first line must end within them.
BLOCK = 2**15  # Characters that are handled at once, whose cells stay in the processor's cache.
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A few lines are too little to tell all code pages apart, and their digits are the same anyway.
ENCODINGS = "utf_8 utf_16 utf_16_le utf_16_be utf_32 cp1252 cp1250 cp1251 latin_1"
ANY_MESS = 1e3  # The likeliest encoding serves, however odd its words look.
SPELLINGS = (
    dict.fromkeys(map(ord, "\ufeff\u200b\x1a"), "")
    | dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
    | dict.fromkeys(range(0x201C, 0x201F), '"')
    | {0x2019: "'"}
    # A raised digit marks a footnote, and must not join the number before it.
    | dict.fromkeys([*map(ord, "¹²³"), *range(0x2070, 0x208A)], "*")
)


def blocks_of_lines(
    path: Path, largest: float = LARGEST_FILE, size: int = BLOCK
) -> Iterator[list[str]]:
    """The lines without their ends, and with plain quotes, dashes and digits."""
    with path.open(encoding=_encoding(path, largest), errors="replace") as file:
        while text := file.read(size) + file.readline():
            if not text.isascii() or "\x1a" in text:
                text = unicodedata.normalize("NFKC", text.translate(SPELLINGS))
            yield text.removesuffix("\n").split("\n")


def first_lines(path: Path, largest: float = LARGEST_FILE) -> list[str]:
    return next(blocks_of_lines(path, largest, START), [""])


def refuse_line(number: int, text: str, cause: str) -> NoReturn:
    raise InputError(f"line {number}: {quoted(text)} {cause}.")


def quoted(text: str) -> str:
    return repr(printable(re.sub(r"\s+", " ", text[:400]).strip()[:80]))


def _encoding(path: Path, largest: float) -> str:
    from charset_normalizer import from_bytes

    if (size := path.stat().st_size) > largest:
        raise InputError(
            f"it has {size / 1e6:.0f} MB, and such a file may have {largest / 1e6:.0f} MB: "
            "check the path, or export only what belongs to this survey."
        )
    with path.open("rb") as file:
        start = file.read(START)
    if start.startswith(WORKBOOKS):
        raise InputError("it is a workbook: save the sheet as CSV or text.")
    found = from_bytes(start, cp_isolation=ENCODINGS.split(), threshold=ANY_MESS).best()
    text = str(found)
    if found is None or "\0" in text or (size > START and not re.search("[\r\n]", text)):
        raise InputError("it does not hold lines of text: check the path.")
    return found.encoding
