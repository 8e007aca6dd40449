"""The lines of a text file, in whatever encoding an editor or a spreadsheet chose."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from marchops.core.errors import InputError
from marchops.core.text import printable

LARGEST_FILE = 4e9  # In bytes.
BLOCK = 2**22  # Bytes that are handled at once. No line may be longer than the first block.
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A few lines are too little to tell all code pages apart, and their digits are the same anyway.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
SPELLINGS = (
    dict.fromkeys(map(ord, "\ufeff\u200b\x1a"), "")
    | dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
    | dict.fromkeys(range(0x201C, 0x201F), '"')
    | {0x2019: "'"}
    # A raised digit marks a footnote, and must not join the number before it.
    | dict.fromkeys([*map(ord, "¹²³"), *range(0x2070, 0x208A)], "*")
)


def blocks_of_lines(path: Path, largest: float = LARGEST_FILE) -> Iterator[list[str]]:
    """The lines without their ends, and with plain quotes, dashes and digits."""
    with path.open(encoding=_encoding(path, largest), errors="replace") as file:
        while text := "".join(file.readlines(BLOCK)):
            if not text.isascii() or "\x1a" in text:
                text = unicodedata.normalize("NFKC", text.translate(SPELLINGS))
            yield text.removesuffix("\n").split("\n")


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
        start = file.read(BLOCK)
    if start.startswith(WORKBOOKS):
        raise InputError("it is a workbook: save the sheet as CSV or text.")
    found = from_bytes(start, cp_isolation=ENCODINGS, threshold=1).best()
    text = str(found)
    if found is None or "\0" in text or (size > BLOCK and not re.search("[\r\n]", text)):
        raise InputError("it does not hold lines of text: check the path.")
    return found.encoding
