"""Put gathers and their header words into an SU or SEG-Y file."""

import sys
import textwrap
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from segyio.tools import create_text_header

from marchops.core.errors import InputError
from marchops.io import headers
from marchops.io.samples import IEEE

Gather = tuple[np.ndarray, dict[str, Any]]
"""(trace, sample) values, and each header word as a number or one number a trace."""

TEXT_WIDTH = 76  # Of a line of the text header, after its number.
LARGEST_SHORT = 32767  # Other readers take ns and dt as signed.


def write_su(path: Path, gathers: Iterable[Gather]) -> None:
    with path.open("wb") as file:
        for records in _encoded(gathers, headers.SU, sys.byteorder):
            file.write(records.tobytes())


def write_segy(path: Path, gathers: Iterable[Gather], text: str, per_gather: int) -> None:
    """segyio writes the file's headers. It takes traces one by one, which is four times slower."""
    encoded = _encoded(gathers, headers.SEGY, "big")
    first = next(encoded)
    wrapped = [part for line in text.splitlines() for part in textwrap.wrap(line, TEXT_WIDTH)]
    lines = dict(enumerate(wrapped, 1)) | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    spec, dt = segyio.spec(), int(first["dt"][0])
    spec.format, spec.tracecount, spec.samples = IEEE, len(first), range(first["ns"][0])
    with segyio.create(path, spec) as file:
        file.text[0] = create_text_header(lines)
        file.bin.update(hdt=dt, dto=dt, ntrpr=per_gather, nart=0, mfeet=1, rev=1, trflag=1)
    with path.open("rb+") as out:
        out.seek(headers.FILE_HEADER)
        for records in chain([first], encoded):
            out.write(records.tobytes())


def position_scalar(values: np.ndarray, what: str) -> tuple[int, int]:
    """The finest SEG-Y scalar that holds ``values`` to 5 mm, and the factor that goes with it."""
    for factor in (1000, 100, 10, 1):
        whole = np.rint(values * factor)
        if np.abs(whole).max() < 2**31 and np.abs(whole / factor - values).max() <= 0.00501:
            return (-factor if factor > 1 else 1), factor
    raise InputError(
        f"{what} of up to {np.abs(values).max():.6g} m do not fit a header: shift their origin, "
        "or save as .npz."
    )


def segy_interval(microseconds: float, what: str) -> int:
    if abs(microseconds - round(microseconds)) > 1e-3:
        raise InputError(f"SEG-Y cannot hold {what} exactly: write SU, or save as .npz.")
    return round(microseconds)


def segy_start(milliseconds: float, what: str) -> dict[str, int]:
    """``delrt``, with the scalar that makes it a whole number in range."""
    for scalar, factor in ((0, 1), (-10, 10), (-100, 100), (-1000, 1000), (10, 0.1)):
        value = milliseconds * factor
        if abs(value - round(value)) < 1e-6 and abs(value) <= LARGEST_SHORT:
            return {"delrt": round(value), "sctrh": scalar}
    raise InputError(f"SEG-Y cannot hold {what}: write SU, or save as .npz.")


def require_fit(words: dict[str, Any]) -> None:
    _set(np.zeros(1, headers.record_type(headers.SEGY, "big", headers.TRACE_HEADER)), words)


def _encoded(gathers: Iterable[Gather], words: headers.Words, endian: str) -> Iterator[np.ndarray]:
    written = 0
    for number, (values, given) in enumerate(gathers, 1):
        count, samples = values.shape
        if not np.all(np.abs(values) <= np.finfo(np.float32).max):
            raise InputError("Samples are NaN or beyond single precision: save as .npz.")
        table = {**words, "data": (headers.TRACE_HEADER + 1, f"({samples},)f4")}
        records = np.zeros(
            count, headers.record_type(table, endian, headers.TRACE_HEADER + 4 * samples)
        )
        within = np.arange(1, count + 1)
        usual = {"tracl": written + within, "fldr": number, "tracf": within, "trid": 1, "counit": 1}
        _set(records, usual | {"ns": samples} | given)
        records["data"] = values
        written += count
        yield records


def _set(records: np.ndarray, words: dict[str, Any]) -> None:
    for name, value in words.items():
        if name not in (records.dtype.names or ()):
            continue  # A word of the other format.
        if records[name].dtype.kind != "f":
            value, limits = np.rint(value), np.iinfo(records[name].dtype)
            highest = LARGEST_SHORT if name in ("ns", "dt") else limits.max
            if np.min(value) < limits.min or np.max(value) > highest:
                raise InputError(
                    f"The header word {name} cannot hold {np.abs(value).max():.10g}, only "
                    f"{limits.min} to {highest}: resample or shorten the data, or save as .npz."
                )
        records[name] = value
