"""Small text files, in whatever encoding an editor or a spreadsheet chose."""

import codecs
import re
import unicodedata

from marchops.core.errors import InputError
from marchops.core.files import PathLike, require_file

LARGEST_FILE = 2**22  # In bytes. A larger file is no list that anyone typed.


def read_text(path: PathLike, largest: float | None = None) -> str:
    """With plain quotes, dashes and digits."""
    path = require_file(path)
    if path.stat().st_size > (largest or LARGEST_FILE):
        raise InputError(f"{path} is too large for a list: check the path.")
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook: save the sheet as CSV or text.")
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw.count(0) > len(raw) // 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # Digits are the same in every legacy code page.
        text = raw.decode("cp1252", errors="replace")
    # A raised digit marks a footnote, and must not join the number before it.
    text = "".join("*" if unicodedata.category(each) == "No" else each for each in text)
    text = re.sub("[\ufeff\u200b\x1a\0]", "", unicodedata.normalize("NFKC", text))
    return re.sub("[\u2018-\u201e]", '"', re.sub("[\u2010-\u2015\u2212]", "-", text))
