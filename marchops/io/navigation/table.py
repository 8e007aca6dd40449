"""A table with a row for each trace, and names above its columns."""

import re
from pathlib import Path

import numpy as np

from marchops.core.errors import InputError
from marchops.io.kill_words import plain
from marchops.io.navigation.listing import Listing
from marchops.io.tables import METRES, read_table, unit_in

SOURCE = r"(s|src|sou|source|shot|gun) ?"
RECEIVER = r"(g|r|rec|rcv|receiver|group|cable|streamer|node) ?"
NUMBER = r"( ?(no|nr|num|number))?"
EASTING, NORTHING = r"(x|east|easting)", r"(y|north|northing)"
OF_A_PLACE = r"\b([sgr]?[xyz]|east\w*|north\w*|elev\w*|height|alt\w*|depth)\b"
IDLE = {*METRES, "utm", "coord", "coordinate"}  # Words that do not say which column it is.
NAMES = {
    "fldr": r"(ffid|fldr|(field )?record)" + NUMBER,
    "ep": r"(sp|ep|shot ?(point)?|source ?point)" + NUMBER,
    "tracf": r"(tracf|chan|channel|trace)" + NUMBER,
    "sx": SOURCE + EASTING,
    "sy": SOURCE + NORTHING,
    "gx": RECEIVER + EASTING,
    "gy": RECEIVER + NORTHING,
    "selev": SOURCE + "elev(ation)?",
    "gelev": RECEIVER + "elev(ation)?",
    "sdepth": SOURCE + "depth",
    "gdepth": RECEIVER + "depth",
}


def read_positions(path: Path, unit: float) -> Listing:
    table = read_table(path, largest=np.inf)
    columns: dict[str, np.ndarray] = {}
    unread = []
    for name, values in zip(table.names, table.values.T, strict=True):
        words = " ".join(word for word in plain(name).split() if word not in IDLE)
        word = next((word for word, form in NAMES.items() if re.fullmatch(form, words)), None)
        if word in columns:
            raise InputError(f"{path} has two columns for {word}: keep one.")
        if word:
            is_length = word not in ("fldr", "ep", "tracf")
            columns[word] = values * (unit_in(name, METRES) or unit) if is_length else values
        elif re.search(OF_A_PLACE, words) and not re.search("water|cdp|cmp|mid", words):
            unread.append(name)
    shot = "fldr" if "fldr" in columns else "ep"
    needed = [shot, "tracf", "sx", "gx", *(["sy", "gy"] if columns.keys() & {"sy", "gy"} else [])]
    if not columns.keys() >= set(needed):
        raise InputError(
            f"{path} is neither SPS nor P1/90, and as a table it lacks a column: name them record, "
            "channel, sx and gx, with sy and gy for map coordinates."
        )
    whole = np.isfinite([columns[word] for word in needed]).all(axis=0)
    if not whole.any():
        raise InputError(f"{path} has no row with all of its positions: fill them in.")
    found = {"sy": np.zeros(whole.sum()), "gy": np.zeros(whole.sum())}
    found |= {word: values[whole] for word, values in columns.items()}
    shots, channels = found.pop(shot), found.pop("tracf")
    found.pop("ep", None)
    return Listing(shots, channels, found, by_record=shot == "fldr", unread=tuple(unread))
