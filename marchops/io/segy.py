"""The layouts that a SEG-Y file's binary header allows, in revisions 0 to 2.1.

segyio 1.9 cannot find them: it must be told the format and the byte order, misreads a file with an
unknown number of text headers, and knows neither trailers nor extra trace headers.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from marchops.core.errors import InputError
from marchops.io.headers import (
    BINARY,
    BYTE_ORDER,
    CODE_PAGES,
    FILE_HEADER,
    PAIRS_SWAPPED,
    SAMPLE_FORMATS,
    TEXT_HEADER,
    record_type,
)
from marchops.io.layout import Layout, is_text, read_bytes

MOST_TEXT_BLOCKS = 10_000  # Ends the search for a stanza that is missing.
MOST_EXTRA_HEADERS = 65_535  # What a trace's own count of them can hold.
REVISION_2_WORDS = [name for name, (byte, _) in BINARY.items() if 3260 < byte < 3501 or byte > 3506]


def binary_header(path: Path, endian: str) -> Any:
    """With zeros for the words that its revision leaves free to hold anything."""
    raw = bytearray(read_bytes(path, 0, FILE_HEADER))
    binary = np.frombuffer(raw, record_type(BINARY, endian, FILE_HEADER))[0]
    if endian == "little" and 0 <= binary["revision"] < binary["minor"] <= 2:
        # Its writer took the two bytes for one number.
        binary["revision"], binary["minor"] = binary["minor"], binary["revision"]
    if binary["revision"] != 2 and binary["byte_order"] != BYTE_ORDER:
        for name in REVISION_2_WORDS:
            binary[name] = 0
    return binary


def layouts(path: Path, endian: str, override: int | None) -> Iterator[Layout]:
    """The likeliest first. ``override`` is the user's sample format."""
    binary = binary_header(path, endian)
    stated = int(binary["format"])
    # A valid code settles the byte order, even where the user overrides the code.
    if stated not in SAMPLE_FORMATS and (not override or stated >> 8 in SAMPLE_FORMATS):
        return
    if int.from_bytes(read_bytes(path, BINARY["byte_order"][0] - 1, 4)) == PAIRS_SWAPPED:
        raise InputError(
            f"{path} has its bytes swapped in pairs, says the constant at byte 3297: export it "
            "big-endian or little-endian."
        )
    samples = int(binary["long_ns"] if binary["long_ns"] > 0 else binary["ns"])
    for start, extra in product(_first_trace_offsets(path, binary), _extra_headers(binary)):
        size = path.stat().st_size
        layout = Layout(path, "SEG-Y", endian, override or stated, start, size, samples, extra)
        layout = replace(layout, binary=binary)
        by_trace = replace(layout, samples=layout.own_size(0)[0])
        for stop in _ends(layout if samples else by_trace):
            by_binary, by_trace = replace(layout, stop=stop), replace(by_trace, stop=stop)
            contradicted = not samples or by_trace.confirmations() > by_binary.confirmations()
            if (chosen := by_trace if by_trace.samples and contradicted else by_binary).samples:
                yield chosen


def may_vary(layout: Layout) -> bool:
    """Whether the file allows each trace a size of its own."""
    binary = layout.binary
    return bool(layout.extra or (binary and binary["revision"] and not binary["fixed_length"]))


def _extra_headers(binary: Any) -> list[int]:
    """Writers of revisions 2 and 2.1 each also use the other's word."""
    counts = [int(binary[name]) for name in ("extra_headers", "extra_headers_2.1")]
    counts = counts[::-1] if binary["minor"] else counts
    return [count for count in dict.fromkeys([*counts, 0]) if 0 <= count <= MOST_EXTRA_HEADERS]


def _first_trace_offsets(path: Path, binary: Any) -> list[int]:
    if binary["first_trace"] >= FILE_HEADER:
        return [int(binary["first_trace"])]
    extended = int(binary["extended"])
    if extended == -1:  # As many text headers as it takes to reach an EndText stanza.
        for start in range(FILE_HEADER, path.stat().st_size, TEXT_HEADER)[:MOST_TEXT_BLOCKS]:
            if any("seg:endtext" in each for each in _texts(path, start, TEXT_HEADER)):
                return [start + TEXT_HEADER]
        if binary["revision"]:
            raise InputError(
                f"{path} has no EndText stanza after its text headers: export it again."
            )
    stated = FILE_HEADER + max(extended, 0) * TEXT_HEADER
    if extended <= 0 or binary["revision"] or is_text(read_bytes(path, FILE_HEADER)):
        return [stated]
    return [FILE_HEADER, stated]  # Before revision 1, the word was free to hold anything.


def _ends(layout: Layout) -> list[int]:
    """Where the trailers may begin. A count of −1 means that there are any number."""
    size, trailers = layout.stop, int(layout.binary["trailers"])
    if trailers >= 0:
        return [size - trailers * TEXT_HEADER]
    blocks = range(size, layout.start, -TEXT_HEADER)
    if (counted := layout.start + int(layout.binary["trace_count"]) * layout.stride) in blocks:
        return [counted]
    opening = [
        start
        for start in blocks[:MOST_TEXT_BLOCKS]
        if any(each.startswith("((") and "))" in each for each in _texts(layout.path, start, 80))
    ]
    return [*opening[::-1], size]


def _texts(path: Path, start: int, size: int) -> list[str]:
    raw = read_bytes(path, start, size)
    return [raw.decode(page).lower().replace(" ", "") for page in CODE_PAGES]
