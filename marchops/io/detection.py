"""What kind of seismic file this is, from its content alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from marchops.core.errors import InputError, require_choice
from marchops.io import segy
from marchops.io.foreign import other_format
from marchops.io.headers import COMMON, FILE_HEADER, SAMPLE_FORMATS, TEXT_HEADER, TRACE_HEADER
from marchops.io.layout import Layout, is_text, read_bytes
from marchops.io.samples import IEEE

CODES = {name: code for code, (name, _) in SAMPLE_FORMATS.items()}
FORMATS = {"su": "SU", "segy": "SEG-Y"}


def detect(
    path: Path, format: str | None, endian: str | None, sample_format: str | int | None
) -> list[Layout]:
    """The runs of equal traces that fit the file, within what the user has fixed."""
    endians = [require_choice("endian", endian, ("big", "little"))] if endian else ["big", "little"]
    if format is not None:
        format = require_choice("format", str(format).lower().replace("-", ""), FORMATS)
    code = None
    if sample_format is not None:
        named = SAMPLE_FORMATS.get(sample_format, (sample_format,))[0]  # type: ignore[arg-type]
        code = CODES[require_choice("sample_format", str(named).lower(), CODES)]
    _refuse_other_format(path)
    su = [] if format == "segy" else [_su(path, each, code) for each in endians]
    su = sorted((each for each in su if each.samples), key=_implausibility)
    orders = [] if format == "su" else endians
    likely = [each for each in su if each.confirmations()]
    likely += [layout for order in orders for layout in segy.layouts(path, order, code)]
    # With no second trace to confirm it, any bytes could pass for SU, so SEG-Y goes first.
    for layout in (*likely, *(each for each in su if each.count == 1)):
        regular = layout.whole and layout.confirmations() == min(layout.count - 1, 2)
        runs = layout.runs() if segy.may_vary(layout) and not regular else []
        if runs or layout.whole:
            return _all_there(runs or [layout])
    likely = [each for each in likely if each.format == "SEG-Y" or _has_su_header(each)]
    if likely:
        layout = likely[0]
        raise InputError(
            f"{path} is truncated in trace {layout.count + 1}, or its traces differ in length: as "
            f"{layout.format} with {layout.samples} samples a trace, it does not end where a trace "
            "does. Copy it again, or name the right sample_format."
        )
    _refuse_other_format(path, unreadable=True)
    raise InputError(f"{path} {_why_unreadable(path, endians, any(map(_has_su_header, su)))}.")


def _refuse_other_format(path: Path, unreadable: bool = False) -> None:
    if other := other_format(path, unreadable=unreadable):
        raise InputError(f"{path} is neither SU nor SEG-Y, but {other}.")


def _all_there(runs: list[Layout]) -> list[Layout]:
    found, binary = sum(run.count for run in runs), runs[0].binary
    if binary is not None and found < binary["trace_count"]:
        raise InputError(
            f"{runs[0].path} is truncated: it holds {found} traces, and the trace count at byte "
            f"3513 is {binary['trace_count']}. Copy it again, or correct that count."
        )
    return runs


def _su(path: Path, endian: str, code: int | None) -> Layout:
    layout = Layout(path, "SU", endian, code or IEEE, 0, path.stat().st_size, 0)
    return replace(layout, samples=layout.own_size(0)[0])


def _has_su_header(layout: Layout) -> bool:
    """Most words of a real one are unused, and its code (trid) is a small number."""
    unused = read_bytes(layout.path, 0).count(0) > TRACE_HEADER / 3
    return unused and abs(int(layout.header(0)["trid"])) < 256


def _implausibility(layout: Layout) -> float:
    """For a length like 1028, which reads the same both ways: swapped words look huge."""
    header, middle = layout.header(0), layout.count // 2 * layout.stride
    size = sum(np.log2(1 + abs(float(header[name]))) for name in COMMON if name != "dt")
    raw = read_bytes(layout.path, middle + TRACE_HEADER, 4 * layout.samples)
    bits = np.frombuffer(raw, ">u4" if layout.endian == "big" else "<u4")
    exponents = (bits[bits > 0] >> 23 & 255).astype(float)
    # So does a swapped sample, whose exponent is then a random number.
    return size + (np.abs(np.diff(exponents)).mean() if len(exponents) > 1 else 0)


def _why_unreadable(path: Path, endians: list[str], like_su: bool) -> str:
    text, binary = np.split(np.frombuffer(read_bytes(path, 0, FILE_HEADER), "u1"), [TEXT_HEADER])
    if path.stat().st_size > FILE_HEADER and is_text(bytes(text)) and not is_text(bytes(binary)):
        code = min((int(segy.binary_header(path, each)["format"]) for each in endians), key=abs)
        if code in SAMPLE_FORMATS:
            return "is SEG-Y with no trace length (ns) in any header: export it again"
        return (
            f"looks like SEG-Y with the unsupported sample format code {code}: name the "
            "right sample_format (--sample-format), or export it with IEEE floats"
        )
    if like_su or path.stat().st_size < FILE_HEADER + TRACE_HEADER:
        return (
            "is neither SU nor SEG-Y, or is truncated before its second trace: check the path, "
            "and copy or export the file again"
        )
    return "is neither SU nor SEG-Y: export it as one of those, or save its array with numpy.save"
